"""Turns errors into replies of the form `{"detail": "one line"}`.

One that is about a form's fields also has `"fields": [{"path": ["zones", 0, "name"], "message": "…"}]`.
"""

from collections.abc import Sequence

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import ValidationError

from hearthwatch.api.problem_words import in_owners_words
from hearthwatch.domain import errors

MAX_FIELDS = 20

FieldProblem = tuple[Sequence[str | int], str]

_STATUS = (
    (errors.TooLargeError, 413),
    (errors.InputError | errors.SourceError, 422),
    (errors.NotFoundError, 404),
    (errors.ConflictError, 409),
    (errors.BusyError, 429),
)


def error_response(status: int, detail: str, fields: Sequence[FieldProblem] = ()) -> JSONResponse:
    """Build an error reply, with the headers that its status calls for."""
    headers = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "5"}}.get(status)
    problems = [
        {
            "path": [step if isinstance(step, int) else _sendable(step) for step in path],
            "message": _sendable(text),
        }
        for path, text in fields[:MAX_FIELDS]
    ]
    return JSONResponse(
        {"detail": _sendable(detail)} | ({"fields": problems} if problems else {}), status, headers
    )


def _sendable(text: str) -> str:
    return text.encode(errors="replace").decode()


def error_to_response(error: Exception) -> JSONResponse:
    """Build the reply for one of our errors. Its class decides the status, by default 503."""
    status = next((status for kind, status in _STATUS if isinstance(error, kind)), 503)
    field = error.field if isinstance(error, errors.HearthwatchError) else None
    return error_response(status, str(error), [([field], str(error))] if field else [])


async def _on_known(_: Request, error: Exception) -> JSONResponse:
    return error_to_response(error)


async def _on_invalid(_: Request, error: Exception) -> JSONResponse:
    """Name the first invalid field. FastAPI's own reply repeats the input, which may hold a password."""
    assert isinstance(error, RequestValidationError | ValidationError)
    found = error.errors()[:MAX_FIELDS]
    paths = [[step for step in each["loc"] if step not in ("body", "query", "path")] for each in found]
    detail = (
        f"{'.'.join(map(str, paths[0])) or 'The request'}: {found[0]['msg'].removeprefix('Value error, ')}"
    )
    return error_response(422, detail, list(zip(paths, map(in_owners_words, found), strict=True)))


def handle_errors(app: FastAPI) -> None:
    app.add_exception_handler(errors.HearthwatchError, _on_known)
    app.add_exception_handler(RequestValidationError, _on_invalid)
