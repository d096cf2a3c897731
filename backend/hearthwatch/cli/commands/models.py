"""`hearthwatch models`: lists, downloads and calibrates models."""

import json
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hearthwatch.cli.commands.analyze import check_readable, load_detector
from hearthwatch.cli.options import Detector
from hearthwatch.domain.errors import InputError, ModelMissingError

if TYPE_CHECKING:
    from hearthwatch.models.catalogue import Job, ModelCache, ModelSpec
    from hearthwatch.runtime.config.settings import Settings
    from hearthwatch.runtime.offline.calibration import Measurement
    from hearthwatch.runtime.offline.cases import EvaluationCase

EXIT_NEEDS_TORCH = 3
_CHOSEN_JOBS: "tuple[Job, ...]" = ("language", "vision", "image")

app = typer.Typer(help="List, download and calibrate models.", no_args_is_help=True)


def _model_cache() -> "ModelCache":
    from hearthwatch.models.catalogue import ModelCache, default_folder

    return ModelCache(default_folder())


@app.command("list")
def list_models() -> None:
    """Show the catalogue, what is installed, and what suits this machine."""
    from rich.console import Console
    from rich.filesize import decimal
    from rich.table import Column, Table

    model_cache = _model_cache()
    suited = [model_cache.fitting(job) for job in _CHOSEN_JOBS]
    cut_short = model_cache.cut_short()
    table = Table(Column("Name", no_wrap=True), "Job", "Size", "Memory", "State", "What it is", box=None)
    for entry in model_cache.entries:
        state = "installed" if model_cache.installed(entry.name) else "suggested" if entry in suited else ""
        state = "cut short" if entry.name in cut_short else state
        memory = f"{entry.memory_gb:g} GB{' GPU' if entry.needs_gpu else ''}" if entry.memory_gb else ""
        size = decimal(entry.size_bytes) if entry.size_bytes else ""
        table.add_row(entry.name, ", ".join(entry.jobs), size, memory, state, entry.description)
    Console().print(table)
    machine = model_cache.machine
    typer.echo(
        f"\nModels have {machine.gflops:.0f} GFLOPS and {machine.gpu_memory_gb:.0f} GB of GPU memory here:"
    )
    for entry in model_cache.entries:
        if entry.files and set(_CHOSEN_JOBS) & set(entry.jobs):
            typer.echo(f"  {entry.name}: {model_cache.suitability(entry)}")
    if machine.llama_problem:
        typer.echo(machine.llama_problem)
    typer.echo(f"\nSizes are approximate. Models are kept in {model_cache.folder}")


@app.command()
def pull(
    names: Annotated[
        list[str],
        typer.Argument(
            help="Names from the list; or detector, image, vision or language, for what suits this machine."
        ),
    ],
) -> None:
    """Download models and print their paths. A stopped download resumes, and a cut file is fetched again."""
    from hearthwatch.cli.render.progress import download_bar

    model_cache = _model_cache()
    pulled: list[ModelSpec] = []
    for name in names:
        if name == "minilm":  # An earlier release had it, and scripts may still ask for it.
            typer.echo("minilm is no longer needed: the image model serves the search.", err=True)
            continue
        try:
            with download_bar(name) as on_progress:
                paths = _pull(model_cache, name, on_progress)
        except ModelMissingError as error:
            typer.echo(str(error), err=True)
            raise typer.Exit(EXIT_NEEDS_TORCH) from None
        typer.echo("\n".join(map(str, paths)))
        pulled += [entry for entry in model_cache.entries if model_cache.paths(entry.name) == paths]
    for name in _needed_by(pulled, model_cache):
        typer.echo(f"Downloading {name}, which is needed too.", err=True)
        with download_bar(name) as on_progress:
            model_cache.pull(name, on_progress)


def _needed_by(models: Sequence["ModelSpec"], model_cache: "ModelCache") -> list[str]:
    """Name what else the models need, so that they then work on a machine that downloads nothing."""
    from hearthwatch.models.catalogue import LLAMA_CPP, TEXT_MODEL

    needed = []
    if any("vision" in model.jobs for model in models) and not model_cache.installed(TEXT_MODEL):
        needed.append(TEXT_MODEL)
    if any(model.is_gguf for model in models) and model_cache.llama().lacks_wheel:
        needed.append(LLAMA_CPP)
    return needed


