"""Adds up the signals for each kind of threat from all sources, and compares the sum with a threshold."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from hearthwatch.domain.signals import Signal
from hearthwatch.domain.threats import THREATS

# All three are in log odds.
POSSIBLE = 2.0  # From here up to the threshold, a threat is in doubt, and worth a closer look.
MOST_AGAINST = 2.0  # A source that sees nothing may only have a poor view, so it cannot veto the others.
UNFITTED_THRESHOLD = 6.0


@dataclass(frozen=True)
class Finding:
    """The combined log odds of one kind's signals, at the moment when they peak."""

    kind: str
    log_odds: float
    threshold: float
    signals: tuple[Signal, ...]
    """Each source's strongest signal at that moment, in descending order."""

    @property
    def margin(self) -> float:
        return self.log_odds - self.threshold

    @property
    def is_confirmed(self) -> bool:
        return self.margin >= 0

    @property
    def start(self) -> datetime:
        return self.signals[0].start

    @property
    def text(self) -> str:
        """The strongest signal's description, or an empty string."""
        return self.signals[0].text or ""

    @property
    def picture(self) -> str | None:
        return next((each.picture for each in self.signals if each.picture and each.log_odds > 0), None)


def weigh(signals: Iterable[Signal], thresholds: Mapping[str, float]) -> tuple[Finding, ...]:
    """Return a finding for each kind that is at least possible, the one furthest past its threshold first."""
    signals = list(signals)
    leaning = {signal.kind for signal in signals if signal.log_odds >= 0}  # Most kinds need no sum.
    combined = combine((signal for signal in signals if signal.kind in leaning), thresholds)
    found = (each for each in combined if each.is_confirmed or each.log_odds >= POSSIBLE)
    return tuple(sorted(found, key=lambda finding: -finding.margin))


def combine(signals: Iterable[Signal], thresholds: Mapping[str, float]) -> list[Finding]:
    """Return a finding for every kind that has a signal, however weak."""
    by_kind = defaultdict(list)
    for signal in signals:
        by_kind[signal.kind].append(signal)
    return [
        Finding(
            kind, *_strongest_moment(its, thresholds.get(kind, UNFITTED_THRESHOLD if kind in THREATS else 0))
        )
        for kind, its in by_kind.items()
    ]


def _strongest_moment(signals: Sequence[Signal], threshold: float) -> tuple[float, float, tuple[Signal, ...]]:
    """Find the moment with the highest sum of log odds.

    Signals from one source are correlated, so only each source's strongest is added.
    """
    weighed = sorted(((signal.log_odds, signal) for signal in signals), key=lambda pair: -pair[0])
    best: tuple[float, tuple[Signal, ...]] | None = None
    for moment in sorted({signal.start for signal in signals} | {signal.end for signal in signals}):
        by_source: dict[str, tuple[float, Signal]] = {}
        for log_odds, signal in weighed:
            if signal.source not in by_source and signal.start <= moment <= signal.end:
                by_source[signal.source] = log_odds, signal
        total = sum(max(log_odds, -MOST_AGAINST) for log_odds, _ in by_source.values())
        if best is None or total > best[0]:
            best = total, tuple(signal for _, signal in by_source.values())
    assert best, "a kind has at least one signal"
    return best[0], threshold, best[1]
