"""Asks every source for its readings, and turns them into signals."""

from collections.abc import Iterator

from hearthwatch.context.sources import flames, image_model, sensors, tampering, tracks, vision_model
from hearthwatch.context.sources.base import Observed, Reading, Source
from hearthwatch.context.sources.weights import Weights
from hearthwatch.domain.signals import Signal, probability_of
from hearthwatch.domain.zones import privacy

SOURCES: tuple[Source, ...] = (tracks, flames, tampering, sensors, image_model, vision_model)


def readings(observed: Observed) -> Iterator[tuple[str, Reading]]:
    """Yield each reading with its source's name. Readings that ended before the batch are skipped."""
    for source in SOURCES:
        for reading in source.read(observed):
            if reading.end >= observed.batch.started_at:
                yield source.NAME, reading


def collect_signals(observed: Observed, weights: Weights) -> list[Signal]:
    """Return the signals of all sources for one batch."""
    zones = {trajectory.track_id: trajectory.zone for trajectory in observed.trajectories}
    signals = []
    for source, reading in readings(observed):
        log_odds = weights.log_odds(source, reading)
        signals.append(
            Signal(
                source=source,
                kind=reading.kind,
                camera_id=observed.batch.camera_id,
                start=reading.start,
                end=reading.end,
                probability=None if log_odds is None else probability_of(log_odds),
                track_ids=reading.track_ids,
                zone=max(map(zones.get, reading.track_ids), key=privacy, default=None),
                picture=reading.picture,
                text=reading.text,
            )
        )
    return signals
