"""The household's time zone, quiet hours, schedule and mode."""

from datetime import UTC, datetime

from fastapi import APIRouter

from hearthwatch.api.dependencies import ContainerDep
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.home import Home, HomeSetup, Mode
from hearthwatch.store.repositories.preferences import HOME

router = APIRouter(prefix="/api", tags=["home"])


class HomeView(HomeSetup):
    mode: Mode
    is_quiet: bool


class CurrentMode(FrozenModel):
    mode: Mode


def _view(home: Home) -> HomeView:
    now = datetime.now(UTC)
    return HomeView.model_validate(dict(home) | {"mode": home.mode_now(now), "is_quiet": home.is_quiet(now)})


@router.get("/home")
async def get_home(container: ContainerDep) -> HomeView:
    async with container.database.read() as session:
        return _view(await HOME.load(session))


@router.patch("/home")
async def change_home(change: HomeSetup, container: ContainerDep) -> HomeView:
    """Changes only the fields that are sent."""
    if change.quiet_hours:
        change.quiet_hours.require_a_day("the quiet hours")
    for hours in change.away_schedule:
        hours.require_a_day("an absence")
    for hours in change.night_schedule:
        hours.require_a_day("night mode")
    async with container.database.write() as session:
        return _view(await HOME.change(session, lambda home: home.model_copy(update=change.given)))


@router.get("/mode")
async def get_mode(container: ContainerDep) -> CurrentMode:
    return CurrentMode(mode=(await get_home(container)).mode)


@router.put("/mode")
async def set_mode(wanted: CurrentMode, container: ContainerDep) -> CurrentMode:
    """Switches the mode. Away holds until it is undone, night until the quiet hours end, and home until the
    next scheduled start."""
    await container.household.set_mode(wanted.mode)
    return wanted
