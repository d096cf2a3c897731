"""Formats inspections for a terminal or a program."""

import json
import sys
from collections.abc import Sequence

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hearthwatch.inspection.answer_validation import confidence_of, is_detected, words_in
from hearthwatch.inspection.results import Inspection, Span


class LiveAnswer:
    """Prints an answer while the model is still writing it."""

    def __init__(self) -> None:
        self.shown = ""

    def show(self, text: str) -> None:
        """Print what is new in the text. An answer that starts over does so on a new line."""
        sys.stdout.write(text.removeprefix(self.shown) if text.startswith(self.shown) else f"\n{text}")
        sys.stdout.flush()
        self.shown = text


def inspections_as_json(results: Sequence[Inspection]) -> str:
    """Format one result as a JSON object, or several as a list under `results`."""
    dumps = [result.model_dump(mode="json") for result in results]
    return json.dumps(dumps[0] if len(dumps) == 1 else {"results": dumps}, indent=2)


def print_inspections(results: Sequence[Inspection], live: LiveAnswer | None) -> None:
    """Print one answer with its cost, or several side by side."""
    if len(results) > 1:
        table = Table(*(Text(result.model or "no answer").markup for result in results), expand=True)
        table.add_row(*(Text("\n".join(_answer_lines(result))) for result in results), end_section=True)
        table.add_row(*(Text("\n".join(_footnotes(result))) for result in results))
        Console().print(table)
    elif results[0].status != "not_inspected":
        typer.echo("" if live and live.shown else "\n".join(_answer_lines(results[0])))
        typer.echo("\n".join(_footnotes(results[0])), err=True)


def _answer_lines(result: Inspection) -> list[str]:
    if result.status == "not_inspected":
        return ["Not inspected"]
    if result.findings:
        return [_span_line(span) for span in result.findings]
    if result.answer is None:
        return [result.text]
    lines = []
    for name, value in result.answer.items():
        if isinstance(value, dict) and "detected" in value:
            where = f" in picture {value['picture']}" if value.get("picture") else ""
            sure = "" if (confidence := confidence_of(value)) is None else f" ({confidence:.0%} sure)"
            verdict = f"DETECTED{where}" if is_detected(value) else "not detected"
            lines.append(f"{name}: {verdict}{sure}. {' '.join(words_in(value))}")
        else:
            lines.append(
                f"{name}: {value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)}"
            )
    return lines


def _span_line(span: Span) -> str:
    when = "" if span.start_s is None or span.end_s is None else f" {span.start_s:.1f}–{span.end_s:.1f} s"
    return f"{span.source}{when}: {span.finding}{f'. {span.reasoning}' if span.reasoning else ''}"


def _footnotes(result: Inspection) -> list[str]:
    facts = [result.model or "", f"{len(result.pictures)} picture{'s' * (len(result.pictures) != 1)}"]
    facts += [f"{result.pictures_left_out} more not seen"] if result.pictures_left_out else []
    facts += [f"{result.latency_s:.1f} s"]
    if result.tokens_per_s:
        tokens = f"{result.prompt_tokens} tokens in, {result.completion_tokens} out"
        facts += [tokens, f"{result.tokens_per_s:.1f} tokens/s"]
    lines, guard = [" · ".join(filter(None, facts))], result.guard
    if guard.status != "unchecked":
        named = [f"{each.code} {each.name}" for each in guard.categories] + [
            f'"{word}"' for word in guard.words
        ]
        lines.append(f"Guard: {guard.status}, by {guard.tier}{': ' if named else ''}{', '.join(named)}")
    elif guard.tier:
        lines.append("Guard: unchecked. It found no listed word, which does not make the answer safe")
    return [*lines, guard.note] if guard.note else lines
