"""Every error that Hearthwatch raises on purpose.

HearthwatchError
├── InputError                  the user can mend it: exit 2, HTTP 422
│   ├── MediaError
│   ├── PromptError
│   ├── SettingsError
│   └── TooLargeError           HTTP 413
├── NotFoundError               HTTP 404
├── ConflictError               HTTP 409
├── BusyError                   HTTP 429
├── SourceError
│   ├── LoginError
│   └── LoginKindError
├── StorageError
│   └── DamagedDatabaseError
├── DeliveryError
└── ModelError
    ├── ModelMissingError
    ├── DownloadError
    ├── ModelUnavailableError
    ├── ModelRefusedError
    │   └── PromptTooLongError
    └── UnusableReplyError

A message is one line that names the cause, holds no secret, and can be shown to the user as it is.
"""

from collections.abc import Iterator
from contextlib import contextmanager


class HearthwatchError(Exception):
    """The base of every expected error. Its message can be shown to the user."""

    field: str | None = None
    """The field of a form that it is about."""


class InputError(HearthwatchError):
    """The user gave something that cannot be used, and can mend it."""


class MediaError(InputError):
    """A video or picture is missing, empty or broken."""


class PromptError(InputError):
    """A prompt file is missing or does not render."""


class SettingsError(InputError):
    """A setting is invalid, or the settings contradict each other."""


class TooLargeError(InputError):
    """The input is past a stated limit."""


class NotFoundError(HearthwatchError):
    """The requested record or file does not exist."""


class ConflictError(HearthwatchError):
    """The request conflicts with the present state."""


class BusyError(HearthwatchError):
    """The server is at a limit, and the same request may succeed later."""


class SourceError(HearthwatchError):
    """A camera cannot be reached or read."""


class LoginError(SourceError):
    """A camera wants a login, or has rejected it. Trying the same one again may lock its account."""


class LoginKindError(SourceError):
    """A camera wants a kind of login that is not supported, so its password has not been judged."""


class StorageError(HearthwatchError):
    """The database, Redis or the media store cannot be used."""


class DamagedDatabaseError(StorageError):
    """The SQLite file is damaged, empty or missing, and must be recovered."""


class DeliveryError(HearthwatchError):
    """A channel did not take an alert."""


class ModelError(HearthwatchError):
    """A model could not be obtained, reached or understood."""


class ModelMissingError(ModelError):
    """Weights or a package are not installed. The message says how to get them."""


class DownloadError(ModelError):
    """A model's files could not be downloaded or verified."""


class ModelUnavailableError(ModelError):
    """The server is down, loading, slow or out of memory: the same request may succeed later."""


class ModelRefusedError(ModelError):
    """The server rejected the request, and would reject it again."""


class PromptTooLongError(ModelRefusedError):
    """The prompt does not fit into the model's context."""


class UnusableReplyError(ModelError):
    """The model answered, but not with what was asked for."""


@contextmanager
def about_field(name: str | None, kind: type[HearthwatchError] = HearthwatchError) -> Iterator[None]:
    """Mark an error of this kind, raised inside, as being about a field, so that a page shows it there."""
    try:
        yield
    except kind as error:
        error.field = error.field or name
        raise
