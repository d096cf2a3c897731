"""The fitted numbers: how each source's strengths become log odds, and each kind's threshold."""

import json
import math
import tomllib
from functools import cache

from hearthwatch.bundled import bundled
from hearthwatch.context.sources.base import Reading
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.threats import ANY_CRIME

FILE_NAME = "weights.toml"


class Weights(FrozenModel):
    """The calibrations, thresholds and sentence weights that `hearthwatch fit` produces."""

    calibrations: dict[str, dict[str, tuple[float, float]]] = {}
    """By source and kind: the strength at which the log odds are 0, and the slope."""
    thresholds: dict[str, float] = {}
    sentences: dict[str, dict[str, float]] = {}
    """By kind and sentence: what a picture's similarity to that sentence adds to that kind's score."""

    def log_odds(self, source: str, reading: Reading) -> float | None:
        """Return a reading's weight, or None if its source failed."""
        if reading.strength is None or reading.is_log_odds:
            return reading.strength
        return self.calibrated(source, reading.kind, reading.strength)

    def calibrated(self, source: str, kind: str, strength: float) -> float | None:
        """Turn a strength into log odds. A kind that was not fitted takes the numbers for any crime."""
        line = self._line(source, kind)
        return line and line[1] * (strength - line[0])

    def strength_at(self, source: str, kind: str, log_odds: float) -> float:
        """Return the strength that has these log odds, or infinity for a source that was not fitted."""
        line = self._line(source, kind)
        return line[0] + log_odds / line[1] if line and line[1] else math.inf

    def _line(self, source: str, kind: str) -> tuple[float, float] | None:
        lines = self.calibrations.get(source, {})
        return lines.get(kind) or lines.get(ANY_CRIME)

    def as_toml(self) -> str:
        lines = ["# Made by `hearthwatch fit`. docs/reference/actions.md says how.", "", "[thresholds]"]
        lines += [f"{kind} = {value}" for kind, value in sorted(self.thresholds.items())]
        for source, by_kind in sorted(self.calibrations.items()):
            lines += ["", f"[calibrations.{source}]"]
            lines += [f"{kind} = {list(line)}" for kind, line in sorted(by_kind.items())]
        for kind, by_text in sorted(self.sentences.items()):
            lines += ["", f"[sentences.{kind}]"]
            lines += [f"{json.dumps(text, ensure_ascii=False)} = {value}" for text, value in by_text.items()]
        return "\n".join([*lines, ""])


@cache
def shipped_weights() -> Weights:
    """Return the weights that ship with Hearthwatch."""
    return Weights.model_validate(tomllib.loads((bundled("ai") / FILE_NAME).read_text("utf-8")))
