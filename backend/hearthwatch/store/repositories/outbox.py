"""The transactional outbox: alerts are stored with their cause, and delivered to each channel later."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from sqlalchemy import ColumnElement, func, insert, or_, select, update
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.alerts import (
    TOTAL_SILENCE,
    Alert,
    Alerting,
    AlertKind,
    AlertRecord,
    Delivery,
    DeliveryState,
    Snooze,
    SnoozeHistory,
    SnoozeTerms,
)
from hearthwatch.domain.risk import Level
from hearthwatch.store.repositories.preferences import Preference
from hearthwatch.store.tables.alerts import AlertRow, ChannelRow, DeliveryRow
from hearthwatch.store.tables.core import EventRow

ALERTING = Preference("alerting", Alerting)
SNOOZE_HISTORY = Preference("snooze_history", SnoozeHistory)
MAX_BACKOFF = timedelta(minutes=5)

_PENDING = DeliveryRow.state == DeliveryState.PENDING
_TO_REMOVED = "deliveries_to_removed_channels"
_DROPPED = (DeliveryState.SNOOZED, DeliveryState.REPLACED)


@dataclass(frozen=True)
class LastAlert:
    """The latest alert of a thread on one channel, with that channel's threshold."""

    alert: Alert
    threshold: Level


@dataclass(frozen=True)
class ClaimedDelivery:
    """A delivery that one dispatcher holds while it tries to send it."""

    number: int
    channel_id: int
    alert: Alert
    attempts: int


async def add_alert(
    session: AsyncSession, alert: Alert, thresholds: Mapping[int, Level], *, hold: timedelta | None = None
) -> int:
    """Store the alert, and queue a delivery for each channel id, due after `hold`. Return its number.

    Pending deliveries of earlier alerts in the same thread, on those channels, are marked `replaced` and
    never sent. A withdrawal replaces nothing, since the owner must hear of the alarm first.
    """
    columns = alert.model_dump(include={"thread", "kind", "at", "event_id"})
    new = insert(AlertRow).values(content=alert, **columns).returning(AlertRow.number)
    number = (await session.execute(new)).scalar_one()
    if not thresholds:
        return number
    same_thread = DeliveryRow.alert_number.in_(select(AlertRow.number).where(AlertRow.thread == alert.thread))
    if alert.kind is not AlertKind.WITHDRAWN:
        await session.execute(
            update(DeliveryRow)
            .where(_PENDING, same_thread, DeliveryRow.channel_id.in_(thresholds))
            .values(state=DeliveryState.REPLACED)
        )
    shared = {
        "alert_number": number,
        "state": DeliveryState.PENDING,
        "due_at": hold and datetime.now(UTC) + hold,
    }
    rows = [
        shared | {"channel_id": channel_id, "threshold": level} for channel_id, level in thresholds.items()
    ]
    await session.execute(insert(DeliveryRow), rows)
    return number


async def last_alert(session: AsyncSession, thread: str) -> Alert | None:
    """Return the latest alert of a thread, or None."""
    query = select(AlertRow.content).where(AlertRow.thread == thread).order_by(AlertRow.number.desc())
    content = await session.scalar(query.limit(1))
    return Alert.model_validate(content) if content else None


async def last_alerts_in_thread(session: AsyncSession, thread: str) -> dict[int, LastAlert]:
    """Return a thread's latest alert for each channel id, leaving out those that were dropped unsent."""
    rows = await session.execute(
        select(DeliveryRow.channel_id, AlertRow.content, DeliveryRow.threshold)
        .join(AlertRow)
        .where(AlertRow.thread == thread, DeliveryRow.state.not_in(_DROPPED))
        .order_by(AlertRow.number)
    )
    return {
        channel_id: LastAlert(Alert.model_validate(alert), Level(level)) for channel_id, alert, level in rows
    }


async def alarms_at_camera(
    session: AsyncSession, camera_id: int, since: datetime, until: datetime
) -> list[tuple[str, int]]:
    """Return the thread and event id of each alarm for a camera's events of a period, the oldest first."""
    rows = await session.execute(
        select(AlertRow.thread, EventRow.id)
        .join(EventRow)
        .where(EventRow.camera_id == camera_id, EventRow.started_at.between(since, until))
        .where(AlertRow.kind == AlertKind.ALARM)
        .order_by(AlertRow.number)
    )
    return [(thread, event_id) for thread, event_id in rows]


