"""Calls an outside address once a minute while the house is watched, so that its silence is a warning."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Annotated

import httpx
from pydantic import AfterValidator, Field

from hearthwatch.alerts.channels.http import check_status, get
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.errors import DeliveryError
from hearthwatch.domain.network import checked_web_url
from hearthwatch.runtime.config.settings import Settings, secret_value
from hearthwatch.store.db.database import Database
from hearthwatch.store.repositories.channels import list_channels
from hearthwatch.store.repositories.preferences import Preference

EVERY_S = 60.0


class HeartbeatSetup(FrozenModel):
    """The heartbeat address that the owner has given on the page."""

    url: Annotated[str, Field(max_length=1000), AfterValidator(checked_web_url)] | None = Field(
        None, repr=False, description="Null goes back to `HEARTHWATCH_HEARTBEAT_URL`, or to none."
    )


class HeartbeatResult(FrozenModel):
    """What became of the heartbeat lately."""

    sent_at: datetime | None = None
    problem: str | None = Field(None, description="Why the last call failed.")
    withheld: str | None = Field(None, description="Why no call is made at present.")


class HeartbeatView(HeartbeatResult):
    """The heartbeat without its address, which is a secret."""

    host: str | None = Field(description="Null if there is no address.")
    is_chosen: bool = Field(description="The address was given on the page.")


_SETUP = Preference("heartbeat", HeartbeatSetup)
HEARTBEAT_RESULT = Preference("heartbeat_result", HeartbeatResult)


class Heartbeat:
    """Sends the heartbeat, and keeps its address and its last result."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self._default_url, self._database = secret_value(settings.heartbeat_url), database
        self._called: tuple[str, float] | None = None

    async def view(self) -> HeartbeatView:
        async with self._database.read() as session:
            chosen, result = (await _SETUP.load(session)).url, await HEARTBEAT_RESULT.load(session)
        url = chosen or self._default_url
        details = result.model_dump() if url else {}
        return HeartbeatView(host=httpx.URL(url).host if url else None, is_chosen=bool(chosen), **details)

    async def choose(self, setup: HeartbeatSetup) -> None:
        async with self._database.write() as session:
            await _SETUP.change(session, lambda _: setup)
            await HEARTBEAT_RESULT.change(session, lambda _: HeartbeatResult())
        self._called = None

    async def beat(self, why_unwatched: Callable[[], str | None]) -> None:
        """Make the call if it is due and the house is watched. Call this every second or so."""
        async with self._database.read() as session:
            url = (await _SETUP.load(session)).url or self._default_url
            before = await HEARTBEAT_RESULT.load(session)
        result = await self._next_result(url, before, why_unwatched) if url else HeartbeatResult()
        if result != before:
            async with self._database.write() as session:
                await HEARTBEAT_RESULT.change(session, lambda _: result)

    async def _next_result(
        self, url: str, before: HeartbeatResult, why_unwatched: Callable[[], str | None]
    ) -> HeartbeatResult:
        async with self._database.read() as session:
            channels = await list_channels(session)
        withheld = why_unwatched()
        # With every channel failing, the outside service is the only way left to reach the owner.
        if (enabled := [each for each in channels if each.enabled]) and all(each.problem for each in enabled):
            withheld = withheld or "No channel takes alerts"
        if withheld or not self._is_due(url):
            return before.model_copy(update={"withheld": withheld})
        problem = await _call(httpx.URL(url))
        return HeartbeatResult(sent_at=before.sent_at if problem else datetime.now(UTC), problem=problem)

    def _is_due(self, url: str) -> bool:
        now = time.monotonic()
        called_url, due_s = self._called or (None, now)
        if url == called_url and now < due_s:
            return False
        # Counting from the due time keeps the calls from drifting later and later.
        is_on_time = url == called_url and now - due_s < EVERY_S / 10
        self._called = url, (due_s if is_on_time else now) + EVERY_S
        return True


async def _call(url: httpx.URL) -> str | None:
    try:
        check_status(url, await get(url))
    except DeliveryError as error:
        return str(error)
    return None
