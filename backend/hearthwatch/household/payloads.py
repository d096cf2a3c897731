"""Reads the MQTT messages of Home Assistant, OwnTracks and Zigbee2MQTT."""

import json
from contextlib import suppress

from hearthwatch.domain.errors import InputError
from hearthwatch.domain.household import SensorKind

_ON = {"on", "true", "1", "open", "opened", "detected", "pressed", "press", "ring", "single", "alarm"}
_OFF = {"off", "false", "0", "closed", "close", "clear", "released", "release", "idle", ""}
_UNKNOWN = {"unknown", "unavailable", "none", ""}
_FIELDS: dict[SensorKind, tuple[str, ...]] = {
    "door": ("contact", "on", "state"),
    "doorbell": ("action", "on", "state"),
    "motion": ("occupancy", "motion", "presence", "on", "state"),
    "smoke": ("smoke", "on", "state"),
}
_HOME_REGION = "home"


class NoNews(Exception):  # noqa: N818
    """The message is well formed, and says nothing of the state, such as a battery's level."""


def read_presence(payload: bytes) -> bool | None:
    """Return whether a member is home, or None if the sender does not know. Raises NoNews and InputError."""
    message = _decoded(payload)
    if isinstance(message, str):
        # Home Assistant gives the name of any other zone that the person is in.
        return None if message in _UNKNOWN else message in ("home", "on", "true", "1")
    if message.get("_type") == "transition" and _word(message.get("desc")) == _HOME_REGION:
        return message.get("event") == "enter"
    if message.get("_type") == "location":
        regions = message.get("inregions")
        return isinstance(regions, list) and _HOME_REGION in map(_word, regions)
    if "_type" in message:
        raise NoNews
    if (value := message.get("home", message.get("state"))) is None:
        raise InputError('it has neither "home" nor "state", and is not from OwnTracks')
    return read_presence(_word(value).encode())


def read_state(payload: bytes, kind: SensorKind) -> bool:
    """Return whether a sensor is on. Raises NoNews and InputError."""
    message, field = _decoded(payload), None
    if not isinstance(message, str):
        if (field := next((name for name in _FIELDS[kind] if name in message), None)) is None:
            if kind == "doorbell":  # A button reports its battery between presses.
                raise NoNews
            raise InputError(f'it has no field "{_FIELDS[kind][0]}" or "state"')
        if message[field] is None:
            raise NoNews
        message = _word(message[field])
    if field == "action":  # A double or a long press is a ring too.
        return message not in _OFF
    if not message:
        raise NoNews
    if message in _UNKNOWN:
        raise InputError("the sensor is unavailable")
    if message not in _ON | _OFF:
        raise InputError("it says neither on nor off")
    return (message in _ON) != (field == "contact")  # A door is open when there is no contact.


def _decoded(payload: bytes) -> str | dict[str, object]:
    text = payload.decode(errors="replace").strip().lstrip("\ufeff")
    with suppress(ValueError, RecursionError):
        message = json.loads(text)
        return message if isinstance(message, dict) else _word(message)
    if text.startswith("{"):
        raise InputError("it is not valid JSON")
    return _word(text)


def _word(value: object) -> str:
    return str(value).strip().casefold()
