"""Notifies the owner about the system itself."""

from datetime import UTC, datetime, timedelta

from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.alerts import Alert, AlertKind
from hearthwatch.domain.risk import Level
from hearthwatch.store.db.database import acquire_write_lock
from hearthwatch.store.repositories.channels import audience
from hearthwatch.store.repositories.outbox import add_alert, last_alert


async def notify(
    session: AsyncSession, topic: str, title: str, body: str, *, again_after: timedelta = timedelta()
) -> None:
    """Queue a notice for every channel, unless this topic was raised less than `again_after` ago."""
    await acquire_write_lock(session)
    alert = Alert(
        thread=f"notice-{topic}", kind=AlertKind.NOTICE, at=datetime.now(UTC), title=title, body=body
    )
    last = await last_alert(session, alert.thread)
    if last is None or abs(alert.at - last.at) >= again_after:
        await notify_all(session, alert)


async def notify_all(session: AsyncSession, alert: Alert) -> None:
    """Queue the alert for every channel that may hear of the whole house."""
    await add_alert(session, alert, {channel.id: Level.LOW for channel in await audience(session)})
