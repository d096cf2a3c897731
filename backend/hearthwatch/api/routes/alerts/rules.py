"""Alert rules, snoozes, what was sent, what still stands, and the recap."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from hearthwatch.alerts.impact import ProposedChange, impact_of
from hearthwatch.alerts.reach import load_setup, rule_problem, visit_problem
from hearthwatch.alerts.recap import Recap, build_day_recap
from hearthwatch.alerts.standing import HouseStanding, load_standing, mark_old_alarms_seen
from hearthwatch.api.dependencies import ContainerDep
from hearthwatch.domain.alerts import Alerting, AlertRecord, AlertSetup
from hearthwatch.domain.base import FrozenModel, Id
from hearthwatch.domain.rule_edits import checked_rules
from hearthwatch.store.db.database import acquire_write_lock
from hearthwatch.store.repositories import outbox
from hearthwatch.store.repositories.cameras import get_camera
from hearthwatch.store.repositories.outbox import ALERTING, recent_alerts

router = APIRouter(prefix="/api", tags=["alerts"])


class SnoozeWish(FrozenModel):
    camera_id: Id | None = Field(None, description="Null for everything.")
    minutes: int = Field(ge=0, le=7 * 24 * 60, description="0 ends the snooze.")


class SetupProblems(FrozenModel):
    rules: list[str | None] = Field(description="In the order of the rules.")
    visits: dict[int, str] = Field(description="By id.")


class Impact(FrozenModel):
    sentences: list[str]


def _current(alerting: Alerting) -> Alerting:
    now = datetime.now(UTC)
    return alerting.model_copy(update={"snoozes": tuple(one for one in alerting.snoozes if one.holds(now))})


@router.get("/alerting")
async def get_alerting(container: ContainerDep) -> Alerting:
    async with container.database.read() as session:
        return _current(await ALERTING.load(session))


@router.patch("/alerting")
async def change_alerting(change: AlertSetup, container: ContainerDep) -> Alerting:
    """Changes only the fields that are sent."""
    async with container.database.write() as session:
        await acquire_write_lock(session)
        setup, changes = await load_setup(session), change.given
        if "rules" in changes:
            changes["rules"] = checked_rules(
                change.rules, setup.alerting.rules, setup.cameras, setup.channels
            )
        return _current(await ALERTING.change(session, lambda old: old.model_copy(update=changes)))


@router.get("/alerting/problems")
async def get_problems(container: ContainerDep) -> SetupProblems:
    """Says which rules and expected visits can never apply, or reach nobody."""
    async with container.database.read() as session:
        setup = await load_setup(session)
    rules = (rule_problem(setup, rule) for rule in setup.alerting.rules)
    visits = {key: visit_problem(setup, visit) for key, visit in setup.household.visits.items()}
    return SetupProblems(
        rules=[problem and f"It {problem}" for problem in rules],
        visits={key: f"It {problem}" for key, problem in visits.items() if problem},
    )


@router.post("/impact")
async def preview_impact(change: ProposedChange, container: ContainerDep) -> Impact:
    """Says what depends on a change, without making it."""
    async with container.database.read() as session:
        setup = await load_setup(session)
    return Impact(sentences=impact_of(change, replace(setup, alerting=_current(setup.alerting))))


@router.get("/standing")
async def get_standing(container: ContainerDep) -> HouseStanding:
    """Lists the alarms that still stand, and whatever would keep a new one from reaching anybody."""
    async with container.database.read() as session:
        return await load_standing(session, datetime.now(UTC))


@router.post("/standing/seen", status_code=204)
async def mark_seen(container: ContainerDep) -> None:
    """Marks the unreviewed alarms that are over 12 hours old as seen. They get no feedback."""
    async with container.database.write() as session:
        await mark_old_alarms_seen(session, datetime.now(UTC))


@router.put("/snooze")
async def snooze(wish: SnoozeWish, container: ContainerDep) -> Alerting:
    """Holds back alerts for a while. Events are still recorded and scored."""
    now, span = datetime.now(UTC), timedelta(minutes=wish.minutes)
    async with container.database.write() as session:
        if wish.camera_id is not None:
            await get_camera(session, wish.camera_id, or_unlisted=True)
        return await outbox.snooze(session, wish.camera_id, now, span)


@router.get("/alerts")
async def list_alerts(
    container: ContainerDep, event_id: Id | None = None, limit: Annotated[int, Query(ge=1, le=500)] = 50
) -> list[AlertRecord]:
    """Lists alerts, the newest first, each with its delivery to every channel."""
    async with container.database.read() as session:
        return await recent_alerts(session, event_id=event_id, limit=limit)


@router.get("/recap")
async def get_recap(
    container: ContainerDep,
    day: Annotated[date | None, Query(ge=date(1971, 1, 1), le=date(8999, 1, 1))] = None,
) -> Recap:
    """Sums up a local day, by default today."""
    async with container.database.read() as session:
        return await build_day_recap(session, day)
