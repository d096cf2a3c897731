"""What Home Assistant is told about Hearthwatch's entities.

Topics and ids hold a camera's number, so that any name is safe and a renamed camera keeps its history.
"""

import json
import re
from collections.abc import Iterator, Sequence
from hashlib import blake2s
from importlib.metadata import version
from typing import Any

from hearthwatch.alerts.home_assistant.sightings import EVENT_TYPES
from hearthwatch.alerts.home_assistant.state import zones_with_occupancy
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.home import Mode
from hearthwatch.domain.zones import Zone

PREFIX = "homeassistant"

_Entity = tuple[str, str, dict[str, Any]]


def node_id(base: str) -> str:
    return base.replace("/", "_")


def zone_key(zone: Zone) -> str:
    """Return a zone's id, or its digest if it has letters that a discovery topic may not."""
    key = str(zone.id)
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else blake2s(key.encode(), digest_size=6).hexdigest()


def configs(base: str, cameras: Sequence[Camera], page_url: str, *, with_picture: bool) -> dict[str, bytes]:
    """Return the discovery payloads of all entities, by topic."""
    node = node_id(base)
    shared = {
        "availability_topic": f"{base}/availability",
        "origin": {"name": "Hearthwatch", "sw_version": version("hearthwatch")},
    }
    home = {"identifiers": [node], "name": "Hearthwatch", "configuration_url": page_url}
    entities = [(kind, name, fields | {"device": home}) for kind, name, fields in _home_entities(base)]
    for camera in cameras:
        device = {"identifiers": [f"{node}_camera_{camera.id}"], "name": camera.name, "via_device": node}
        entities += [
            (kind, f"camera_{camera.id}_{name}", fields | {"device": device})
            for kind, name, fields in _camera_entities(camera, f"{base}/camera/{camera.id}")
            if with_picture or kind != "image"
        ]
    return {
        f"{PREFIX}/{kind}/{node}/{name}/config": json.dumps(
            shared | fields | {"unique_id": f"{node}_{name}"}
        ).encode()
        for kind, name, fields in entities
    }


def _home_entities(base: str) -> Iterator[_Entity]:
    switch = {"state_topic": f"{base}/mode", "command_topic": f"{base}/mode/set"}
    is_away = {"value_template": "{{ 'away' if value == 'away' else 'home' }}"}
    yield "switch", "away", {"name": "Away", "payload_on": "away", "payload_off": "home", **switch, **is_away}
    panel = {
        "name": "Alarm",
        "state_topic": f"{base}/panel",
        "command_topic": f"{base}/mode/set",
        "supported_features": [f"arm_{mode}" for mode in Mode],
        "code_arm_required": False,
        "payload_disarm": Mode.HOME,
    }
    yield "alarm_control_panel", "panel", panel | {f"payload_arm_{mode}": mode for mode in Mode}
    health = _from_json(f"{base}/health", "'OFF' if value_json.status == 'ok' else 'ON'")
    yield "binary_sensor", "problem", {"name": "Problem", "device_class": "problem", **health}


def _camera_entities(camera: Camera, topic: str) -> Iterator[_Entity]:
    switch = {"state_topic": f"{topic}/enabled", "command_topic": f"{topic}/enabled/set"}
    yield "switch", "enabled", {"name": "Watching", **switch}
    yield (
        "event",
        "sighting",
        {"name": "Seen", "state_topic": f"{topic}/sighting", "event_types": EVENT_TYPES},
    )
    yield "binary_sensor", "occupancy", _occupancy("Occupancy", f"{topic}/occupancy")
    for zone in zones_with_occupancy(camera):
        key = zone_key(zone)
        yield (
            "binary_sensor",
            f"zone_{key}",
            _occupancy(f"{zone.name} occupancy", f"{topic}/zone/{key}/occupancy"),
        )
    yield "sensor", "risk", {"name": "Risk", "state_topic": f"{topic}/risk", "state_class": "measurement"}
    # Home Assistant takes no state of more than 255 characters.
    yield (
        "sensor",
        "event",
        {"name": "Last event", **_from_json(f"{topic}/event", "value_json.summary[:255]")},
    )
    yield (
        "image",
        "snapshot",
        {"name": "Snapshot", "image_topic": f"{topic}/snapshot", "content_type": "image/jpeg"},
    )
    yield (
        "sensor",
        "health",
        {"name": "Health", "state_topic": f"{topic}/health", "entity_category": "diagnostic"},
    )


def _occupancy(name: str, topic: str) -> dict[str, str]:
    return {"name": name, "device_class": "occupancy", "state_topic": topic}


def _from_json(topic: str, value: str) -> dict[str, str]:
    return {"state_topic": topic, "value_template": f"{{{{ {value} }}}}", "json_attributes_topic": topic}
