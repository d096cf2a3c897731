"""Seconds from an act to its alarm, with a clip playing in real time on `hearthwatch serve`."""

import tempfile
import time
from datetime import UTC, datetime

from benchmarks.pipeline import weights
from hearthwatch.domain.risk import Level
from hearthwatch.models.catalogue import ModelCache, default_folder
from tests.support.product import Served, await_default_models, served
from tests.support.shared import POSE, SHARED

# The second at which each act begins is model-labelled.
ACTS = (
    ("fall_bedroom_after_drink.mp4", "indoor", 8),
    ("front_garden_brawl.mp4", "yard", 2),
    ("street_cafe_brawl_night.mp4", "public", 0),
    ("shop_holdup_pistol.mp4", "public", 0),
    ("till_robbery_hooded.mp4", "public", 0),
    ("van_catches_fire_forecourt.mp4", "public", 0),
)
PATIENCE_S = 60


def seconds_to_alarm(server: Served, file: str, zone: str, act_s: float) -> float | None:
    """The time that the camera takes to connect counts too."""
    whole = {"name": zone, "kind": zone, "corners": [[0, 0], [1, 0], [1, 1], [0, 1]]}
    act_at = time.monotonic() + act_s
    camera = server.send("POST", "/api/cameras", {"name": file, "url": file, "zones": [whole]})
    delay_s = None
    while time.monotonic() < act_at + PATIENCE_S:
        events = [event for event in server.events() if event["camera_id"] == camera["id"]]
        if delay_s is None and any(event["risk_score"] >= Level.HIGH.lowest_score for event in events):
            delay_s = time.monotonic() - act_at
        if delay_s is not None and all(event["status"] == "final" for event in events):
            break
        time.sleep(0.25)
    return delay_s


def main(data_dir: str) -> None:
    for name in ("smolvlm2-500m", "siglip2-base"):
        ModelCache(default_folder()).pull(name)
    settings = {"detector": weights(), "pose_model": POSE, "threads": None, "embedded_models": "installed"}
    at_noon = f"Etc/GMT{datetime.now(UTC).hour - 12:+d}"  # The night's rules would help.
    with served("--data-dir", data_dir, media_root=SHARED / "clips", time_zone=at_noon, **settings) as server:
        await_default_models(server)
        for file, zone, act_s in ACTS:
            delay_s = seconds_to_alarm(server, file, zone, act_s)
            print(f"{file:36}{'no alarm' if delay_s is None else f'{delay_s:.1f} s'}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
