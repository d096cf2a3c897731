"""Events: the timeline, its exports, and what the owner does with one."""

import csv
import io
from collections.abc import AsyncIterator
from datetime import datetime, timedelta
from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse
from pydantic import Field

from hearthwatch.api.dependencies import CallerDep, ContainerDep, PathId
from hearthwatch.api.downloads import BYTE_ORDER_MARK
from hearthwatch.api.security.middleware import Principal
from hearthwatch.domain.audit import Audit
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.events import Event, Feedback
from hearthwatch.domain.home import Home
from hearthwatch.domain.risk import Level
from hearthwatch.domain.text import spreadsheet_cell
from hearthwatch.runtime.container import Container
from hearthwatch.store.media.clips import release_video
from hearthwatch.store.media.index import load_media_items
from hearthwatch.store.repositories import events
from hearthwatch.store.repositories.preferences import HOME
from hearthwatch.store.repositories.timeline import Day, EventFilter, Page, activity, day_bounds, find_events

_EXPORT_PAGE = 200
_CSV_COLUMNS = (
    *("id", "incident_id", "camera", "local_time", "started_at", "ended_at", "status", "scored_by"),
    *(
        "risk_score",
        "risk_level",
        "summary",
        "reasoning",
        "evidence",
        "labels",
        "zones",
        "plates",
        "feedback",
    ),
)

router = APIRouter(prefix="/api", tags=["events"])


class PageQuery(EventFilter):
    limit: int = Field(50, ge=1, le=500)
    cursor: str | None = Field(None, max_length=100, description="The `next` of the page before.")


class EventChange(FrozenModel):
    feedback: Feedback | None = Field(None, description="Null takes the feedback back.")
    shown_level: Level | None = Field(
        None, description="The level that the feedback is about. It is refused if the event is now higher."
    )
    kept: bool = False


class Hour(FrozenModel):
    start: datetime
    counts: dict[Level, int]


@router.get("/events")
async def list_events(
    query: Annotated[PageQuery, Query()], caller: CallerDep, container: ContainerDep
) -> Page:
    """Lists a page of events, the newest first."""
    async with container.database.read() as session:
        return await find_events(
            session,
            query,
            limit=query.limit,
            cursor=query.cursor,
            camera_ids=caller.camera_ids,
        )


async def _all_pages(
    container: Container, wanted: EventFilter, caller: Principal
) -> AsyncIterator[list[Event]]:
    cursor = None
    while True:
        async with container.database.read() as session:
            page = await find_events(
                session,
                wanted,
                limit=_EXPORT_PAGE,
                cursor=cursor,
                camera_ids=caller.camera_ids,
            )
        yield page.items
        if (cursor := page.next) is None:
            return


def _download(chunks: AsyncIterator[str], name: str, media_type: str) -> StreamingResponse:
    return StreamingResponse(
        chunks, media_type=media_type, headers={"Content-Disposition": f"attachment; filename={name}"}
    )


def _csv_row(event: Event, home: Home) -> list[str]:
    cells = event.model_dump(mode="json") | {
        "local_time": home.local(event.started_at).isoformat(" ", "seconds"),
        "evidence": "; ".join(f"{line.code} {line.points:+}" for line in event.evidence),
        "labels": "; ".join(dict.fromkeys(track.label for track in event.tracks if not track.parked)),
        "zones": "; ".join(event.zones),
        "plates": "; ".join(filter(None, (track.attributes.plate for track in event.tracks))),
    }
    return [spreadsheet_cell("" if cells[name] is None else str(cells[name])) for name in _CSV_COLUMNS]


@router.get("/events.csv", response_class=StreamingResponse, responses={200: {"content": {"text/csv": {}}}})
async def export_csv(
    wanted: Annotated[EventFilter, Query()], caller: CallerDep, container: ContainerDep
) -> StreamingResponse:
    async with container.database.read() as session:
        home = await HOME.load(session)

    async def chunks() -> AsyncIterator[str]:
        yield BYTE_ORDER_MARK + ",".join(_CSV_COLUMNS) + "\r\n"
        async for page in _all_pages(container, wanted, caller):
            text = io.StringIO()
            csv.writer(text).writerows(_csv_row(event, home) for event in page)
            yield text.getvalue()

    return _download(chunks(), "events.csv", "text/csv")


@router.get("/events.json", response_model=list[Event])
async def export_json(
    wanted: Annotated[EventFilter, Query()], caller: CallerDep, container: ContainerDep
) -> StreamingResponse:
    async def chunks() -> AsyncIterator[str]:
        separator = ""
        yield "["
        async for page in _all_pages(container, wanted, caller):
            for event in page:
                yield separator + event.model_dump_json()
                separator = ",\n"
        yield "]"

    return _download(chunks(), "events.json", "application/json")


@router.get("/activity")
async def day_of_activity(caller: CallerDep, container: ContainerDep, day: Day | None = None) -> list[Hour]:
    """Events by level in each hour of a local day, which has 23 or 25 when the clocks change."""
    async with container.database.read() as session:
        start, end = await day_bounds(session, day)
        seen = await activity(session, start, end, caller.camera_ids)
    hour = timedelta(hours=1)
    counts = [dict.fromkeys(Level, 0) for _ in range(-((start - end) // hour))]
    for started_at, level in seen:
        counts[(started_at - start) // hour][level] += 1
    return [Hour(start=start + index * hour, counts=count) for index, count in enumerate(counts)]


@router.get("/events/{event_id}")
async def get_event(event_id: PathId, container: ContainerDep) -> Event:
    async with container.database.read() as session:
        return await events.get_event(session, event_id)


@router.patch("/events/{event_id}")
async def change_event(event_id: PathId, change: EventChange, container: ContainerDep) -> Event:
    """Changes only the fields that are sent."""
    if "feedback" in change.model_fields_set:
        await container.household.give_feedback(event_id, change.feedback, change.shown_level)
    async with container.database.write() as session:
        if "kept" in change.model_fields_set:
            await events.change_event(session, event_id, kept=change.kept)
        return await events.get_event(session, event_id)


@router.post("/events/{event_id}/split")
async def split_incident(event_id: PathId, container: ContainerDep) -> Event:
    """Makes this event and the later ones of its incident an incident of their own."""
    async with container.database.write() as session:
        return await events.split_incident(session, event_id)


@router.delete("/events/{event_id}", status_code=204)
async def delete_event(event_id: PathId, container: ContainerDep) -> None:
    """Deletes the event with its pictures and its clip. What a camera records round the clock stays."""
    async with container.database.read() as session:
        event = await events.get_event(session, event_id)
        items = await load_media_items(session, event.batch_id)
    await container.media.delete(item.key for item in items)
    async with container.database.write() as session:
        await release_video(session, [event.batch_id])
        await events.delete_event(session, event)


@router.get("/events/{event_id}/audit")
async def get_audit(event_id: PathId, container: ContainerDep) -> list[Audit]:
    """What the models were asked and what they said, the newest analysis first."""
    async with container.database.read() as session:
        await events.get_event(session, event_id)
        return await events.load_audits(session, event_id)
