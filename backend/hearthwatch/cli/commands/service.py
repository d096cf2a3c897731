"""`hearthwatch service`."""

import os
from pathlib import Path

import typer

from hearthwatch.cli.options import DataDir, Host, Port
from hearthwatch.domain.errors import InputError

app = typer.Typer(
    help="Start Hearthwatch at boot and after a crash.", no_args_is_help=True, rich_markup_mode=None
)

# These say where programs, models and certificates are found, and a service inherits none of them.
_PASSED_ON = ("PATH", "XDG_CACHE_HOME", "XDG_DATA_HOME", "HEARTHWATCH_CONFIG", "FORWARDED_ALLOW_IPS")
_PASSED_ON_BY_PREFIX = ("HF_", "AWS_", "SSL_CERT_")


@app.command()
def install(port: Port = None, host: Host = None, data_dir: DataDir = None) -> None:
    """Install and start a systemd service for this user, with the settings that apply here and now."""
    from hearthwatch.runtime.command_line import command_line
    from hearthwatch.runtime.config.loader import load_settings
    from hearthwatch.runtime.config.settings import Settings, env_var_name
    from hearthwatch.runtime.storage_factory import is_data_folder_locked
    from hearthwatch.runtime.systemd import UNIT_NAME, Unit

    if os.environ.get("SUDO_USER", "root") != "root":
        raise InputError("Run this without sudo, so that the service runs as you and finds your data")
    settings = load_settings(port=port, host=host, data_dir=data_dir)
    flags = {"--host": host, "--port": port, "--data-dir": data_dir and settings.data_dir}
    arguments = [word for flag, value in flags.items() if value is not None for word in (flag, str(value))]
    names = {*map(env_var_name, Settings.model_fields), *_PASSED_ON}
    environment = {
        name: value
        for name, value in os.environ.items()
        if name in names or name.startswith(_PASSED_ON_BY_PREFIX) or name.upper().endswith("_PROXY")
    }
    unit = Unit.of_this_user()
    is_running_by_hand = not unit.path.exists() and is_data_folder_locked(settings)
    unit.write(arguments, Path.cwd(), environment)
    unit.enable()
    typer.echo(f"Installed {unit.path}. Hearthwatch now starts at boot and after a crash.")
    if is_running_by_hand:
        typer.echo("It is running in a terminal too. End it there with Ctrl-C, and the service takes over.")
    typer.echo(
        f"The page is at {settings.page_url}, and `{command_line(settings, 'link')}` prints a sign-in link."
    )
    typer.echo(f"Its log: {' '.join(('journalctl', *unit.scope, '--unit', UNIT_NAME))}")


@app.command()
def uninstall() -> None:
    """Stop the service and remove it. The data stays."""
    from hearthwatch.runtime.systemd import Unit

    unit = Unit.of_this_user()
    if not unit.path.exists():
        raise InputError(f"There is no service to remove at {unit.path}")
    unit.remove()
    typer.echo("The service is removed. Nothing watches the house until Hearthwatch is started again.")
