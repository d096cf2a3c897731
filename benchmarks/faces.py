"""How many tracks of real video give a face, and how near the faces of one person and of two people lie.

Who is who in the clips is model-labelled: two tracks count as one person if their clips share a group and
one person is in each. Each person of the photographs is enrolled from one, and seen in five that are made
to look like poor video.
"""

import csv
import time
from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from itertools import combinations
from pathlib import Path

import cv2

from hearthwatch.cameras.snapshot_selector import SnapshotSelector
from hearthwatch.domain.frames import Frame
from hearthwatch.domain.geometry import Box
from hearthwatch.perception.enrichment.crops import TrackCrop
from hearthwatch.perception.enrichment.face_matching import SAME_PERSON_DISTANCE, FaceEmbedding, distance
from hearthwatch.perception.enrichment.faces import FaceEncoder
from hearthwatch.perception.pipeline import PerceptionPipeline
from hearthwatch.video.files import read_file
from hearthwatch.video.images import decode_image
from tests.support.scenes import yolo
from tests.support.shared import SHARED, STILLS

Faces = tuple[FaceEmbedding, ...]


def heads_in(frames: Iterable[Frame]) -> list[list[TrackCrop]]:
    """The views of each track's head that a camera would store."""
    perception, selector, start = PerceptionPipeline(yolo()), SnapshotSelector("faces"), datetime.now(UTC)
    for frame in frames:
        selector.consider(frame, start + timedelta(seconds=frame.t_s), perception.process(frame))
    heads = defaultdict(list)
    for image in selector.scenes_and_crops():
        if image.item.kind == "head":
            ((track_id, box),) = image.item.boxes
            heads[track_id].append(TrackCrop(decode_image(image.jpeg, image.item.name), box))
    return list(heads.values())


def as_poor_video(path: Path) -> TrackCrop:
    dim = cv2.resize(cv2.imread(str(path)), None, fx=0.6, fy=0.6, interpolation=cv2.INTER_AREA) // 2
    jpeg = cv2.imencode(".jpg", dim, [cv2.IMWRITE_JPEG_QUALITY, 30])[1].tobytes()
    return TrackCrop(decode_image(jpeg, path.name), Box(0.1, 0.1, 0.9, 1))


def faces_in_clips(encoder: FaceEncoder) -> list[tuple[str, str, Faces]]:
    found, tracks, cpu_s = [], 0, 0.0
    for folder in (SHARED / "clips", SHARED / "more_clips"):
        for row in csv.DictReader((folder / "labels.tsv").read_text().splitlines(), delimiter="\t"):
            if row.get("set", "everyday") != "everyday" or row.get("anyone") == "no":
                continue
            everyone = heads_in(read_file(folder / row["file"]))
            for number, heads in enumerate(everyone):
                began_s = time.process_time()
                faces = encoder.read_track(heads)
                tracks, cpu_s = tracks + 1, cpu_s + time.process_time() - began_s
                who = row["group"] if len(everyone) == 1 else f"{row['file']} {number}"
                found += [(who, row["file"], faces)] if faces else []
    print(f"{len(found)} of {tracks} near tracks give a face, at {cpu_s / tracks:.1f} CPU-s a track:")
    print(*(name for _, name, _ in found))
    return found


def main() -> None:
    encoder = FaceEncoder()
    found = faces_in_clips(encoder)
    for person in sorted((STILLS / "faces").iterdir()):
        first, *others = sorted(person.iterdir())
        found.append((person.name, first.name, tuple(encoder.read(cv2.imread(str(first)))[:1])))
        found.append((person.name, "poor video", encoder.read_track(list(map(as_poor_video, others)))))
    distances = defaultdict(list)
    for (who, _, faces), (other, _, others) in combinations(found, 2):
        nearest = min((distance(a, b) for a in faces for b in others), default=float("inf"))
        distances["one person" if who == other else "two people"].append((nearest, who, other))
    for title, pairs in distances.items():
        matched = sum(nearest <= SAME_PERSON_DISTANCE for nearest, *_ in pairs)
        print(f"{title}: {matched} of {len(pairs)} pairs match. The nearest:")
        for nearest, who, other in sorted(pairs)[:8]:
            print(f"    {nearest:.2f} {who}, {other}")


if __name__ == "__main__":
    main()
