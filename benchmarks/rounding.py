"""Tracking on PETS09 as processors that round differently compute it."""

from collections import defaultdict

from benchmarks.mot import Tracks, add_boxes, judge, read_mot
from benchmarks.speed import PETS, PETS_FRAMES
from hearthwatch.domain.tracks import Label
from hearthwatch.perception.pipeline import PerceptionPipeline
from hearthwatch.video.files import read_file
from tests.support.rounding import has_bf16, yolo_in
from tests.support.shared import FOOTAGE

SIMULATIONS = 10


def people_in(precision: str | int) -> Tracks:
    people: Tracks = defaultdict(dict)
    perception = PerceptionPipeline(yolo_in(precision))
    for frame in read_file(FOOTAGE / PETS):
        for seen in perception.process(frame):
            if seen.label is Label.PERSON:
                add_boxes(people, frame, seen)
    return people


def main() -> None:
    truth = read_mot(FOOTAGE / "pets09_gt.txt")
    print(f"{'':20}{'recall':>8}{'precision':>11}{'IDF1':>8}")
    for precision in ("f32", *(["bf16"] if has_bf16() else []), *range(SIMULATIONS)):
        name = precision if isinstance(precision, str) else f"simulated bf16, {precision}"
        quality = judge(truth, people_in(precision), PETS_FRAMES)
        print(f"{name:20}{quality.recall:8.3f}{quality.precision:11.3f}{quality.idf1:8.3f}", flush=True)


if __name__ == "__main__":
    main()
