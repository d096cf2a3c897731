"""One round of a houseful of RTSP cameras on a real `hearthwatch serve`, measured from outside."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import psutil
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.house import ROUND_S
from benchmarks.pipeline import weights
from hearthwatch.domain.frames import SAMPLE_FPS
from tests.support.product import Served, await_default_models, served
from tests.support.rtsp import RtspServer
from tests.support.shared import POSE

SETTLING_S = 12  # After the last camera has connected: each has surveyed its scene by then.
CONNECTING_S = 60
POLL_S = 0.02
HEALTH_EVERY_S = 4
MAX_DELAY_S = 2.0
MAX_WINDOW_WAIT_S = 20.0
FULL_RATE = 0.95


@dataclass
class Load:
    cameras: int
    cores: float = 0
    """Kept busy by the server, its workers and its Valkey."""
    rtsp_cores: float = 0
    """By the stand-in for the cameras, which shares the machine."""
    stolen: float = 0
    """The share of a virtual machine's time that its host gave to others."""
    memory_mb: float = 0
    delays_s: list[float] = field(default_factory=list)
    """From first sighting until the provisional event can be read, in order of time."""
    rates: list[float] = field(default_factory=list)
    """Frames a second that each camera looked at."""
    calls_per_s: float = 0
    visits_seen: int = 0
    unlooked: int | None = None
    """With models, the round's finished events that the image model has not looked at."""
    window_wait_s: float = 0
    """The longest that a window has waited for the vision model."""
    problems: dict[str, str] = field(default_factory=dict)

    def delay_s(self, percentile: float) -> float:
        return float(np.percentile(self.delays_s or [np.inf], percentile))

    @property
    def fits(self) -> bool:
        keeps_up = min(self.rates) >= FULL_RATE * SAMPLE_FPS and "overload" not in self.problems
        keeps_up = keeps_up and not self.unlooked and self.window_wait_s <= MAX_WINDOW_WAIT_S
        return keeps_up and self.visits_seen == self.cameras and self.delay_s(95) <= MAX_DELAY_S


def measure(videos: dict[str, Path], data_dir: Path, *, models: bool = False) -> Load:
    settings = {"detector": weights(), "pose_model": POSE, "threads": None}
    settings |= {"embedded_models": "installed"} if models else {}
    with RtspServer(videos) as rtsp, served("--data-dir", data_dir, **settings) as server:
        if models:
            await_default_models(server)
        for name in videos:
            server.send("POST", "/api/cameras", {"name": name, "url": rtsp.url(name), "record": "always"})
        deadline = time.monotonic() + CONNECTING_S
        while len(_counts(server, "frames")) < len(videos) and time.monotonic() < deadline:
            time.sleep(1)
        time.sleep(SETTLING_S)
        with closing(sqlite3.connect(next(data_dir.glob("*.db")))) as database:
            load = _one_round(server, psutil.Process(rtsp.pid), database, list(videos))
            load.unlooked = _unlooked(database) if models else None
        server.process.terminate()
        server.process.wait(30)
    return load


def _one_round(server: Served, rtsp: psutil.Process, database: sqlite3.Connection, names: list[str]) -> Load:
    load, main = Load(len(names)), psutil.Process(server.process.pid)
    frames, calls = _counts(server, "frames"), _counts(server, "detector_calls")
    began, began_s, ours_s, rtsp_s = datetime.now(UTC), time.monotonic(), _cpu_s(main), _cpu_s(rtsp)
    psutil.cpu_times_percent()
    new_events = _delays_s(database)
    for until_s in np.arange(HEALTH_EVERY_S, ROUND_S + 1, HEALTH_EVERY_S):
        while time.monotonic() - began_s < until_s:
            load.delays_s += next(new_events)
            time.sleep(POLL_S)
        load.memory_mb = max(load.memory_mb, sum(each.memory_info().rss for each in _family(main)) / 1e6)
        load.window_wait_s = max([load.window_wait_s, *_samples(server, "window_age_seconds").values()])
        load.problems |= {fault["part"]: fault["message"] for fault in server.get("/api/health")["problems"]}
    frames_now, took_s = _counts(server, "frames"), time.monotonic() - began_s
    load.cores, load.rtsp_cores = (_cpu_s(main) - ours_s) / took_s, (_cpu_s(rtsp) - rtsp_s) / took_s
    load.stolen = getattr(psutil.cpu_times_percent(), "steal", 0) / 100
    load.rates = [(frames_now.get(name, 0) - frames.get(name, 0)) / took_s for name in names]
    load.calls_per_s = (_counts(server, "detector_calls")[""] - calls[""]) / took_s
    events = server.events(label="person", limit=500)
    load.visits_seen = len({e["camera"] for e in events if datetime.fromisoformat(e["ended_at"]) >= began})
    return load


def _unlooked(database: sqlite3.Connection) -> int:
    return database.execute(
        "SELECT count(*) FROM events WHERE status = 'final' AND batch_id NOT IN "
        "(SELECT batch_id FROM looks WHERE scores != '{}')"
    ).fetchone()[0]


def _delays_s(database: sqlite3.Connection) -> Iterator[list[float]]:
    """Of the events that are new since the last step. The live feed would add its own polling."""
    (newest,) = database.execute("SELECT coalesce(max(id), 0) FROM events").fetchone()
    while True:
        rows = database.execute("SELECT id, started_at FROM events WHERE id > ?", [newest]).fetchall()
        newest = max([newest, *(event_id for event_id, _ in rows)])
        yield [time.time() - datetime.fromisoformat(at).replace(tzinfo=UTC).timestamp() for _, at in rows]


def _family(process: psutil.Process) -> list[psutil.Process]:
    return [process, *process.children(recursive=True)]


def _cpu_s(process: psutil.Process) -> float:
    """With its children, also those that start or end during the round."""
    return sum(sum(each.cpu_times()[:4]) for each in _family(process))


def _counts(server: Served, counter: str) -> dict[str, float]:
    return _samples(server, f"{counter}_total")


def _samples(server: Served, name: str) -> dict[str, float]:
    """By camera."""
    return {
        sample.labels.get("camera", ""): sample.value
        for family in text_string_to_metric_families(server.http.get("/metrics").text)
        for sample in family.samples
        if sample.name == f"hearthwatch_{name}"
    }
