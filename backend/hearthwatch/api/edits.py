"""Refuses an edit that rests on values which someone else has changed since."""

from typing import Annotated, Any

from pydantic import BaseModel, Field

from hearthwatch.domain.errors import ConflictError

Was = Annotated[
    dict[str, Any],
    Field(
        exclude=True,
        description="Fields as they were last read. If one has changed since, the reply is 409.",
    ),
]


def require_unchanged(stored: BaseModel, was: dict[str, Any]) -> None:
    """Raise ConflictError unless the stored fields still have these values."""
    now = stored.model_dump(mode="json", include=set(was))
    if any(now.get(name) != value for name, value in was.items()):
        raise ConflictError("This has just been changed on another device. Have a look, and save again")
