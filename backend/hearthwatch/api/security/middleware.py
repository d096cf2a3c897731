"""Checks every request before it is routed, so that a new route is closed unless it is listed as open."""

import ipaddress
import re
import secrets
import socket
from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

from fastapi import HTTPException, Request, Response
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hearthwatch.api.errors import error_response, error_to_response
from hearthwatch.api.security import access
from hearthwatch.api.security.limits import MAX_JSON_BYTES, MAX_UPLOAD_BYTES, TokenBucket
from hearthwatch.domain.accounts import Account
from hearthwatch.domain.errors import StorageError
from hearthwatch.runtime.config.settings import secret_value
from hearthwatch.runtime.container import Container
from hearthwatch.store.repositories.access import accounts, credentials
from hearthwatch.store.repositories.cameras import list_event_sources

SESSION_COOKIE = "hearthwatch_session"
FRESH_FOR = timedelta(minutes=15)  # Time enough to replace a forgotten password.

_READING = ("GET", "HEAD")
_OPEN = {("GET", "/api/health"), ("HEAD", "/api/health"), ("POST", "/api/session"), ("POST", "/api/replies")}
_WITH_OWN_SECRET = "/api/presence/"
# Any other route would read a large body into memory, whatever type it claims.
_UPLOADS = re.compile(
    r"/api/(inspections(/jobs)?|household/members/[^/]+/faces|backups/restore|search/similar)"
)
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob: data:; media-src 'self' blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class Principal:
    """The authenticated caller of a request."""

    name: str
    read_only: bool = False
    credential_id: int | None = None
    by_cookie: bool = False
    is_fresh_from_link: bool = False
    account: Account | None = None
    """None for the owner."""
    camera_ids: frozenset[int] | None = None
    """The only cameras that a house-sitter may see. None for everyone else."""

    @property
    def account_id(self) -> int | None:
        return self.account.id if self.account else None

    @property
    def is_sitter(self) -> bool:
        return self.camera_ids is not None

    def sees(self, camera_id: int) -> bool:
        return self.camera_ids is None or camera_id in self.camera_ids


async def authenticate(request: Request, container: Container) -> Principal | None:
    """Return the caller that the bearer token or session cookie identifies, or None."""
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    by_cookie = scheme.lower() != "bearer"
    secret = request.cookies.get(SESSION_COOKIE, "") if by_cookie else secret.strip()
    if not secret:
        return None
    for configured, read_only in ((container.settings.token, False), (container.settings.read_token, True)):
        if not by_cookie and secrets.compare_digest(
            secret.encode(), (secret_value(configured) or "").encode()
        ):
            return Principal("the token in the settings", read_only)
    account, camera_ids = None, None
    async with container.database.read() as session:
        found = await credentials.find(session, "session" if by_cookie else "token", secret)
        if found is None:
            return None
        if found.account_id is not None:
            account = (await accounts.list_accounts(session)).get(found.account_id)
            if account is None or not account.is_active(datetime.now(UTC)):
                return None
            if account.is_sitter:
                camera_ids = frozenset(
                    each.id for each in await list_event_sources(session) if account.sees(each)
                )
    is_fresh = bool(found.by_link) and abs(datetime.now(UTC) - found.created_at) < FRESH_FOR
    return Principal(
        f"{found.kind} {found.id}", found.read_only, found.id, by_cookie, is_fresh, account, camera_ids
    )


async def is_unchanged(request: Request, container: Container) -> bool:
    """Return whether the caller of an endless reply is still signed in, and may see the same cameras."""
    caller = await authenticate(request, container)
    return caller is not None and caller.camera_ids == request.state.caller.camera_ids


def client_address(request: Request) -> str:
    """Return the client's IP address, or an empty string."""
    return request.client.host if request.client else ""


class SecurityMiddleware:
    """Enforces rate, host, origin, size and authentication checks, and adds security headers."""

    def __init__(self, app: ASGIApp, container: Container, page_paths: Collection[str]) -> None:
        self._app, self._container, self._page_paths = app, container, page_paths
        machine = socket.gethostname()
        names = (
            "localhost",
            machine,
            f"{machine}.local",
            *container.settings.allowed_hosts,
        )
        self._hosts = {name.lower() for name in names if name}
        # A fast scroll through the timeline makes 100 requests a second.
        self._rate = TokenBucket(per_s=200, burst=2000)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
        if scope["type"] != "http":  # Nothing here checks a WebSocket, so none is let through.
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope)
        if refused := self._validate_request(request) or await self._check_caller(request):
            await refused(scope, receive, send_with_headers)
        else:
            await self._app(scope, _limited(receive, _max_bytes(request)), send_with_headers)

    def _validate_request(self, request: Request) -> Response | None:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        if not self._rate.allows(client_address(request)):
            return error_response(429, "Too many requests")
        if not self._is_ours(host):
            return error_response(
                400, "This host name is not known here: add it to HEARTHWATCH_ALLOWED_HOSTS"
            )
        ours = [host.lower(), *(urlsplit(url).netloc.lower() for url in self._container.address.declared())]
        if origin and origin.partition("://")[2].lower() not in ours:
            return error_response(403, "Requests from other sites are refused")
        if "\0" in request.scope["path"] or b"%00" in request.scope["query_string"]:
            return error_response(400, "The address holds a control character")
        length = request.headers.get("Content-Length", "")
        if length.isdecimal() and int(length) > _max_bytes(request):
            return error_response(413, _too_large(_max_bytes(request)))
        return None

    async def _check_caller(self, request: Request) -> Response | None:
        method, path = request.method, request.scope["path"]
        if method in _READING and path in self._page_paths:
            return None
        is_open = (method, path) in _OPEN or (method == "POST" and path.startswith(_WITH_OWN_SECRET))
        try:
            caller = request.state.caller = await authenticate(request, self._container)
        except StorageError as error:
            request.state.caller = None
            return None if is_open else error_to_response(StorageError(str(error).partition(":")[0]))
        if is_open:
            return None
        if caller is None:
            return error_response(401, "Sign in, or send a token")
        if method not in _READING and caller.read_only:
            return error_response(403, "This token can only read")
        if method not in _READING and caller.by_cookie and "Origin" not in request.headers:
            return error_response(403, "A change by cookie must name its origin")
        return await self._check_account(request, caller)

    async def _check_account(self, request: Request, caller: Principal) -> Response | None:
        if caller.account is None:
            return None
        try:
            return await access.refusal(
                request, caller.account, caller.camera_ids or (), self._container.database
            )
        except StorageError as error:
            return error_to_response(StorageError(str(error).partition(":")[0]))

    def _is_ours(self, host: str) -> bool:
        """Allow known names and any IP address, which DNS rebinding cannot forge."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            declared = (urlsplit(url).hostname for url in self._container.address.declared())
            return name in self._hosts or name in declared or ipaddress.ip_address(name) is not None
        except ValueError:
            return False


def _max_bytes(request: Request) -> int:
    is_form = request.headers.get("Content-Type", "").startswith("multipart/")
    return MAX_UPLOAD_BYTES if is_form and _UPLOADS.fullmatch(request.scope["path"]) else MAX_JSON_BYTES


def _too_large(max_bytes: int) -> str:
    return f"The request is larger than {max_bytes / 1e6:.0f} MB"


def _limited(receive: Receive, max_bytes: int) -> Receive:
    """Enforce the size limit on a body that does not declare its length."""
    received = 0

    async def counting() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > max_bytes:
            raise HTTPException(413, _too_large(max_bytes))
        return message

    return counting
