"""Shows an evaluation as lines of text, as JSON, and as one HTML page."""

import base64
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

from jinja2 import Environment, StrictUndefined

from hearthwatch.analysis.experiments.confidence_intervals import Rate
from hearthwatch.domain.text import duration
from hearthwatch.runtime.offline.evaluation import EvaluationResult, summarise

_TEMPLATE = Path(__file__).with_name("evaluation.html")


def summary_lines(results: Sequence[EvaluationResult]) -> Iterator[str]:
    """Yield the figures of a table, with their 95 % intervals."""
    summary = summarise(results)
    yield f"Hits: {_count(summary.hits)} threats scored high or critical{_interval(summary.hits)}"
    for kind, hits in summary.hits_by_kind.items():
        yield f"  {kind}: {_count(hits)}"
    yield f"False alarms: {_count(summary.false_alarms)} harmless rows{_interval(summary.false_alarms)}"
    if (per_hour := summary.false_alarms_per_hour) is not None:
        yield f"False alarms per hour: {per_hour:.1f}, in {duration(summary.harmless_s)} of harmless footage"
    if unanswered := sum(each.unanswered for each in results):
        yield f"Windows in doubt that no vision model has answered: {unanswered}"
    if summary.auc is not None:
        yield f"AUC: {summary.auc:.2f}"
    if seconds := summary.alarms_s:
        yield f"Seconds from first sighting to alarm: median {median(seconds):.0f}, most {seconds[-1]:.0f}"
    yield f"{sum(not each.differences for each in results)} of {len(results)} rows hold"


def differing_rows(results: Sequence[EvaluationResult]) -> dict[str, list[str]]:
    """Return how each differing row differs, by its line and title."""
    return {
        f"line {each.case.line}, {each.case.title}": each.differences for each in results if each.differences
    }


def as_json(results: Sequence[EvaluationResult]) -> dict[str, object]:
    """Return the figures and the rows, for `--json`."""
    summary = summarise(results)
    return {
        "hits": summary.hits.count,
        "misses": summary.hits.total - summary.hits.count,
        "false_alarms": summary.false_alarms.count,
        "false_alarms_per_hour": summary.false_alarms_per_hour,
        "hit_rate": summary.hits.model_dump(),
        "false_alarm_rate": summary.false_alarms.model_dump(),
        "hits_by_kind": {kind: hits.model_dump() for kind, hits in summary.hits_by_kind.items()},
        "auc": summary.auc,
        "rows": [
            {
                "line": each.case.line,
                "people": each.people,
                "top_score": each.top_score,
                "alarm_s": each.alarm_s,
            }
            for each in results
        ],
        "differing": differing_rows(results),
    }


def as_html(title: str, results: Sequence[EvaluationResult]) -> str:
    """Return a page with every differing row, its pictures and its evidence. It loads nothing else."""
    environment = Environment(autoescape=True, undefined=StrictUndefined)
    environment.filters["base64"] = lambda jpeg: base64.b64encode(jpeg).decode()
    return environment.from_string(_TEMPLATE.read_text(encoding="utf-8")).render(
        title=title, figures=summary_lines(results), differing=[each for each in results if each.differences]
    )


def _count(counted: Rate) -> str:
    return f"{counted.count} of {counted.total}"


def _interval(counted: Rate) -> str:
    return f" (95 % interval {counted.low * 100:.0f} to {counted.high * 100:.0f} %)" if counted.total else ""
