"""Fits every weight and threshold to recordings, and judges the result on groups that it has left out."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean, pvariance
from typing import NamedTuple

import numpy as np

from hearthwatch.context.sources.collect import readings
from hearthwatch.context.sources.weights import Weights
from hearthwatch.domain.errors import InputError
from hearthwatch.domain.signals import CERTAIN
from hearthwatch.domain.threats import ANY_CRIME, THREATS
from hearthwatch.inspection.sentences import SentenceScorer
from hearthwatch.runtime.offline.cases import EvaluationCase
from hearthwatch.runtime.offline.recordings import Recording
from hearthwatch.runtime.offline.replay import replay_batch, rescored
from hearthwatch.runtime.offline.sentence_weights import fit_sentence_weights
from hearthwatch.scoring.findings import MOST_AGAINST, POSSIBLE, combine

FOLDS = 10
# The share of harmless clips that one kind may alarm for. They are mostly the same clips for all kinds.
FALSE_ALARM_SHARE, RARE_KIND_SHARE = 0.02, 0.004
MIN_EXAMPLES = 10
MIN_HARMLESS = 30
TAIL = 0.15  # A threshold is extrapolated from this share of the harmless clips, the most threatening.
MIN_THRESHOLD, MAX_THRESHOLD = POSSIBLE + 0.75, CERTAIN - 2 * MOST_AGAINST

_Peaks = Mapping[tuple[str, str], float]
"""A clip's highest strength, by source and kind."""


class Clip(NamedTuple):
    """A row of a table with its recording."""

    case: EvaluationCase
    recording: Recording

    @property
    def group(self) -> str:
        return self.case.group or str(self.case.job.path)

    def shows(self, kind: str) -> bool:
        """Tell whether the clip is an example of this kind of threat."""
        own = next((each for each in THREATS.values() if self.case.kind in (each.kind, *each.labels)), None)
        is_crime = own is None or own.is_crime
        return self.case.is_threat and (is_crime if kind == ANY_CRIME else own is THREATS[kind])


class Fit(NamedTuple):
    """Fitted weights, and the scorer that uses their weights for sentences."""

    weights: Weights
    scorer: SentenceScorer


def folds(clips: Sequence[Clip]) -> Iterator[tuple[list[Clip], list[Clip]]]:
    """Yield the clips to fit on and the clips left out. A group is never split."""
    sizes, fold_of = [0] * FOLDS, {}
    for group, count in sorted(
        Counter(clip.group for clip in clips).items(), key=lambda pair: (-pair[1], pair[0])
    ):
        fold_of[group] = smallest = sizes.index(min(sizes))
        sizes[smallest] += count
    for fold in sorted(set(fold_of.values())):
        yield (
            [clip for clip in clips if fold_of[clip.group] != fold],
            [clip for clip in clips if fold_of[clip.group] == fold],
        )


def fit(clips: Sequence[Clip], scorer: SentenceScorer) -> Fit:
    """Fit the sentences' weights, then each source's calibration, and then each kind's threshold."""
    clips = [clip for clip in clips if clip.case.is_threat or clip.case.is_harmless]
    if (
        sum(clip.case.is_harmless for clip in clips) < MIN_HARMLESS
        or sum(clip.shows(ANY_CRIME) for clip in clips) < MIN_EXAMPLES
    ):
        raise InputError(
            f"A fit needs {MIN_HARMLESS} harmless clips and {MIN_EXAMPLES} crimes in each of its folds"
        )
    scorer = scorer.weighted({})
    # A clip scores too well with weights that were fitted on it, so the next steps use weights that were not.
    unseen = []
    for others, own in folds(clips):
        fitted = scorer.weighted(_sentence_weights(others, scorer))
        unseen += [Clip(clip.case, rescored(clip.recording, fitted)) for clip in own]
    weights = Weights(sentences=_sentence_weights(clips, scorer), calibrations=_calibrations(unseen))
    weights = weights.model_copy(update={"thresholds": _thresholds(unseen, weights)})
    return Fit(weights, scorer.weighted(weights.sentences))


