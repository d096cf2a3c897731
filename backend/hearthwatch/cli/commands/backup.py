"""`hearthwatch backup`, `restore` and `recover`."""

from collections.abc import Awaitable, Callable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hearthwatch.cli.options import DataDir
from hearthwatch.domain.errors import InputError

if TYPE_CHECKING:
    from hearthwatch.runtime.config.settings import Settings
    from hearthwatch.store.maintenance.backup import BackupContents, BackupStats, OnFile


def backup(
    file: Annotated[Path, typer.Argument(help="A new ZIP file, or a folder to make one in.")] = Path(),
    media: Annotated[bool, typer.Option(help="With pictures and clips.")] = True,
    data_dir: DataDir = None,
) -> None:
    """Save events, set-up and media to one file. Hearthwatch may go on running."""
    from hearthwatch.runtime.config.loader import load_settings
    from hearthwatch.store.maintenance.backup import back_up

    settings = load_settings(data_dir=data_dir)
    if file.is_dir():
        file /= f"hearthwatch-{datetime.now().astimezone():%Y-%m-%d-%H%M%S}.zip"
    if file.exists():
        raise InputError(f"{file}: already exists")
    if not file.parent.is_dir():
        raise InputError(f"{file.parent}: there is no such folder")
    if settings.database_url is None and not (settings.data_dir / "hearthwatch.db").exists():
        raise InputError(f"{settings.data_dir}: holds no Hearthwatch data")
    _refuse_if_damaged(settings)
    stats = _run(settings, media, lambda data, on_file: back_up(data, file, on_file))
    typer.echo(
        f"Saved {_in_words(stats, 'had been deleted')} to {file}. "
        "Keep it private: it holds the cameras' passwords."
    )


def restore(
    file: Annotated[Path, typer.Argument(help="What `backup` made.")],
    tokens: Annotated[bool, typer.Option(help="Its tokens work again, also those revoked since.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Fill a new data folder, or the empty database at DATABASE_URL, from a backup."""
    from hearthwatch.runtime.config.loader import load_settings
    from hearthwatch.runtime.storage_factory import create_database, make_private
    from hearthwatch.store.maintenance import backup

    settings = load_settings(data_dir=data_dir)
    make_private(settings.data_dir, database_file := create_database(settings).file)
    if database_file and database_file.stat().st_size:
        _refuse_if_damaged(settings)
    stats = _run(
        settings,
        True,
        lambda data, on_file: backup.restore(file, data, settings.data_dir, on_file, with_tokens=tokens),
    )
    access = "Everyone must sign in again" + ("" if tokens else ", and programs need new tokens")
    typer.echo(f"Restored {_in_words(stats, 'were not in the backup')}. {access}.")


def recover(
    file: Annotated[Path | None, typer.Argument(help="A backup. Default: the data folder's newest.")] = None,
    data_dir: DataDir = None,
) -> None:
    """Rebuild a damaged database from a backup and from what can still be read of it."""
    import asyncio

    from hearthwatch.runtime.config.loader import load_settings
    from hearthwatch.runtime.repair import repair_on_request

    typer.echo(asyncio.run(repair_on_request(load_settings(data_dir=data_dir), file)))


def _refuse_if_damaged(settings: "Settings") -> None:
    import asyncio

    from hearthwatch.runtime.storage_factory import create_database, refuse_if_damaged

    asyncio.run(refuse_if_damaged(settings, create_database(settings), within_s=None))


def _run(
    settings: "Settings", with_media: bool, work: "Callable[[BackupContents, OnFile], Awaitable[BackupStats]]"
) -> "BackupStats":
    import asyncio
    from contextlib import aclosing

    from hearthwatch.cli.render.progress import progress_bar
    from hearthwatch.runtime.storage_factory import backup_contents, create_database

    async def run() -> "BackupStats":
        with progress_bar("Copying") as on_file:
            async with aclosing(create_database(settings)) as database:
                return await work(backup_contents(settings, database, with_media=with_media), on_file)

    return asyncio.run(run())


def _in_words(stats: "BackupStats", why_gone: str) -> str:
    from hearthwatch.domain.text import counted

    gone = f" ({stats.files_gone} more {why_gone})" if stats.files_gone else ""
    return f"{counted(stats.events, 'event')} and {counted(stats.files, 'media file')}{gone}"
