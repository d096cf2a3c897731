"""`hearthwatch serve` and `hearthwatch link`."""

import logging
import os
from typing import TYPE_CHECKING, Annotated

import typer

from hearthwatch.cli.options import DataDir, Host, Port
from hearthwatch.domain.states import Role

if TYPE_CHECKING:
    from hearthwatch.runtime.service import Service
    from hearthwatch.store.db.database import Database


def serve(
    port: Port = None,
    host: Host = None,
    data_dir: DataDir = None,
    role: Annotated[list[Role] | None, typer.Option(help="May be repeated. Default: all.")] = None,
    sample: Annotated[bool, typer.Option("--sample", help="On the first run, add a sample camera.")] = False,
) -> None:
    """Watch the cameras and serve the page."""
    import asyncio

    from hearthwatch.api import server
    from hearthwatch.runtime.command_line import command_line
    from hearthwatch.runtime.config.loader import load_settings
    from hearthwatch.runtime.page_address import record_served_url
    from hearthwatch.runtime.sample_camera import add_sample_camera
    from hearthwatch.runtime.systemd import ServiceManager
    from hearthwatch.runtime.workers.tasks import LOG_FORMAT, limit_heap_waste

    limit_heap_waste()
    logging.basicConfig(format=LOG_FORMAT, force=True)

    async def on_ready(service: "Service") -> None:
        container = service.container
        if sample:
            await add_sample_camera(container)
        if Role.API in service.roles:
            await record_served_url(container.settings, container.database)
        if Role.API in service.roles and ServiceManager().is_present:  # A link would stay in the journal.
            command = command_line(container.settings, "link")
            typer.echo(f"Hearthwatch is running. `{command}` signs you in at {container.address.url()}")
        elif Role.API in service.roles:
            sign_in = await _new_link(container.settings.page_url, container.database)
            typer.echo(f"Hearthwatch is running. Sign in: {sign_in}")
            if (url := container.address.url()) != container.settings.page_url:
                typer.echo(f"On another device, begin that link with {url}")
        else:
            typer.echo(f"Hearthwatch is running. Health: {container.settings.local_url}/api/health")

    settings = load_settings(port=port, host=host, data_dir=data_dir)
    asyncio.run(server.serve(settings, role or (), typer.echo, on_ready))
    # All is saved by now. A thread that is still inside the detector would abort Python's own shutdown.
    os._exit(0)


def link(port: Port = None, data_dir: DataDir = None) -> None:
    """Print a sign-in link, which works once."""
    import asyncio

    from hearthwatch.runtime.config.loader import load_settings
    from hearthwatch.runtime.page_address import last_served_url
    from hearthwatch.runtime.storage_factory import open_database

    async def run() -> None:
        settings = load_settings(port=port, data_dir=data_dir)
        async with open_database(settings) as database:
            served = None if port or settings.public_url else await last_served_url(database)
            typer.echo(await _new_link(served or settings.page_url, database))

    asyncio.run(run())


async def _new_link(page_url: str, database: "Database") -> str:
    from hearthwatch.store.repositories.access.credentials import issue

    async with database.write() as session:
        _, secret = await issue(session, "link", "")
    return f"{page_url}/#/sign-in/{secret}"  # A browser sends nothing after the #, so no log holds it.
