"""Makes one attempt to send an alert on one channel."""

import asyncio
from datetime import timedelta

from hearthwatch.alerts.channels.base import Buttons, Message
from hearthwatch.alerts.channels.factory import create_notifier
from hearthwatch.domain.alerts import ARRIVAL_THREADS, Alert, AlertKind, Channel
from hearthwatch.domain.errors import HearthwatchError
from hearthwatch.store.repositories.outbox import MAX_BACKOFF

# Every transport has shorter time-outs of its own. This one is long because a send that is given up may
# still arrive, and the next attempt would then double it.
SEND_TIMEOUT_S = 120
HOLD = timedelta(seconds=20)
FIRST_BACKOFF = timedelta(seconds=2)
MAX_ATTEMPTS = 300  # These take about a day.


async def send(
    channel: Channel, alert: Alert, jpeg: bytes | None, page_url: str, reply_key: str | None = None
) -> str | None:
    """Send the alert, with buttons if there is a key for them. Return the reason if that fails."""
    buttons = Buttons(reply_key, page_url, channel.replies == "topic") if reply_key else None
    message = Message(alert, _link(alert, page_url), jpeg if channel.with_picture else None, buttons)
    try:
        async with asyncio.timeout(SEND_TIMEOUT_S):
            await (await create_notifier(channel)).send(message)
    except TimeoutError:
        return "It did not answer in time"
    except HearthwatchError as error:
        return str(error)
    except Exception as error:  # Its message may quote the address.
        return f"Sending failed with {type(error).__name__}"
    return None


def backoff_after(attempts: int) -> timedelta | None:
    """Return the pause before the next attempt, or None if there is to be none."""
    if attempts >= MAX_ATTEMPTS:
        return None
    return min(FIRST_BACKOFF * (1 << min(attempts - 1, 10)), MAX_BACKOFF)


def _link(alert: Alert, page_url: str) -> str:
    if alert.kind is AlertKind.RECAP:
        return f"{page_url}/#/recap"
    if alert.thread.startswith(ARRIVAL_THREADS) and not alert.event_id:
        return f"{page_url}/#/household"
    return f"{page_url}/#/{f'events/{alert.event_id}' if alert.event_id else 'system'}"
