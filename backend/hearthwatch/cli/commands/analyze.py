"""`hearthwatch analyze`: scores videos and stills."""

import gc
import signal
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from hearthwatch.cli.options import DataDir, Detector, Json, Threads
from hearthwatch.domain.errors import InputError

if TYPE_CHECKING:
    from rich.progress import Progress

    from hearthwatch.domain.cameras import Mounting
    from hearthwatch.domain.frames import Frame
    from hearthwatch.domain.tracks import TrackedObject
    from hearthwatch.runtime.config.settings import Settings
    from hearthwatch.runtime.offline.file_analysis import FileAnalysis, FileJob, FileResult

EXIT_INTERRUPTED = 130
STOP_TIMEOUT_S = 4


class ModeName(StrEnum):
    HOME = "home"
    NIGHT = "night"
    AWAY = "away"


def analyze(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Videos and stills.", readable=False)
    ],
    as_json: Json = False,
    at: Annotated[
        str | None,
        typer.Option(help="The household's local time at the first frame: 2026-01-13T02:00. Default: now."),
    ] = None,
    mode: Annotated[ModeName, typer.Option(case_sensitive=False)] = ModeName.HOME,
    zone: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND[=x,y,x,y,…]",
            help="public, yard, driveway, entry, indoor or ignore; corners from 0 to 1. May be repeated.",
        ),
    ] = None,
    rotate: Annotated[
        str, typer.Option(metavar="90|180|270", help="Turn the picture clockwise.", show_default=False)
    ] = "0",
    aspect: Annotated[
        str | None,
        typer.Option(metavar="W:H", help="Stretch the turned picture to this shape, such as 16:9."),
    ] = None,
    pans: Annotated[bool, typer.Option("--pans", help="The camera turns by itself.")] = False,
    detector: Detector = None,
    threads: Threads = None,
    tracks_out: Annotated[Path | None, typer.Option(help="Write people's boxes here, in MOT format.")] = None,
    save: Annotated[bool, typer.Option("--save", help="Keep the events in the timeline.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Score videos and stills."""
    import asyncio

    from hearthwatch.domain.cameras import parse_mounting
    from hearthwatch.domain.home import Mode
    from hearthwatch.domain.zones import Zone
    from hearthwatch.runtime.config.loader import load_settings
    from hearthwatch.runtime.offline.file_analysis import FileJob

    if tracks_out and len(files) > 1:
        raise InputError("--tracks-out takes the tracks of one file")
    zones = [Zone.parse(text) for text in zone or ()]
    mounting = parse_mounting(rotate, aspect)
    jobs = [
        FileJob(path, parse_time(at) if at else None, Mode(mode), zones, mounting, pans) for path in files
    ]
    settings = load_settings(detector=detector, threads=threads, data_dir=data_dir)
    raise typer.Exit(
        asyncio.run(analyze_files(settings, jobs, as_json=as_json, tracks_out=tracks_out, save=save))
    )


def parse_time(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"--at {text!r}: give a date and time such as 2026-01-13T02:00") from None
    if not 1971 <= moment.year < 9000:
        raise InputError(f"--at {text!r}: the year must lie between 1971 and 8999")
    return moment


async def analyze_files(
    settings: "Settings", jobs: Sequence["FileJob"], *, as_json: bool, tracks_out: Path | None, save: bool
) -> int:
    """Analyse the files and return the exit code. After Ctrl-C, what was read is still scored."""
    import asyncio

    from hearthwatch.cli.render.events import events_as_json, print_events
    from hearthwatch.cli.render.progress import progress_bars
    from hearthwatch.runtime.offline.file_analysis import open_file_analysis

    for job in jobs:  # A slip in the last name should not cost the time of all the others.
        await asyncio.to_thread(check_readable, job.path)
    results: list[FileResult] = []
    interrupted = finished = False
    with _tracks_file(tracks_out, jobs) as tracks, progress_bars() as bars:
        try:
            async with asyncio.timeout(None) as deadline, open_file_analysis(settings, save=save) as analysis:

                def interrupt() -> None:
                    nonlocal interrupted
                    if not (interrupted or finished):  # A deadline that has been left cannot be moved.
                        deadline.reschedule(asyncio.get_running_loop().time() + STOP_TIMEOUT_S)
                    interrupted = True
                    analysis.stop()

                for number in (signal.SIGINT, signal.SIGTERM):
                    asyncio.get_running_loop().add_signal_handler(number, interrupt)
                await load_detector(analysis, bars)
                gc.freeze()  # Or each full collection would walk through the libraries.
                for job in jobs:
                    if not interrupted:
                        results.append(await _analyze(analysis, job, bars, tracks))
        except TimeoutError:
            if not interrupted:
                raise
        finally:
            finished = True
    if as_json:
        typer.echo(events_as_json(results))
    else:
        print_events(jobs, results)
    _warn_of_missing_frames(jobs, results)
    if interrupted:
        typer.echo("Interrupted: this is not the whole result.", err=True)
        return EXIT_INTERRUPTED
    if damaged := [str(result.damage) for result in results if result.damage]:
        raise InputError("; ".join(damaged))
    return 0


def _warn_of_missing_frames(jobs: Sequence["FileJob"], results: Sequence["FileResult"]) -> None:
    for job, result in zip(jobs, results, strict=False):
        if seconds := result.concealed_s:
            warning = f"frames are lost; {seconds:.1f} s were decoded without them, and may be smeared"
            typer.echo(f"{job.path}: {warning}", err=True)
        if result.private_from_s is not None:
            typer.echo(f"{job.path}: the camera is private at {result.private_from_s:.0f} s", err=True)


def check_readable(path: Path) -> None:
    """Raise MediaError unless the file's first frame can be read."""
    from hearthwatch.video.files import read_file

    next(read_file(path), None)


async def load_detector(analysis: "FileAnalysis", bars: "Progress") -> None:
    from hearthwatch.threads import in_daemon_thread

    bar = bars.add_task("Loading the detector", total=None)
    perception = analysis.container.perception
    await in_daemon_thread(
        lambda: perception.detector(lambda done, total: bars.update(bar, completed=done, total=total))
    )
    bars.remove_task(bar)


async def _analyze(
    analysis: "FileAnalysis", job: "FileJob", bars: "Progress", tracks: TextIO | None
) -> "FileResult":
    import asyncio

    from hearthwatch.cli.render.events import mot_lines
    from hearthwatch.domain.tracks import Label
    from hearthwatch.perception.mounting_hints import MountingCheck
    from hearthwatch.video.files import duration_s

    bar = bars.add_task(job.path.name, total=await asyncio.to_thread(duration_s, job.path))

    lines: list[tuple[int, str]] = []
    mounting_check = MountingCheck(job.mounting)

    def on_frame(frame: "Frame", tracked_objects: Sequence["TrackedObject"]) -> None:
        bars.update(bar, completed=frame.t_s)
        mounting_check.add(frame, tracked_objects)
        if tracks:
            people = (seen for seen in tracked_objects if seen.label is Label.PERSON)
            lines.extend(line for seen in people for line in mot_lines(frame, seen))

    try:
        result = await analysis.analyze(job, on_frame)
    finally:
        if tracks:  # A track's first boxes arrive only when it is confirmed, so the lines need sorting.
            tracks.writelines(text for _, text in sorted(lines))
    detector = analysis.container.perception.detector
    _warn_of_mounting(job, await asyncio.to_thread(lambda: mounting_check.suggestion(detector())))
    return result


def _warn_of_mounting(job: "FileJob", suggested: "Mounting") -> None:
    if suggested != job.mounting:
        fault = "squeezed" if suggested.rotate == job.mounting.rotate else "turned"
        options = f" --rotate {suggested.rotate}" if suggested.rotate or job.mounting.rotate else ""
        options += f" --aspect {suggested.aspect}" if suggested.aspect else ""
        typer.echo(f"Warning: {job.path} looks {fault}, so people may be missed. Try{options}", err=True)


@contextmanager
def _tracks_file(path: Path | None, jobs: Sequence["FileJob"]) -> Iterator[TextIO | None]:
    if path and path.exists() and path.samefile(jobs[0].path):
        raise InputError(f"{path}: --tracks-out would overwrite the video")
    with ExitStack() as stack:
        try:
            file = stack.enter_context(path.open("w")) if path else None
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        yield file
