"""Snoozes: one's own, or everyone's."""

from datetime import UTC, datetime, timedelta

from fastapi import APIRouter, HTTPException
from pydantic import Field

from hearthwatch.api.dependencies import CallerDep, ContainerDep
from hearthwatch.domain.alerts import TOTAL_SILENCE, Alerting, Snooze, SnoozeTerms
from hearthwatch.domain.base import FrozenModel, Id
from hearthwatch.domain.errors import NotFoundError
from hearthwatch.runtime.container import Container
from hearthwatch.store.repositories import outbox
from hearthwatch.store.repositories.access.accounts import list_accounts
from hearthwatch.store.repositories.cameras import get_camera

router = APIRouter(prefix="/api", tags=["alerts"])


class SnoozeWish(FrozenModel):
    camera_id: Id | None = Field(None, description="Null for everything.")
    minutes: int = Field(ge=0, le=7 * 24 * 60, description="0 ends the snooze.")


class OwnSnoozeWish(SnoozeWish):
    is_personal: bool = Field(True, description="False snoozes everyone's channels.")
    lets_critical_through: bool = True


class SnoozeView(Snooze):
    account: str | None = Field(description="The name of `account_id`.")


async def _snooze(wish: SnoozeWish, terms: SnoozeTerms, container: Container) -> Alerting:
    now, span = datetime.now(UTC), timedelta(minutes=wish.minutes)
    async with container.database.write() as session:
        if wish.camera_id is not None:
            await get_camera(session, wish.camera_id, or_unlisted=True)
        return await outbox.snooze(session, wish.camera_id, now, span, terms)


@router.put("/snooze")
async def snooze(wish: SnoozeWish, container: ContainerDep) -> Alerting:
    """Holds back everyone's alerts for a while, critical ones too. Events are still recorded and scored."""
    return await _snooze(wish, TOTAL_SILENCE, container)


@router.get("/snoozes")
async def list_snoozes(caller: CallerDep, container: ContainerDep) -> list[SnoozeView]:
    """Lists the running snoozes. A house-sitter gets only those that silence their own phone."""
    async with container.database.read() as session:
        snoozes, accounts = (await outbox.ALERTING.load(session)).snoozes, await list_accounts(session)
    names: dict[int | None, str] = {account.id: account.name for account in accounts.values()}
    return [
        SnoozeView(**dict(each), account=names.get(each.account_id))
        for each in snoozes
        if each.holds(datetime.now(UTC))
        and (each.camera_id is None or caller.sees(each.camera_id))
        and (not caller.is_sitter or each.concerns(caller.account_id))
    ]


@router.put("/snoozes")
async def set_snooze(wish: OwnSnoozeWish, caller: CallerDep, container: ContainerDep) -> list[SnoozeView]:
    """Holds back alerts on the caller's own channels, except critical alarms, unless told otherwise."""
    if caller.is_sitter and not wish.is_personal:
        raise HTTPException(403, "A house-sitter may snooze only their own phone")
    if wish.camera_id is not None and not caller.sees(wish.camera_id):
        raise NotFoundError(f"There is no camera {wish.camera_id}")
    terms = SnoozeTerms(
        is_personal=wish.is_personal,
        account_id=caller.account_id if wish.is_personal else None,
        lets_critical_through=wish.lets_critical_through,
    )
    await _snooze(wish, terms, container)
    return await list_snoozes(caller, container)
