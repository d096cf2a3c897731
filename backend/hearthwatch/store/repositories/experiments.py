"""Experiments, the live setup, and the record of who changed them."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import ColumnElement, delete, exists, func, insert, select, update
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.batches import BatchState
from hearthwatch.domain.errors import NotFoundError
from hearthwatch.domain.experiments import Action, Experiment, Kind, Setup, State, Toggle
from hearthwatch.store.db.database import execute_core
from hearthwatch.store.tables.core import BatchRow
from hearthwatch.store.tables.experiments import ExperimentAuditRow, ExperimentRow, PromotionRow

_RUNNING = (
    select(ExperimentRow.__table__)
    .where(ExperimentRow.state == State.RUNNING)
    .order_by(ExperimentRow.id.desc())
)
_NEWEST_SETUPS = select(PromotionRow.setup).order_by(PromotionRow.id.desc()).limit(2)


@dataclass(frozen=True)
class ActiveExperiments:
    """The live setup and the experiments that are running."""

    live: Setup = field(default_factory=Setup)
    on_new_events: Experiment | None = None
    """An A/B test or a shadow."""
    replay: Experiment | None = None


async def load_active_experiments(session: AsyncSession) -> ActiveExperiments:
    """Load the live setup and the running experiments."""
    running = [Experiment.model_validate(row) for row in await execute_core(session, _RUNNING)]
    return ActiveExperiments(
        live=(await setups(session))[0],
        on_new_events=next((each for each in running if each.kind is not Kind.REPLAY), None),
        replay=next((each for each in running if each.kind is Kind.REPLAY), None),
    )


async def setups(session: AsyncSession) -> list[Setup]:
    """Return the live setup, and then the one that a roll-back leads to, if there is one."""
    newest = (await execute_core(session, _NEWEST_SETUPS)).scalars()
    return [*map(Setup.model_validate, newest), Setup()][:2]


async def push_setup(session: AsyncSession, setup: Setup) -> None:
    """Make a setup live, keeping the earlier one for a roll-back."""
    await session.execute(insert(PromotionRow).values(setup=_with_key(setup)))


async def pop_setup(session: AsyncSession) -> None:
    """Undo the newest promotion."""
    newest = select(func.max(PromotionRow.id)).scalar_subquery()
    await session.execute(delete(PromotionRow).where(PromotionRow.id == newest))


async def add_experiment(
    session: AsyncSession, kind: Kind, control: Setup, candidate: Setup, share: float | None
) -> Experiment:
    """Store a new, running experiment."""
    new = insert(ExperimentRow).values(
        kind=kind,
        state=State.RUNNING,
        control=_with_key(control),
        candidate=_with_key(candidate),
        share=share,
        started_at=datetime.now(UTC),
    )
    return await get_experiment(
        session, (await session.execute(new.returning(ExperimentRow.id))).scalar_one()
    )


async def change_experiment(session: AsyncSession, experiment_id: int, **columns: object) -> Experiment:
    """Update an experiment's columns, and return it."""
    await session.execute(update(ExperimentRow).where(ExperimentRow.id == experiment_id).values(columns))
    return await get_experiment(session, experiment_id)


async def get_experiment(session: AsyncSession, experiment_id: int) -> Experiment:
    """Return an experiment. Raises NotFoundError."""
    if found := await list_experiments(session, ExperimentRow.id == experiment_id):
        return found[0]
    raise NotFoundError(f"There is no experiment {experiment_id}")


async def list_experiments(
    session: AsyncSession, *which: ColumnElement[bool], limit: int = 50
) -> list[Experiment]:
    """Return the running experiments, and then the newest."""
    order = (ExperimentRow.state != State.RUNNING, ExperimentRow.id.desc())
    rows = await session.execute(select(ExperimentRow.__table__).where(*which).order_by(*order).limit(limit))
    experiments = [Experiment.model_validate(row) for row in rows]
    promoted = {each.id for each in experiments if each.state is State.PROMOTED}
    undone = promoted and promoted - await _standing_promotions(session)
    return [
        each.model_copy(update={"state": State.ROLLED_BACK}) if each.id in undone else each
        for each in experiments
    ]


async def _standing_promotions(session: AsyncSession) -> set[int | None]:
    """Return the ids of the experiments whose promotion has not been rolled back.

    It reads the audit records, since they also hold the roll-backs that earlier releases made.
    """
    changes = await session.execute(
        select(ExperimentAuditRow.action, ExperimentAuditRow.experiment_id)
        .where(ExperimentAuditRow.action.in_(("promote", "roll_back")))
        .order_by(ExperimentAuditRow.id)
    )
    standing: list[int | None] = []
    for action, experiment_id in changes:
        standing = [*standing, experiment_id] if action == "promote" else standing[:-1]
    return set(standing)


async def record_toggle(
    session: AsyncSession, actor: str, action: Action, text: str, experiment_id: int | None = None
) -> None:
    """Write the audit record of one change."""
    toggle = Toggle(at=datetime.now(UTC), actor=actor, action=action, experiment_id=experiment_id, text=text)
    await session.execute(insert(ExperimentAuditRow).values(dict(toggle)))


async def list_toggles(session: AsyncSession, *, limit: int) -> list[Toggle]:
    """Return the audit records of changes, the newest first."""
    rows = await session.execute(
        select(ExperimentAuditRow.__table__).order_by(ExperimentAuditRow.id.desc()).limit(limit)
    )
    return [Toggle.model_validate(row) for row in rows]


async def is_verdict_due(session: AsyncSession, *, idle_since: datetime, open_since: datetime) -> bool:
    """Return whether a batch awaits its verdict, or an open one is about to close."""
    closing = (BatchRow.ended_at < idle_since) | (BatchRow.started_at < open_since)
    due = (BatchRow.state == BatchState.CLOSED) | ((BatchRow.state == BatchState.OPEN) & closing)
    return bool(await session.scalar(select(exists().where(due))))


def _with_key(setup: Setup) -> dict[str, Any]:
    """Dump a setup with its API key, which is written nowhere but to the database."""
    return dict(setup)
