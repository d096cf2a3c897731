"""`hearthwatch evaluate`: a table of files and expectations, through the real pipeline."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hearthwatch.cli.commands.analyze import check_readable, load_detector
from hearthwatch.cli.options import Detector, Json, Threads
from hearthwatch.domain.errors import InputError

if TYPE_CHECKING:
    from hearthwatch.runtime.config.settings import Settings
    from hearthwatch.runtime.offline.cases import EvaluationCase
    from hearthwatch.runtime.offline.evaluation import EvaluationResult

Table = Annotated[Path, typer.Argument(help="With the columns file, at, options, people and top_score.")]


def evaluate(
    table: Table,
    as_json: Json = False,
    models: Annotated[
        bool, typer.Option(help="Ask the image, vision and language models, if there are any.")
    ] = True,
    html: Annotated[
        Path | None, typer.Option(help="Write a page with every miss and false alarm, and its pictures.")
    ] = None,
    cache: Annotated[
        Path | None,
        typer.Option(
            help="Keep tracks, embeddings and answers in this folder, and replay those that it has."
        ),
    ] = None,
    detector: Detector = None,
    threads: Threads = None,
) -> None:
    """Compare scores with a table of expectations. Exits with 1 if a row differs."""
    import asyncio

    from hearthwatch.cli.render import evaluation as render
    from hearthwatch.runtime.config.loader import load_settings
    from hearthwatch.runtime.offline.cases import read_table

    cases, settings = read_table(table), load_settings(detector=detector, threads=threads)
    for case in cases:
        check_readable(case.job.path)
    if html:
        _check_writable(html)  # Before the run, which may take an hour.
    if not models:
        none = dict.fromkeys(("nemotron_url", "vllm_url", "llava_model"))
        settings = settings.model_copy(update=none | {"embedded_models": "none"})
    results = asyncio.run(_replay(settings, cases, cache, models) if cache else _run(settings, cases))
    differing = render.differing_rows(results)
    if as_json:
        typer.echo(json.dumps(render.as_json(results)))
    else:
        for title, differences in differing.items():
            typer.echo(f"Differs: {title}: {'; '.join(differences)}")
        typer.echo("\n".join(render.summary_lines(results)))
    if html:
        try:
            html.write_text(render.as_html(table.name, results), encoding="utf-8")
        except OSError as error:
            raise InputError(f"{html}: {error.strerror}") from None
    raise typer.Exit(1 if differing else 0)


def _check_writable(page: Path) -> None:
    if page.suffix.lower() not in (".html", ".htm"):  # A slip must not overwrite the table or a clip.
        raise InputError(f"{page}: the page's name must end in .html")
    try:
        page.open("a").close()
    except OSError as error:
        raise InputError(f"{page}: {error.strerror}") from None


async def _run(settings: "Settings", cases: Sequence["EvaluationCase"]) -> list["EvaluationResult"]:
    from hearthwatch.cli.render.progress import progress_bars
    from hearthwatch.runtime.offline.evaluation import evaluate_case
    from hearthwatch.runtime.offline.file_analysis import open_file_analysis

    with progress_bars() as bars:
        async with open_file_analysis(settings) as analysis:
            await load_detector(analysis, bars)
            return [
                await evaluate_case(analysis, case) for case in bars.track(cases, description="Evaluating")
            ]


async def _replay(
    settings: "Settings", cases: Sequence["EvaluationCase"], cache: Path, with_models: bool
) -> list["EvaluationResult"]:
    from hearthwatch.cli.render.progress import progress_bars
    from hearthwatch.context.sources.weights import shipped_weights
    from hearthwatch.runtime.offline.file_analysis import open_file_analysis
    from hearthwatch.runtime.offline.recordings import RecordingCache
    from hearthwatch.runtime.offline.replay import Recorder, replay, without_models

    weights = shipped_weights()
    with progress_bars() as bars:
        async with open_file_analysis(settings, waits_for_models=False) as analysis:
            bar = bars.add_task("Evaluating", total=len(cases))
            recorder = Recorder(analysis, RecordingCache(cache), lambda: bars.advance(bar))
            recordings = [each async for each in recorder.recordings(cases, weights)]
    return [
        replay(case, recording if with_models else without_models(recording), weights)
        for case, recording in zip(cases, recordings, strict=True)
    ]
