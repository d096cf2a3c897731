"""Exports cameras' video of a span as one ZIP, with a page that lists what is in it, and checksums."""

import asyncio
import hashlib
import re
import zipfile
from collections.abc import AsyncIterator, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import jinja2

from hearthwatch.domain.batches import media_key
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.errors import HearthwatchError, NotFoundError
from hearthwatch.domain.events import Event
from hearthwatch.domain.home import Home
from hearthwatch.domain.recording import Segment, Span, Stream, gaps_in
from hearthwatch.recording.library import RecordingLibrary, estimated_bytes
from hearthwatch.store.media.clips import near
from hearthwatch.store.media.store import MediaStore
from hearthwatch.store.repositories.events import load_events
from hearthwatch.store.tables.core import EventRow
from hearthwatch.video.clips import Piece, VideoFormat, can_join, readable, write_clip
from hearthwatch.video.muxing import WriteBuffer

LONGEST_FILE_S = 1800
CODECS = ("h264", "hevc")  # Evidence is not encoded again only for a browser's sake.
_CHUNK_BYTES = 1 << 20
_UNSAFE = re.compile(r'[\x00-\x20\x7f/\\:*?"<>|%;]+')

_Run = list[tuple[Piece, VideoFormat]]


def file_name(camera: str, at: datetime, home: Home) -> str:
    """Name a file by its camera and its local time, as any system allows, without a suffix."""
    return f"{_UNSAFE.sub(' ', camera).strip(' .')[:60] or 'Camera'} {home.local(at):%Y-%m-%d %H.%M.%S}"


@dataclass
class _Section:
    """What the page says of one camera."""

    camera: Camera
    parts: dict[Stream, list[tuple[Segment, Span]]]
    events: list[Event]
    videos: list[tuple[str, Span]] = field(default_factory=list)
    pictures: dict[int, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)


class Export:
    """One export. It is written as it is sent, so that the disk holds only one video of it at a time."""

    def __init__(self, library: RecordingLibrary, media: MediaStore, home: Home, span: Span) -> None:
        self._library, self._media, self._home, self._span = library, media, home, span
        self._sections: list[_Section] = []
        self._output = WriteBuffer()
        self._zip = zipfile.ZipFile(self._output, "w")
        self._checksums: dict[str, str] = {}

    async def prepare(self, cameras: Sequence[Camera]) -> None:
        """Find what there is to export. Raises NotFoundError if that is nothing."""
        span = self._span
        for camera in cameras:
            async with self._library.database.read() as session:
                during = EventRow.ended_at >= span.since, EventRow.started_at < span.until
                events = await load_events(session, near(camera.id, span), *during)
            self._sections.append(_Section(camera, await self._library.parts(camera.id, span), events[::-1]))
        if not any(each.events or any(each.parts.values()) for each in self._sections):
            raise NotFoundError("Nothing is recorded for this time")

    async def chunks(self) -> AsyncIterator[bytes]:
        """Yield the ZIP. What cannot be read is left out, and the page says so."""
        for section in self._sections:
            for adding in (*(self._add_stream(section, each) for each in Stream), self._add_events(section)):
                try:
                    async for chunk in adding:
                        yield chunk
                except HearthwatchError as error:
                    section.problems.append(str(error))
        self._add_bytes("index.html", self._page().encode())
        lines = (f"{checksum}  {name}\n" for name, checksum in self._checksums.items())
        self._add_bytes("SHA256SUMS", "".join(lines).encode())
        self._zip.close()
        yield self._output.take()

    async def _add_stream(self, section: _Section, stream: Stream) -> AsyncIterator[bytes]:
        library, parts, origin = self._library, section.parts[stream], self._span.since
        for run in _runs(await asyncio.to_thread(lambda: readable(library.pieces(parts, origin)))):
            span = Span(*(origin + timedelta(seconds=t_s) for t_s in (run[0][0].from_s, run[-1][0].until_s)))
            size_bytes = estimated_bytes([each for each in parts if each[1].overlaps(span)])
            path, is_written = await library.write(partial(write_clip, run, codecs=CODECS), size_bytes)
            try:
                if is_written:
                    name = self._name(section, span.since, " sharp" * (stream is Stream.LARGE), ".mp4")
                    async for chunk in self._add_file(name, path):
                        yield chunk
                    section.videos.append((name, span))
            finally:
                path.unlink(missing_ok=True)

    async def _add_events(self, section: _Section) -> AsyncIterator[bytes]:
        """Add each event's picture, and its stored clip where the recording has none of it."""
        for event in section.events:
            is_shown = any(
                span.overlaps(Span(event.started_at, event.ended_at)) for _, span in section.videos
            )
            try:
                if event.snapshot:
                    name = self._name(section, event.started_at, "", ".jpg")
                    self._add_bytes(name, await self._media.get(media_key(event.batch_id, event.snapshot)))
                    section.pictures[event.id] = name
                if event.clip and event.clip_started_at and not is_shown:
                    name = self._name(section, event.clip_started_at, "", ".mp4")
                    video = await self._media.get(media_key(event.batch_id, event.clip))
                    await asyncio.to_thread(self._add_bytes, name, video)
                    section.videos.append((name, Span(event.clip_started_at, event.ended_at)))
            except NotFoundError:
                section.problems.append(f"A picture or clip of event {event.id} is gone")
            yield self._output.take()

    async def _add_file(self, name: str, path: Path) -> AsyncIterator[bytes]:
        checksum = hashlib.sha256()
        with path.open("rb") as file, self._zip.open(self._entry(name), "w", force_zip64=True) as entry:

            def copy() -> bytes:
                checksum.update(data := file.read(_CHUNK_BYTES))
                entry.write(data)
                return data

            while await asyncio.to_thread(copy):
                yield self._output.take()
        self._checksums[name] = checksum.hexdigest()

    def _add_bytes(self, name: str, data: bytes) -> None:
        self._zip.writestr(self._entry(name), data)
        self._checksums[name] = hashlib.sha256(data).hexdigest()

    def _entry(self, name: str) -> zipfile.ZipInfo:
        entry = zipfile.ZipInfo(name, self._home.local(datetime.now(UTC)).timetuple()[:6])
        entry.external_attr = 0o644 << 16
        return entry

    def _name(self, section: _Section, at: datetime, remark: str, suffix: str) -> str:
        """Two cameras' names may differ only in signs that are left out, and an hour may come twice."""
        stem, taken = (
            file_name(section.camera.name, at, self._home) + remark,
            set(map(str.casefold, self._checksums)),
        )
        names = (f"{stem}{f' ({number})' * (number > 1)}{suffix}" for number in range(1, len(taken) + 2))
        return next(name for name in names if name.casefold() not in taken)

    def _page(self) -> str:
        templates = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
        templates.filters["local"] = lambda at: f"{self._home.local(at):%a %d %b %Y, %H:%M:%S %Z}"
        gaps = {
            each.camera.id: gaps_in(self._span, (span for _, span in each.videos)) for each in self._sections
        }
        return templates.get_template("export.html").render(
            span=self._span,
            sections=self._sections,
            gaps=gaps,
            zone=self._home.time_zone,
            now=datetime.now(UTC),
        )


def _runs(parts: _Run) -> Iterator[_Run]:
    """Split pieces into files: at each gap and change of format, and before a file gets unwieldy."""
    run: _Run = []
    for part in parts:
        if run and (not can_join(run[-1], part) or part[0].from_s - run[0][0].from_s >= LONGEST_FILE_S):
            yield run
            run = []
        run.append(part)
    if run:
        yield run
