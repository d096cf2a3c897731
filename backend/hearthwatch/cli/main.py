"""The entry point of `hearthwatch`."""

import logging
import sys
from typing import Annotated

import typer

from hearthwatch.cli.commands import (
    analyze,
    backup,
    doctor,
    evaluate,
    experiments,
    fit,
    inspect,
    models,
    serve,
    service,
    sqs_worker,
)
from hearthwatch.domain.errors import HearthwatchError, InputError, NotFoundError

EXIT_FAULT = 1
EXIT_BAD_INPUT = 2

app = typer.Typer(
    help="Watches a home's cameras and says which moments matter, and why.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,  # They would print local variables, secrets among them.
)
for command in (
    serve.serve,
    serve.link,
    analyze.analyze,
    evaluate.evaluate,
    fit.fit,
    inspect.inspect,
    sqs_worker.sqs_worker,
    doctor.doctor,
    backup.backup,
    backup.restore,
    backup.recover,
):
    app.command()(command)
app.add_typer(models.app, name="models")
app.add_typer(service.app, name="service")
app.add_typer(experiments.app, name="experiments")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"hearthwatch {version('hearthwatch')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line. An expected error becomes one line on standard error and an exit code."""
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    try:
        app(prog_name="hearthwatch")
    except HearthwatchError as error:
        typer.echo(" ".join(str(error).splitlines()), err=True)
        sys.exit(EXIT_BAD_INPUT if isinstance(error, InputError | NotFoundError) else EXIT_FAULT)
