"""The live feed, as server-sent events."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Depends, Header, Query, Request, Response
from fastapi.sse import EventSourceResponse, ServerSentEvent

from hearthwatch.api.dependencies import ServiceDep
from hearthwatch.api.security.middleware import Principal, is_unchanged
from hearthwatch.domain.errors import StorageError
from hearthwatch.runtime.container import Container
from hearthwatch.store.repositories.events import change_range, changes_after, events_by_id

POLL_S = 0.3
PING_S = 10
FURTHEST_BEHIND = 5000

router = APIRouter(prefix="/api", tags=["events"])


async def _first_message(
    service: ServiceDep,
    response: Response,
    after: Annotated[int | None, Query(ge=0, lt=2**63)] = None,
    last_event_id: Annotated[int | None, Header(ge=0, lt=2**63)] = None,
) -> ServerSentEvent:
    """Find where the feed starts. As a dependency, it can still answer 503 if the database is down."""
    response.headers["Cache-Control"] = "no-store"
    position = after if last_event_id is None else last_event_id
    async with service.container.database.read() as session:
        oldest, newest = await change_range(session)
    resumes = position is not None and max(oldest - 1, newest - FURTHEST_BEHIND) <= position <= newest
    kind, start = ("resumed", position) if resumes else ("reset", newest)
    return ServerSentEvent(event=kind, data={}, id=str(start), retry=2000)


@router.get("/feed", response_class=EventSourceResponse)
async def follow(
    request: Request, service: ServiceDep, first: Annotated[ServerSentEvent, Depends(_first_message)]
) -> AsyncIterator[ServerSentEvent]:
    """Sends `event` with each event that is made or changed, `deleted` with an id, and `ping` every 10 s.

    Give the last id received, as `Last-Event-ID` or `after`, to get what was missed. The first message is
    `resumed`, or else `reset`: load the timeline afresh.
    """
    yield first
    position, next_ping = int(first.id or 0), time.monotonic() + PING_S
    with suppress(StorageError):  # The browser connects again, and catches up.
        while not service.ending.is_set():
            changes, newest = await _load_changes(service.container, position, request.state.caller)
            if time.monotonic() >= next_ping:
                if not await is_unchanged(request, service.container):
                    return
                yield ServerSentEvent(event="ping", data={}, id=str(position))
                next_ping = time.monotonic() + PING_S
            for message in changes:
                yield message
            position = newest
            await asyncio.sleep(POLL_S)


async def _load_changes(
    container: Container, position: int, caller: Principal
) -> tuple[list[ServerSentEvent], int]:
    """Return a message for each event that changed after `position`, by last change, and the new position."""
    async with container.database.read() as session:
        latest = {event_id: number for number, event_id in await changes_after(session, position)}
        events = {event.id: event for event in await events_by_id(session, latest)} if latest else {}
    messages = [
        ServerSentEvent(event="event", data=events[event_id], id=str(number))
        if event_id in events
        else ServerSentEvent(event="deleted", data={"id": event_id}, id=str(number))
        for event_id, number in sorted(latest.items(), key=lambda change: change[1])
        if event_id not in events or caller.sees(events[event_id].camera_id)
    ]
    return messages, max(latest.values(), default=position)
