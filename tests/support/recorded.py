"""The recorders without a database, and video that is put into a product's recording at chosen times."""

import asyncio
import tempfile
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from hearthwatch.domain.cameras import AS_RECORDED
from hearthwatch.domain.recording import Span, Stream
from hearthwatch.recording.folder import RecordingFolder
from hearthwatch.recording.library import RecordingLibrary, chosen
from hearthwatch.recording.recorders import FileRecorder, StreamRecorder, WantedSpans
from hearthwatch.recording.segment_files import SegmentWriter
from hearthwatch.video.clips import readable, write_clip
from hearthwatch.video.files import duration_s
from tests.support.product import eventually

START = datetime(2026, 1, 13, 2, tzinfo=UTC)


def span(from_s, until_s, start=START):
    return Span(start + timedelta(seconds=from_s), start + timedelta(seconds=until_s))


class Shelf:
    """A recordings folder, with its segments in memory."""

    def __init__(self, parent):
        path = Path(tempfile.mkdtemp(dir=parent))
        self.folder, self.wanted, self._noted = RecordingFolder(path / "recordings", path), WantedSpans(), {}
        self.folder.identify()
        self.writer = SegmentWriter(self.folder, 1, Stream.SMALL, self._note)

    @property
    def segments(self):
        return [replace(each, id=number) for number, each in enumerate(list(self._noted.values()), 1)]

    def _note(self, segment):
        self._noted[segment.span.since] = segment

    def follow(self, preroll, *, always=True):
        self.recorder = StreamRecorder(self.folder, self.writer, self.wanted, preroll)
        self.recorder.records_always = always
        self.recorder.start()
        return self

    def wanting(self, frames):
        self.wanted.add(
            Span(frames[0].captured_at - timedelta(seconds=1), frames[-1].captured_at + timedelta(seconds=1))
        )
        return self

    def finish(self):
        self.recorder.stop()
        self.recorder.join()

    def cut(self, wanted, destination):
        """Gives the time of the clip's first picture, or None if there is no clip."""
        parts = chosen(self.segments, wanted)
        pieces = RecordingLibrary(None, self.folder).pieces(parts, parts[0][1].since) if parts else []
        return parts[0][1].since if write_clip(readable(pieces), destination) else None

    def clip(self, frames, from_s, until_s, destination):
        """Ends the recording, and cuts it between two of the frames' times."""
        self.finish()
        origin = frames[-1].captured_at - timedelta(seconds=frames[-1].t_s)
        return self.cut(span(from_s, until_s, origin), destination)


def cut_clip(video, from_s, until_s, destination, mounting=AS_RECORDED, *, sound=False):
    """Records a part of a file as an upload's event would, and cuts it."""
    shelf = Shelf(destination.parent)
    shelf.wanted.add(span(from_s, until_s))
    shelf.recorder = FileRecorder(shelf.folder, shelf.writer, shelf.wanted, mounting, sound=sound)
    shelf.recorder.start()
    shelf.recorder.add_video(video, span(0, 3600))
    shelf.finish()
    return shelf.cut(span(from_s, until_s), destination)


async def put_on_record(container, camera, at, *videos, stream=Stream.SMALL, always=True):
    """Records videos one after another, from a time on. Gives the time at which they end."""
    wanted = WantedSpans()
    recorder = FileRecorder(container.recordings.folder, container.segment_writer(camera.id, stream), wanted)
    recorder.records_always = always
    recorder.start()
    for video in videos:
        await eventually(lambda: recorder.is_idle, every_s=0.002)
        wanted.add(whole := span(0, duration_s(video), at))
        await asyncio.to_thread(recorder.add_video, video, whole)
        at = whole.until
        if at.minute == 0:
            await container.segments.tick()
    recorder.stop()
    await asyncio.to_thread(recorder.join)
    assert recorder.problem is None
    await container.segments.tick()
    return at