async def snooze(
    session: AsyncSession,
    camera_id: int | None,
    now: datetime,
    span: timedelta,
    terms: SnoozeTerms = TOTAL_SILENCE,
) -> Alerting:
    """Snooze one camera, or with None all, and return the new setup. A zero span ends the snooze."""
    new = Snooze(camera_id=camera_id, since=now, until=now + span, **dict(terms))
    await SNOOZE_HISTORY.change(session, lambda old: old.snoozed(new))
    return await ALERTING.change(session, lambda old: old.snoozed(new))


async def channels_with_work(session: AsyncSession) -> list[int]:
    """Return the ids of the enabled channels that have a delivery due."""
    query = select(DeliveryRow.channel_id).join(ChannelRow).where(ChannelRow.enabled, *_due()).distinct()
    return list(await session.scalars(query))


async def count_waiting(session: AsyncSession) -> int:
    """Count the pending deliveries."""
    return await session.scalar(select(func.count()).select_from(DeliveryRow).where(_PENDING)) or 0


async def claim_next(session: AsyncSession, channel_id: int, hold: timedelta) -> ClaimedDelivery | None:
    """Claim a channel's oldest due delivery. If its dispatcher dies, it is due again after `hold`.

    A thread's deliveries go in their order, so that a withdrawal never overtakes its alarm.
    """
    waiting = (DeliveryRow.channel_id == channel_id, *_due())
    first_of_thread = (
        select(func.min(AlertRow.number))
        .join(DeliveryRow)
        .where(_PENDING, DeliveryRow.channel_id == channel_id)
        .group_by(AlertRow.thread)
        .correlate(None)
    )
    oldest = (
        select(DeliveryRow.alert_number)
        .where(*waiting, DeliveryRow.alert_number.in_(first_of_thread))
        .order_by(DeliveryRow.alert_number)
        .limit(1)
    )
    claimed = await session.execute(
        update(DeliveryRow)
        .where(DeliveryRow.alert_number == oldest.scalar_subquery(), *waiting)
        .values(attempts=DeliveryRow.attempts + 1, due_at=datetime.now(UTC) + hold)
        .returning(DeliveryRow.alert_number, DeliveryRow.attempts)
    )
    for number, attempts in claimed:
        content = await session.scalar(select(AlertRow.content).where(AlertRow.number == number))
        return ClaimedDelivery(number, channel_id, Alert.model_validate(content), attempts)
    return None


async def extend_hold(session: AsyncSession, due: ClaimedDelivery, hold: timedelta) -> None:
    """Keep a claimed delivery from becoming due again."""
    await session.execute(update(DeliveryRow).where(*_row_of(due)).values(due_at=datetime.now(UTC) + hold))


async def mark_sent(session: AsyncSession, due: ClaimedDelivery) -> None:
    """Mark a delivery as sent. The channel works, so its deliveries in backoff become due at once."""
    sent = {"state": DeliveryState.SENT, "sent_at": datetime.now(UTC), "problem": None}
    await session.execute(update(DeliveryRow).where(*_row_of(due)).values(sent))
    await retry_now(session, due.channel_id)


async def retry_now(session: AsyncSession, channel_id: int) -> None:
    """End the backoff of a channel's pending deliveries."""
    in_backoff = (_PENDING, DeliveryRow.channel_id == channel_id, DeliveryRow.problem.is_not(None))
    await session.execute(update(DeliveryRow).where(*in_backoff).values(due_at=None))


async def mark_failed(
    session: AsyncSession, due: ClaimedDelivery, problem: str, backoff: timedelta | None
) -> None:
    """Record a failed attempt, and retry after `backoff`. With None, give the delivery up."""
    then = {"due_at": datetime.now(UTC) + backoff} if backoff else {"state": DeliveryState.FAILED}
    await session.execute(update(DeliveryRow).where(_PENDING, *_row_of(due)).values(problem=problem, **then))


async def mark_snoozed(session: AsyncSession, due: ClaimedDelivery) -> None:
    """Drop a claimed delivery because of a snooze.

    If the channel has had nothing of this thread, a withdrawal that waits behind it is dropped too.
    """
    snoozed = {"state": DeliveryState.SNOOZED, "problem": None}
    await session.execute(
        update(DeliveryRow).where(*_row_of(due)).values(snoozed | {"attempts": due.attempts - 1})
    )
    thread, channel = AlertRow.thread == due.alert.thread, DeliveryRow.channel_id == due.channel_id
    sent = (
        select(DeliveryRow.alert_number)
        .join(AlertRow)
        .where(thread, channel, DeliveryRow.state == DeliveryState.SENT)
    )
    if await session.scalar(sent.limit(1)) is None:
        withdrawals = select(AlertRow.number).where(thread, AlertRow.kind == AlertKind.WITHDRAWN)
        await session.execute(
            update(DeliveryRow)
            .where(_PENDING, channel, DeliveryRow.alert_number.in_(withdrawals))
            .values(snoozed)
        )


