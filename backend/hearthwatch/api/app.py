"""Assembles the FastAPI app from the routes, the web UI and the security middleware."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import Depends, FastAPI, Request, Response
from fastapi.responses import FileResponse, PlainTextResponse
from fastapi.security import HTTPBearer

from hearthwatch.api.errors import handle_errors
from hearthwatch.api.routes import (
    accounts,
    address,
    auth,
    backups,
    experiments,
    first_run,
    retention,
    system,
    watching,
)
from hearthwatch.api.routes.alerts import channels, replies, rules, snoozes
from hearthwatch.api.routes.cameras import finding, frigate, live, recording, setup
from hearthwatch.api.routes.events import media, pictures, questions, search, stream, timeline
from hearthwatch.api.routes.household import entries, faces, mode, presence, sensors
from hearthwatch.api.routes.inspections import ask
from hearthwatch.api.security.middleware import SecurityMiddleware
from hearthwatch.api.security.passwords import PasswordVerifier
from hearthwatch.api.sub_path import SubPathMiddleware
from hearthwatch.bundled import bundled
from hearthwatch.devices.stream_finder import StreamFinder
from hearthwatch.domain.states import Role
from hearthwatch.runtime.service import Service

_ROUTES = (
    auth,
    accounts,
    rules,
    snoozes,
    replies,
    channels,
    retention,
    first_run,
    backups,
    address,
    watching,
    finding,
    setup,
    live,
    recording,
    frigate,
    timeline,
    media,
    questions,
    search,
    pictures,
    stream,
    mode,
    entries,
    presence,
    sensors,
    faces,
    ask,
    experiments,
)


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    yield
    await app.state.inspections.aclose()


def create_app(service: Service) -> FastAPI:
    """Create the app. A process without the api role serves only health and metrics."""
    app = FastAPI(
        title="Hearthwatch",
        version=version("hearthwatch"),
        lifespan=_lifespan,
        docs_url=None,  # FastAPI's own pages load their scripts from elsewhere. Ours is at /docs.
        redoc_url=None,
        dependencies=[Depends(HTTPBearer(auto_error=False))],  # This is for the docs. The middleware checks.
    )
    app.state.service = service
    app.state.password_verifier = PasswordVerifier()
    app.state.inspections = ask.InspectionService(service.container)
    app.state.stream_finder = StreamFinder()
    handle_errors(app)
    app.include_router(system.router)
    page_paths: set[str] = set()
    if Role.API in service.roles:
        for routes in _ROUTES:
            app.include_router(routes.router)
        page_paths = _mount_frontend(app)
    app.add_middleware(SecurityMiddleware, container=service.container, page_paths=page_paths)
    app.add_middleware(SubPathMiddleware, addresses=service.container.address.declared)
    return app


def _mount_frontend(app: FastAPI) -> set[str]:
    """Serve the built web UI, whose routes follow the `#`. Return its paths, which need no sign-in."""
    folder = bundled("frontend/dist")
    files = {f"/{file.relative_to(folder).as_posix()}": file for file in folder.rglob("*") if file.is_file()}
    files |= {"/": folder / "index.html", "/docs": folder / "docs.html"}

    def send(request: Request) -> Response:
        path = request.scope["path"]
        if not files[path].is_file():
            return PlainTextResponse("The page has not been built. Run scripts/install.", 404)
        # Vite puts a hash of the content into the name of everything under /assets.
        lasting = "public, max-age=31536000, immutable" if path.startswith("/assets/") else "no-cache"
        return FileResponse(files[path], headers={"Cache-Control": lasting})

    for path in files:
        app.add_route(path, send, include_in_schema=False)
    return set(files)