def _sentence_weights(clips: Sequence[Clip], scorer: SentenceScorer) -> dict[str, dict[str, float]]:
    sizes, weights = Counter(clip.group for clip in clips), {}
    for kind in scorer.kinds:
        if sum(clip.shows(kind) for clip in clips) >= MIN_EXAMPLES:
            examples = [
                ([batch.looks for batch in clip.recording.batches], clip.shows(kind), sizes[clip.group])
                for clip in clips
                if clip.shows(kind) or clip.case.is_harmless
            ]
            weights[kind] = fit_sentence_weights(kind, examples, scorer)
    return weights


def _peaks(clip: Clip) -> _Peaks:
    peaks: dict[tuple[str, str], float] = {}
    for batch in clip.recording.batches:
        answers = tuple(window.result for window in batch.windows if window.result)
        for source, reading in readings(batch.scene(Weights(), answers).observed):
            if reading.strength is not None and not reading.is_log_odds:
                key = source, reading.kind
                peaks[key] = max(reading.strength, peaks.get(key, -math.inf))
    return peaks


def _calibrations(clips: Sequence[Clip]) -> dict[str, dict[str, tuple[float, float]]]:
    """Take threats and harmless clips for two normal distributions, whose log odds are then a line.

    A kind with few examples borrows the line for any crime, moved by how its harmless clips differ.
    """
    peaks = [(clip, _peaks(clip)) for clip in clips]
    lines: dict[str, dict[str, tuple[float, float]]] = defaultdict(dict)
    keys = sorted({key for _, its in peaks for key in its}, key=lambda key: (key[1] != ANY_CRIME, key))
    harmless = {
        key: [its[key] for clip, its in peaks if key in its and clip.case.is_harmless] for key in keys
    }
    for source, kind in keys:
        others = harmless[source, kind]
        examples = [its[source, kind] for clip, its in peaks if (source, kind) in its and clip.shows(kind)]
        if min(len(examples), len(others)) >= MIN_EXAMPLES:
            variance = (pvariance(examples) + pvariance(others)) / 2
            slope = max(fmean(examples) - fmean(others), 0) / variance if variance else 0
            lines[source][kind] = round((fmean(examples) + fmean(others)) / 2, 2), round(slope, 2)
        elif len(others) >= MIN_EXAMPLES and ANY_CRIME in lines[source]:
            neutral, slope = lines[source][ANY_CRIME]
            shift = np.quantile(others, 1 - TAIL) - np.quantile(harmless[source, ANY_CRIME], 1 - TAIL)
            lines[source][kind] = round(neutral + float(shift), 2), slope
    return dict(lines)


def _thresholds(clips: Sequence[Clip], weights: Weights) -> dict[str, float]:
    """Find each kind's threshold. One with few examples has not shown its worth, and gets a stricter one.

    The highest harmless clip alone would be chance, so their tail is taken to fall off exponentially.
    """
    kinds = sorted({kind for lines in weights.calibrations.values() for kind in lines})
    undecided = weights.model_copy(update={"thresholds": dict.fromkeys(kinds, math.inf)})
    peaks = [_combined_peaks(clip, undecided) for clip in clips if clip.case.is_harmless]
    thresholds = {}
    for kind in kinds:
        values = sorted((its.get(kind, -MOST_AGAINST) for its in peaks), reverse=True)
        *highest, start = values[: round(TAIL * len(values)) + 1]
        is_rare = sum(clip.shows(kind) for clip in clips) < MIN_EXAMPLES
        share = RARE_KIND_SHARE if is_rare else FALSE_ALARM_SHARE
        threshold = start + (fmean(highest) - start) * math.log(TAIL / share)
        thresholds[kind] = round(min(max(threshold, MIN_THRESHOLD), MAX_THRESHOLD), 2)
    return thresholds


def _combined_peaks(clip: Clip, weights: Weights) -> dict[str, float]:
    peaks: dict[str, float] = {}
    for batch in clip.recording.batches:
        for finding in combine(replay_batch(batch, weights).scene.signals, {}):
            peaks[finding.kind] = max(finding.log_odds, peaks.get(finding.kind, -math.inf))
    return peaks