@app.command()
def calibrate(
    table: Annotated[Path | None, typer.Argument(help="As for `evaluate`.")] = None, detector: Detector = None
) -> None:
    """Have the language model sit its exam; or measure the vision model on a table's harmless rows."""
    import asyncio

    from hearthwatch.inspection.window_questions import fit_calibration
    from hearthwatch.models.calibration import save_calibration
    from hearthwatch.runtime.config.loader import load_settings
    from hearthwatch.runtime.offline.cases import read_table

    if table is None:
        asyncio.run(_examine(load_settings()))
        return
    cases = list({case.job.path: case for case in read_table(table) if case.is_harmless}.values())
    for case in cases:
        check_readable(case.job.path)
    measured = asyncio.run(_measure(load_settings(detector=detector), cases))
    calibration = fit_calibration(each.log_odds for each in measured)
    path = save_calibration(_model_cache(), measured[0].model, calibration)
    for question, mean_and_deviation in calibration.items():
        typer.echo(f"{json.dumps(question)} = {list(mean_and_deviation)}")
    typer.echo(f"Measured {measured[0].model} on {len(measured)} clips, and saved this in {path}", err=True)


async def _examine(settings: "Settings") -> None:
    from hearthwatch.analysis.exam.results import is_right, mark
    from hearthwatch.runtime.offline.exam import sit_exam

    scores = {}
    async for question, score in sit_exam(settings):
        scores[question.name], (low, high) = score, question.right
        verdict = "right" if is_right(question, score) else f"wrong, not {low} to {high}"
        typer.echo(f"{question.name}: {'no usable reply' if score is None else score} ({verdict})")
    marks = mark(scores)
    typer.echo(
        f"The model has {marks.grade}: {marks.right} of {marks.questions} right. "
        f"Alarms missed: {marks.alarms_missed}. False alarms: {marks.false_alarms}."
    )


async def _measure(settings: "Settings", cases: Sequence["EvaluationCase"]) -> list["Measurement"]:
    from hearthwatch.cli.render.progress import progress_bars
    from hearthwatch.runtime.offline.calibration import measure, questions_in_use
    from hearthwatch.runtime.offline.file_analysis import open_file_analysis

    with progress_bars() as bars:
        async with open_file_analysis(settings) as analysis:
            await load_detector(analysis, bars)
            questions = await questions_in_use(analysis)
            measured = [
                await measure(analysis, case, questions)
                for case in bars.track(cases, description="Measuring")
            ]
    return list(filter(None, measured))


def _pull(model_cache: "ModelCache", name: str, on_progress: Callable[[int, int], None]) -> tuple[Path, ...]:
    from hearthwatch.models.catalogue import ensure_detector, ensure_sample

    if name == "detector":
        from hearthwatch.perception.detection.factory import has_gpu
        from hearthwatch.runtime.config.loader import load_settings

        say = partial(typer.echo, err=True)
        if chosen := load_settings().detector:
            return (_whole_detector(model_cache, chosen, on_progress),)
        return (ensure_detector(model_cache, gpu=has_gpu(), say=say, on_progress=on_progress),)
    if name == "sample":
        return (ensure_sample(model_cache, on_progress),)
    if job := next((each for each in _CHOSEN_JOBS if each == name), None):
        entry = model_cache.fitting(job)
        if entry and not entry.architecture:  # The wheel may turn out not to run on this processor.
            model_cache.llama(may_download=True)
            entry = model_cache.fitting(job)
        if entry is None:
            smallest = model_cache.smallest(job)
            why = model_cache.objection(smallest) or "too much beside the vision model"
            raise InputError(
                f"No {job} model suits this machine. You can pull {smallest.name} ({why}) by name"
            )
        name = entry.name
    return model_cache.pull(name, on_progress)


def _whole_detector(model_cache: "ModelCache", chosen: Path, on_progress: Callable[[int, int], None]) -> Path:
    """Check the detector that the settings name, and fetch it if it is one of the catalogue's files."""
    from hearthwatch.models.integrity import is_cut_short

    for entry in model_cache.entries:
        if chosen.absolute() in model_cache.paths(entry.name):
            model_cache.pull(entry.name, on_progress)
    if not chosen.exists() or any(map(is_cut_short, [chosen, *chosen.glob("*.xml")])):
        fault = "is cut short" if chosen.exists() else "does not exist"
        raise InputError(
            f"HEARTHWATCH_DETECTOR names {chosen}, which {fault}. Replace it, or unset the setting"
        )
    return chosen