async def postpone(session: AsyncSession, due: ClaimedDelivery, pause: timedelta) -> None:
    """Put a claimed delivery back, without counting an attempt."""
    later = {"due_at": datetime.now(UTC) + pause, "attempts": due.attempts - 1}
    await session.execute(update(DeliveryRow).where(*_row_of(due)).values(later))


async def drop_waiting(session: AsyncSession, channel_id: int) -> None:
    """Fail a channel's pending deliveries, because it was switched off."""
    dropped = {"state": DeliveryState.FAILED, "problem": "The channel was switched off"}
    await session.execute(
        update(DeliveryRow).where(_PENDING, DeliveryRow.channel_id == channel_id).values(dropped)
    )


async def keep_deliveries(session: AsyncSession, channel_id: int, name: str) -> None:
    """Copy a channel's deliveries into their alerts, since their rows go when it is removed."""
    to_it = DeliveryRow.channel_id == channel_id
    dropped = {"state": DeliveryState.FAILED, "problem": "The channel was removed"}
    await session.execute(update(DeliveryRow).where(_PENDING, to_it).values(dropped))
    changes = []
    for row in await session.execute(
        select(DeliveryRow.__table__, AlertRow.content).join(AlertRow).where(to_it)
    ):
        delivery = Delivery.model_validate(row._asdict() | {"channel": f"{name} (removed)"})
        kept = [*row.content.get(_TO_REMOVED, ()), delivery.model_dump(mode="json")]
        changes.append({"number": row.alert_number, "content": row.content | {_TO_REMOVED: kept}})
    if changes:
        await session.execute(update(AlertRow), changes)


async def recent_alerts(
    session: AsyncSession, *, event_id: int | None, limit: int, channel_ids: Collection[int] | None = None
) -> list[AlertRecord]:
    """Return alerts with their deliveries, the newest first. `channel_ids` keeps only what went to those."""
    which = [] if event_id is None else [AlertRow.event_id == event_id]
    to = [] if channel_ids is None else [DeliveryRow.channel_id.in_(channel_ids)]
    if to:
        which.append(AlertRow.number.in_(select(DeliveryRow.alert_number).where(*to)))
    query = select(AlertRow.number, AlertRow.content).where(*which).order_by(AlertRow.number.desc())
    alerts: dict[int, dict[str, Any]] = {
        number: alert | {"deliveries": [] if to else list(alert.get(_TO_REMOVED, ()))}
        for number, alert in await session.execute(query.limit(limit))
    }
    rows = await session.execute(
        select(DeliveryRow.__table__, ChannelRow.setup["name"].as_string().label("channel"))
        .join(ChannelRow)
        .where(DeliveryRow.alert_number.in_(alerts), *to)
        .order_by(DeliveryRow.channel_id)
    )
    for row in rows:
        alerts[row.alert_number]["deliveries"].append(Delivery.model_validate(row))
    return [AlertRecord.model_validate(alert) for alert in alerts.values()]


async def alerts_between(
    session: AsyncSession, kind: AlertKind, since: datetime, until: datetime
) -> list[Alert]:
    """Return the alerts of one kind in a period, the oldest first."""
    query = select(AlertRow.content).where(AlertRow.kind == kind, AlertRow.at >= since, AlertRow.at < until)
    return [Alert.model_validate(alert) for alert in await session.scalars(query.order_by(AlertRow.number))]


def _due() -> tuple[ColumnElement[bool], ...]:
    """Match due deliveries. A time beyond any backoff was set before the clock went back, and is due too."""
    now = datetime.now(UTC)
    return _PENDING, or_(
        DeliveryRow.due_at.is_(None), ~DeliveryRow.due_at.between(now, now + 2 * MAX_BACKOFF)
    )


def _row_of(due: ClaimedDelivery) -> tuple[ColumnElement[bool], ...]:
    return DeliveryRow.alert_number == due.number, DeliveryRow.channel_id == due.channel_id
