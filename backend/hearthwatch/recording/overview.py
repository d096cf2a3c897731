"""What the player's bar shows of a span: where there is video, motion and events."""

from datetime import timedelta

from pydantic import Field
from sqlalchemy import select

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.recording import Span, Stream, TimePair, joined, motion_spans
from hearthwatch.domain.risk import Level
from hearthwatch.recording.library import RecordingLibrary
from hearthwatch.store.media.clips import near
from hearthwatch.store.tables.core import EventRow

MOTION_JOINED = timedelta(seconds=10)
MAX_EVENTS = 5000


class EventMark(FrozenModel):
    """An event's place on the bar."""

    id: int
    span: TimePair
    level: Level


class RecordingOverview(FrozenModel):
    """One camera's recording over a span. Each span is a pair of times."""

    recorded: list[TimePair] = Field(description="All that lies between these is a gap.")
    large: list[TimePair] = Field(description="Where the large stream is recorded.")
    motion: list[TimePair]
    events: list[EventMark]


async def overview(library: RecordingLibrary, camera_id: int, span: Span) -> RecordingOverview:
    """Describe a camera's recording over a span."""
    segments = [each for each in await library.segments(camera_id, span) if each.span.overlaps(span)]
    small = [each for each in segments if each.stream is Stream.SMALL]
    query = select(EventRow.id, EventRow.started_at, EventRow.ended_at, EventRow.risk_level)
    query = query.where(
        near(camera_id, span), EventRow.ended_at >= span.since, EventRow.started_at < span.until
    )
    async with library.database.read() as session:
        rows = await session.execute(query.order_by(EventRow.started_at).limit(MAX_EVENTS))
    return RecordingOverview(
        recorded=joined(each.span for each in small),
        large=joined(each.span for each in segments if each.stream is Stream.LARGE),
        motion=joined(
            (step for each in small for step in motion_spans(each.span, each.motion)), MOTION_JOINED
        ),
        events=[EventMark(id=row[0], span=Span(row[1], row[2]), level=row[3]) for row in rows],
    )
