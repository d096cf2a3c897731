"""How often people are counted rightly, and how often one person's track splits or drops out.

`people.tsv` is model-labelled, from the clips' descriptions and from contact sheets. It leaves out crowds.
"""

import csv
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from hearthwatch.domain.frames import SAMPLE_FPS
from hearthwatch.domain.tracks import Label, TrackedObject
from hearthwatch.video.files import read_file
from tests.support.camera_tricks import changing_size, following, mirrored
from tests.support.scenes import watch
from tests.support.shared import SHARED

DROPOUT_S = 1.0  # A stored track has one detection a second, so a shorter gap does not show.

Sightings = Sequence[tuple[float, TrackedObject]]


def times_by_person(sightings: Sightings) -> list[list[float]]:
    """When each track that ends as a person was reported, in the order of their beginnings."""
    times, labels = defaultdict(list), {}
    for t_s, seen in sightings:
        times[seen.track_id].append(t_s)
        labels[seen.track_id] = seen.label
    return [own for track_id, own in times.items() if labels[track_id] is Label.PERSON]


def print_counts(title: str, results: Sequence[tuple[int, Sightings]]) -> None:
    errors = Counter(int(np.sign(len(times_by_person(seen)) - people)) for people, seen in results)
    print(
        f"{title:34}{errors[0]:3} of {len(results):2} right, {errors[1]:2} too many, {errors[-1]:2} too few"
    )


def print_breaks(clips: Sequence[Sightings]) -> None:
    """Prints the breaks in clips of one person. A split has a new id, and a dropout keeps the old one."""
    in_view_s, splits_s, dropouts_s, doubles = 0.0, [], [], 0
    for tracks in filter(None, map(times_by_person, clips)):
        until_s = tracks[0][-1]
        for times in tracks[1:]:
            if times[-1] > until_s and times[0] > until_s - DROPOUT_S:
                splits_s.append(max(times[0] - until_s, 0))
            else:
                doubles += 1
            until_s = max(until_s, times[-1])
        in_view_s += until_s - tracks[0][0] + 1 / SAMPLE_FPS
        dropouts_s += [b - a for times in tracks for a, b in pairwise(times) if b - a > DROPOUT_S]
    minutes = in_view_s / 60
    print(f"    {minutes:.1f} minutes in view; {doubles} second tracks beside the first")
    for name, gaps_s in (("splits", splits_s), ("dropouts", dropouts_s)):
        lengths = " ".join(f"{gap_s:.1f}" for gap_s in sorted(gaps_s)) or "none"
        print(f"    {len(gaps_s)} {name}, {len(gaps_s) / minutes:.2f} a minute; gaps in seconds: {lengths}")


def main() -> None:
    table = csv.DictReader(Path(__file__).with_name("people.tsv").read_text().splitlines(), delimiter="\t")
    people = {SHARED / row["file"]: int(row["people"]) for row in table}
    plain = {path: watch(read_file(path)) for path in people}
    alone = [path for path in people if people[path] == 1]
    for title, wanted in (("nobody", {0}), ("two to six", range(2, 7))):
        print_counts(title, [(people[path], plain[path]) for path in people if people[path] in wanted])
    cameras = {
        "one": lambda path: plain[path],
        "one, mirrored and smaller": lambda path: watch(mirrored(read_file(path))),
        "one, a new size every 4 s": lambda path: watch(changing_size(read_file(path))),
        "one, a camera that follows": lambda path: watch(following(read_file(path), plain[path])),
    }
    for title, camera in cameras.items():
        clips = list(map(camera, alone))
        print_counts(title, [(1, each) for each in clips])
        print_breaks(clips)


if __name__ == "__main__":
    main()
