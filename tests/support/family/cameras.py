"""Turns what people do into the batch updates of cameras whose tracks break as real ones do."""

import itertools
from dataclasses import replace
from datetime import timedelta

import numpy as np

from hearthwatch.cameras.batcher import IDLE_S, MAX_BATCH_S, BatchUpdate
from hearthwatch.domain.batches import Batch, Detection
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label, TrackMeasures
from tests.support import signals
from tests.support.family.story import HOUR
from tests.support.visits import CAR

# As measured on the shared clips, by benchmarks/counting.py, and rounded up. A dropout keeps the track's id.
SPLITS_A_MINUTE, SPLIT_GAPS_S = 0.3, (0, 0.2, 0.8, 0.8, 0.8, 1.0, 1.2, 1.2, 1.4, 2.4, 3.4, 7.6)
DROPOUTS_A_MINUTE, DROPOUT_GAPS_S = 0.3, (2.8, 3.2, 3.4, 12.0, 12.0, 12.6)
COLOUR_NOISE = 0.033  # Two tracks of one person then pass for the same about 7 times in 10.
UPDATE_EVERY_S = 10  # A real camera writes every second, which would take ten times as long to simulate.
HEIGHT = 0.4
MEASURES = TrackMeasures(person_share=1, aspect=0.4, appeared=True)


class Cameras:
    def __init__(self, dice, by_name):
        self.dice, self.by_name, self._ids = dice, by_name, itertools.count(2)
        self._noise = np.random.default_rng(dice.randrange(2**32))
        self.scene_of = {}
        """By track id."""

    def updates(self, scenes, midnight):
        """Yield each update with the time at which its camera would write it."""
        clothes = {}
        for name, camera in self.by_name.items():
            seen, looks = [], []
            for scene, leg in ((each, leg) for each in scenes for leg in each.legs if leg.camera == name):
                wears = clothes.setdefault(leg.who, self._noise.dirichlet(np.full(24, 0.3)) ** 0.5)
                is_infrared = name != "Hall" and not 7 * HOUR <= leg.at < 19.5 * HOUR
                own = list(self._track(scene, leg, midnight, None if is_infrared else wears))
                seen += own
                if leg.harm:  # The models are taken to see every act of harm.
                    acts = signals.looks(own[len(own) // 2].at, 3, **{leg.harm: 9})
                    looks += [replace(each, track_ids=(own[len(own) // 2].track_id,)) for each in acts]
            for batch in _batches(sorted(seen, key=lambda each: each.at)):
                yield from self._in_steps(camera, batch, looks)

    def _track(self, scene, leg, midnight, wears):
        track_id, hidden_until = None, 0
        for second in range(int(leg.until - leg.at) + 1):
            at = midnight + timedelta(seconds=leg.at + second)
            if track_id and self.dice.random() < SPLITS_A_MINUTE / 60:
                track_id, hidden_until = None, second + self.dice.choice(SPLIT_GAPS_S)
            elif track_id and self.dice.random() < DROPOUTS_A_MINUTE / 60:
                hidden_until = second + self.dice.choice(DROPOUT_GAPS_S)
            if second < hidden_until:
                continue
            if track_id is None:
                track_id, since, colours = next(self._ids), at, self._colours(wears)
                self.scene_of[track_id] = scene
            x, y = _place(leg, second)
            box = Box(x - 0.05, y - HEIGHT, x + 0.05, y)
            yield Detection(
                track_id, since, at, Label.PERSON, box, 0.9, appearance=colours, measures=MEASURES
            )

    def _colours(self, wears):
        if wears is None:
            return ()
        noisy = wears + self._noise.normal(0, COLOUR_NOISE, len(wears))
        return tuple((noisy / np.linalg.norm(noisy)).tolist())

    def _in_steps(self, camera, seen, looks):
        start, end, batch_id = seen[0].at, seen[-1].at, f"batch-{next(self._ids)}"
        if camera.name == "Drive":
            seen = [Detection(1, start, start, Label.CAR, CAR, 0.9, parked=True), *seen]
        steps = itertools.groupby(seen, lambda each: (each.at - start).total_seconds() // UPDATE_EVERY_S)
        before = start - timedelta(seconds=1)
        for part in (list(part) for _, part in steps):
            batch = Batch(batch_id, camera.id, start, part[-1].at)
            own = tuple(each for each in looks if before < each.at <= batch.ended_at)
            yield batch.ended_at, BatchUpdate(batch, part, [], looks=own)
            before = batch.ended_at
        is_cut = (end - start).total_seconds() >= MAX_BATCH_S - 1
        yield end + timedelta(seconds=0.5 if is_cut else IDLE_S), BatchUpdate(batch, [], [], closed=True)


def _place(leg, second):
    (start, spot, end), leaving_s = leg.way, second - leg.WALK_S - leg.stay_s
    one, other, share = (
        (start, spot, second / leg.WALK_S) if leaving_s < 0 else (spot, end, leaving_s / leg.WALK_S)
    )
    return tuple(a + (b - a) * min(share, 1) for a, b in zip(one, other, strict=True))


def _batches(seen):
    batch = []
    for each in seen:
        if batch and (
            (each.at - batch[-1].at).total_seconds() >= IDLE_S
            or (each.at - batch[0].at).total_seconds() >= MAX_BATCH_S
        ):
            yield batch
            batch = []
        batch.append(each)
    if batch:
        yield batch
