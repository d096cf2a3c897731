"""Alert rules, what was sent, what still stands, and the recap."""

from dataclasses import replace
from datetime import UTC, date, datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from hearthwatch.alerts.impact import ProposedChange, impact_of
from hearthwatch.alerts.reach import load_setup, rule_problem, visit_problem
from hearthwatch.alerts.recap import Recap, build_day_recap
from hearthwatch.alerts.standing import HouseStanding, load_standing, mark_old_alarms_seen
from hearthwatch.api.dependencies import CallerDep, ContainerDep
from hearthwatch.api.edits import Was, require_unchanged
from hearthwatch.domain import alerts
from hearthwatch.domain.alerts import Alerting, AlertRecord
from hearthwatch.domain.base import FrozenModel, Id
from hearthwatch.domain.rule_edits import checked_rules
from hearthwatch.store.db.database import acquire_write_lock
from hearthwatch.store.maintenance.retention import RETENTION
from hearthwatch.store.maintenance.retention_preview import losses
from hearthwatch.store.repositories.channels import list_channels
from hearthwatch.store.repositories.outbox import ALERTING, recent_alerts

router = APIRouter(prefix="/api", tags=["alerts"])


class SetupProblems(FrozenModel):
    rules: list[str | None] = Field(description="In the order of the rules.")
    visits: dict[int, str] = Field(description="By id.")


class AlertSetup(alerts.AlertSetup):
    was: Was = {}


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
        require_unchanged(setup.alerting, changes.pop("was", {}))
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
        setup, limits = await load_setup(session), await RETENTION.load(session)
        new_limits = change.retention and limits.changed(change.retention)
        lost = await losses(session, limits, new_limits, datetime.now(UTC)) if new_limits else []
    return Impact(sentences=impact_of(change, replace(setup, alerting=_current(setup.alerting))) + lost)


@router.get("/standing")
async def get_standing(caller: CallerDep, container: ContainerDep) -> HouseStanding:
    """Lists the alarms that still stand, and whatever would keep a new one from reaching anybody."""
    async with container.database.read() as session:
        return await load_standing(session, datetime.now(UTC), caller.camera_ids)


@router.post("/standing/seen", status_code=204)
async def mark_seen(container: ContainerDep) -> None:
    """Marks the unreviewed alarms that are over 12 hours old as seen. They get no feedback."""
    async with container.database.write() as session:
        await mark_old_alarms_seen(session, datetime.now(UTC))


@router.get("/alerts")
async def list_alerts(
    caller: CallerDep,
    container: ContainerDep,
    event_id: Id | None = None,
    limit: Annotated[int, Query(ge=1, le=500)] = 50,
) -> list[AlertRecord]:
    """Lists alerts, the newest first, each with its delivery to every channel.

    A house-sitter gets only those to their own phone.
    """
    async with container.database.read() as session:
        if not caller.is_sitter:
            return await recent_alerts(session, event_id=event_id, limit=limit)
        own = [each.id for each in await list_channels(session) if each.account_id == caller.account_id]
        records = await recent_alerts(session, event_id=event_id, limit=limit, channel_ids=own)
    return [alert for alert in records if alert.camera_id is not None and caller.sees(alert.camera_id)]


@router.get("/recap")
async def get_recap(
    caller: CallerDep,
    container: ContainerDep,
    day: Annotated[date | None, Query(ge=date(1971, 1, 1), le=date(8999, 1, 1))] = None,
) -> Recap:
    """Sums up a local day, by default today."""
    async with container.database.read() as session:
        return await build_day_recap(session, day, caller.camera_ids)
