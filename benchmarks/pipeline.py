"""The real `analyze` code at its default settings, on one thread, with its CPU time counted."""

import gc
import sys
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

import av
import psutil

from benchmarks.mot import Tracks, add_boxes
from hearthwatch.domain.frames import Frame
from hearthwatch.domain.tracks import Label, TrackedObject
from hearthwatch.perception.detection.factory import has_gpu
from hearthwatch.runtime.config.loader import load_settings
from hearthwatch.runtime.offline.file_analysis import FileAnalysis, FileJob, open_file_analysis
from tests.support.shared import POSE, SHARED, STILLS, YOLO

TORCH_WEIGHTS = YOLO.with_name("yolo11n.pt")
WARM_UP = STILLS / "snapshots" / "lawn_person_dog_4k.jpg"  # A person and cars: it loads every model.


@dataclass(frozen=True)
class Run:
    cpu_s: float
    calls: int
    people: Tracks


def cpu_s() -> float:
    """Of this process and of its children, among them the embedded Valkey."""
    children = psutil.Process().children(recursive=True)
    return time.process_time() + sum(sum(child.cpu_times()[:2]) for child in children)


def weights() -> Path:
    """YOLO11n, in the form that picks the GPU back end where there is a GPU."""
    if not SHARED.is_dir():
        sys.exit(f"This benchmark needs the shared footage and weights in {SHARED}")
    return TORCH_WEIGHTS if has_gpu() else YOLO


@asynccontextmanager
async def started(*, int8: bool = False) -> AsyncIterator[FileAnalysis]:
    settings = load_settings(
        detector=weights(), pose_model=POSE, threads=1, embedded_models="none", detector_int8=int8
    )
    async with open_file_analysis(settings) as analysis:
        await analysis.analyze(FileJob(WARM_UP))
        gc.freeze()  # As the command does.
        print(f"Detector: {analysis.container.perception.detector().name}\n")
        yield analysis


async def analyze(analysis: FileAnalysis, path: Path, *, keep_tracks: bool = False) -> Run:
    people: Tracks = defaultdict(dict)

    def keep(frame: Frame, tracked_objects: Sequence[TrackedObject]) -> None:
        for seen in tracked_objects:
            if seen.label is Label.PERSON:
                add_boxes(people, frame, seen)

    before_s = cpu_s()
    result = await analysis.analyze(FileJob(path), keep if keep_tracks else None)
    return Run(cpu_s() - before_s, result.detector_calls, people)


def repeated(source: Path, times: int, destination: Path) -> Path:
    """One video that is the source again and again, by copying its packets."""
    with av.open(str(source)) as clip, av.open(str(destination), "w") as longer:
        stream = clip.streams.video[0]
        copy = longer.add_stream_from_template(stream)
        packets = [packet for packet in clip.demux(stream) if packet.dts is not None]
        for lap in range(times):
            for packet in packets:
                again = av.Packet(bytes(packet))
                again.pts, again.dts = (stamp + lap * stream.duration for stamp in (packet.pts, packet.dts))
                again.time_base, again.is_keyframe, again.stream = packet.time_base, packet.is_keyframe, copy
                longer.mux(again)
    return destination
