"""`hearthwatch fit`: every weight and threshold, from tables of labelled files."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hearthwatch.cli.commands.analyze import load_detector
from hearthwatch.cli.options import Detector, Threads
from hearthwatch.domain.errors import InputError, ModelMissingError

if TYPE_CHECKING:
    from hearthwatch.context.sources.weights import Weights
    from hearthwatch.runtime.config.settings import Settings
    from hearthwatch.runtime.offline.cases import EvaluationCase
    from hearthwatch.runtime.offline.evaluation import EvaluationResult


def fit(
    tables: Annotated[list[Path], typer.Argument(help="As for `evaluate`, with the columns kind and group.")],
    cache: Annotated[Path, typer.Option(help="The folder for the files' recordings, as for `evaluate`.")],
    write: Annotated[Path | None, typer.Option(help="Write the weights to this .toml file.")] = None,
    detector: Detector = None,
    threads: Threads = None,
) -> None:
    """Fit every weight and threshold, and report on groups of files that the fit has left out."""
    import asyncio

    from hearthwatch.cli.render import evaluation as render
    from hearthwatch.runtime.config.loader import load_settings
    from hearthwatch.runtime.offline.cases import read_table

    if write and (write.suffix != ".toml" or not write.parent.is_dir()):
        raise InputError(f"{write}: must be a .toml file in a folder that exists")
    by_table = {table: read_table(table) for table in tables}
    cases = [case for its in by_table.values() for case in its]
    weights, results = asyncio.run(_run(load_settings(detector=detector, threads=threads), cases, cache))
    for table, its in by_table.items():
        for part in dict.fromkeys(case.part for case in its):
            typer.echo(f"{table} {part}".strip())
            own = [result for result in results if result.case in its and result.case.part == part]
            typer.echo("\n".join(f"  {line}" for line in render.summary_lines(own)))
    typer.echo("All, each group judged by a fit that left it out")
    typer.echo("\n".join(f"  {line}" for line in render.summary_lines(results)))
    wrong = {
        "Missed": [each for each in results if each.case.is_threat and not each.alarmed],
        "False alarms": [each for each in results if each.case.is_harmless and each.alarmed],
    }
    for title, its_results in wrong.items():
        typer.echo(f"  {title}: {', '.join(each.case.job.path.stem for each in its_results) or 'none'}")
    if write:
        write.write_text(weights.as_toml(), "utf-8")


async def _run(
    settings: "Settings", cases: Sequence["EvaluationCase"], cache: Path
) -> "tuple[Weights, list[EvaluationResult]]":
    from hearthwatch.cli.render.progress import progress_bars
    from hearthwatch.context.sources.weights import shipped_weights
    from hearthwatch.runtime.offline import fitting
    from hearthwatch.runtime.offline.file_analysis import open_file_analysis
    from hearthwatch.runtime.offline.recordings import RecordingCache
    from hearthwatch.runtime.offline.replay import Recorder, replay, rescored

    with progress_bars() as bars:
        async with open_file_analysis(settings, waits_for_models=False) as analysis:
            if (scorer := analysis.container.image.scorer) is None:
                raise ModelMissingError("A fit needs the image model: run `hearthwatch models pull image`")
            await load_detector(analysis, bars)
            bar = bars.add_task("Recording", total=len(cases))
            recorder = Recorder(analysis, RecordingCache(cache), lambda: bars.advance(bar))
            recordings = [each async for each in recorder.recordings(cases, shipped_weights())]
            clips, results = list(map(fitting.Clip, cases, recordings)), []
            for others, left_out in bars.track(list(fitting.folds(clips)), description="Fitting"):
                fitted = fitting.fit(others, scorer)
                for case, recording in left_out:
                    answered = await recorder.answered(
                        case, rescored(recording, fitted.scorer), fitted.weights
                    )
                    results.append(replay(case, answered, fitted.weights))
            return fitting.fit(clips, scorer).weights, results
