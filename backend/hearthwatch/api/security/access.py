"""Decides what an adult and a house-sitter may ask for. A sitter gets only the routes that are listed."""

import re
from collections.abc import Collection

from fastapi import Request, Response

from hearthwatch.api.errors import error_response
from hearthwatch.domain.accounts import Account
from hearthwatch.domain.errors import NotFoundError
from hearthwatch.store.db.database import Database
from hearthwatch.store.repositories.events import get_event

# Each of these would let an adult make themselves the owner.
_OWNER_ONLY = re.compile(r"\w+ /api/(credentials|backups).*|(?!GET )\w+ /api/accounts.*", re.DOTALL)

_EVENT, _CAMERA = r"/api/events/(?P<event>[0-9]{1,18})", r"/api/cameras/(?P<camera>[0-9]{1,18})"
_FOR_SITTERS = tuple(
    map(
        re.compile,
        (
            r"(GET|DELETE) /api/session",
            r"PUT /api/password",
            r"(GET|PUT) /api/(mode|snoozes)",
            # These must leave out what is not of `Principal.camera_ids`.
            r"GET /api/(cameras|events|events\.csv|events\.json|activity|search|feed)",
            r"GET /api/(recap|alerts|standing|gaps)",
            # These are checked here, by the event or the cameras that they name.
            rf"(GET|PATCH) {_EVENT}",
            rf"GET {_EVENT}/(media/[^/]+|tracks/[0-9]+/picture)",
            rf"GET {_CAMERA}/picture",
            r"GET /api/live",
        ),
    )
)


async def refusal(
    request: Request, account: Account, camera_ids: Collection[int], database: Database
) -> Response | None:
    """Return the reply that refuses this account's request, or None. A sitter sees only `camera_ids`."""
    asked = f"{request.method} {request.scope['path']}"
    if not account.is_sitter:
        return error_response(403, "Only the owner may do this") if _OWNER_ONLY.fullmatch(asked) else None
    match = next(filter(None, (route.fullmatch(asked) for route in _FOR_SITTERS)), None)
    if match is None:
        return error_response(403, "A house-sitter may not do this")
    if event_id := match.groupdict().get("event"):
        try:
            async with database.read() as session:
                is_visible = (await get_event(session, int(event_id))).camera_id in camera_ids
        except NotFoundError:
            is_visible = False
        if not is_visible:
            return error_response(404, f"There is no event {event_id}")
    named = {*request.query_params.getlist("camera"), *filter(None, [match.groupdict().get("camera")])}
    return error_response(404, "There is no such camera") if named - set(map(str, camera_ids)) else None
