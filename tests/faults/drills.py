"""Faults under load, on the real product. The tests run each briefly, and benchmarks/trust at length."""

import asyncio
import io
import json
import random
import re
import shutil
import sqlite3
import subprocess
import threading
import time
from collections import Counter
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import av
import psutil
from redis import Redis

from hearthwatch.domain.recording import SHORTEST_GAP
from tests.support.product import HEARTHWATCH, environment, eventually, sample_video, served
from tests.support.receiver import Receiver
from tests.support.scripted_model import Reply, ScriptedModel, verdict
from tests.support.servers import s3_bucket, valkey_server

EVERY_EVENT = {"rules": [{"min_level": "low"}]}
TIMEOUT_S = 150
UNWRITTEN_S = 3  # A fragment lasts a second, and the recorder looks for packets once a second.
MAX_LOST_S = 5


def slow_model(delay_s):
    model = ScriptedModel(has_vision=False)
    model.default = Reply(json.dumps(verdict(40)), delay_s=delay_s)
    return model


def media_root_in(folder):
    (root := folder / "cameras").mkdir(exist_ok=True)
    shutil.copy(sample_video(), root / "road.avi")
    return root


def set_up(api, receiver, cameras):
    api.send("POST", "/api/channels", receiver.channel())
    api.send("PATCH", "/api/alerting", EVERY_EVENT)
    for number in range(cameras):
        api.send("POST", "/api/cameras", {"name": f"Road {number}", "url": "road.avi", "loop": True})


def all_events(api):
    page = api.get("/api/events")
    events = page["items"]
    while page["next"]:
        page = api.get("/api/events", cursor=page["next"])
        events += page["items"]
    return events


async def nothing_lost(api, receiver, shown):
    """Every event that was shown is there once, and gets one verdict and an alert from its camera."""
    for camera in api.get("/api/cameras"):
        api.send("PATCH", f"/api/cameras/{camera['id']}", {"enabled": False})

    def all_reviewed():
        events, health = all_events(api), api.get("/api/health")
        reviewed = all((event["status"], event["scored_by"]) == ("final", "llm") for event in events)
        return reviewed and not health["cameras"] and events

    events = await eventually(all_reviewed, TIMEOUT_S, 0.5)
    assert shown.items() <= {event["id"]: event["batch_id"] for event in events}.items()
    assert len({event["batch_id"] for event in events}) == len(events)
    for event in events:
        verdicts = [
            one for one in api.get(f"/api/events/{event['id']}/audit") if one["model_score"] is not None
        ]
        assert len(verdicts) == 1, event

    def all_alerted():
        received = {alert["id"] for alert in receiver.alerts}
        alerted = {
            (event["incident_id"], event["camera_id"])
            for event in events
            if received & {alert["id"] for alert in api.get("/api/alerts", event_id=event["id"])}
        }
        return alerted == {(event["incident_id"], event["camera_id"]) for event in events}

    await eventually(all_alerted, TIMEOUT_S)
    alarms = {alert["id"]: (alert["thread"], alert["level"]) for alert in receiver.alerts if alert["level"]}
    assert max(Counter(alarms.values()).values()) == 1, "an alert may come again, but only under its own id"
    assert "Traceback" not in api.log_file.read_text()
    return len(events)


async def kill_9(process):
    family = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    process.wait()

    def no_child_is_left():
        with suppress(psutil.NoSuchProcess):
            return not any(child.is_running() and child.status() != psutil.STATUS_ZOMBIE for child in family)

    await eventually(no_child_is_left, 20)


@dataclass
class Survived:
    shown: int
    events: int
    recorded_s: float = 0
    most_lost_s: float = 0


async def kills(folder, times, *, seed, latest_s):
    """Every fourth kill comes during the start; the others up to `latest_s` after a new event is shown."""
    chance, shown, runs, early_kills = random.Random(seed), {}, [], []
    with slow_model(0.5) as model, Receiver() as receiver:
        settings = {
            "data_dir": folder / "data",
            "media_root": media_root_in(folder),
            "nemotron_url": model.url,
        }
        for turn in range(times):
            if turn % 4 == 1:
                command = [*HEARTHWATCH, "serve", "--port", "0"]
                process = subprocess.Popen(command, env=environment(**settings), stdout=subprocess.DEVNULL)  # noqa: ASYNC220
                await asyncio.sleep(chance.uniform(0.5, 4))
                early_kills.append(datetime.now(UTC))  # A fast machine is already watching by now.
                await kill_9(process)
                continue
            with served(**settings) as api:
                if turn == 0:
                    set_up(api, receiver, cameras=2)
                    api.send("PATCH", "/api/cameras/2", {"record": "always"})
                await watch(api, shown)
                seen_at = datetime.now(UTC)
                await watch_on(api, shown, chance.uniform(0, latest_s))
                runs.append((seen_at, datetime.now(UTC)))
                await kill_9(api.process)
        with served(**settings) as api:
            events = await nothing_lost(api, receiver, shown)
            await every_clip_plays(api, [*early_kills, *(killed_at for _, killed_at in runs)])
            await files_and_rows_agree(folder / "data")
            return Survived(len(shown), events, *every_second_plays(api, 2, runs))


def recorded_spans(api, camera_id, since):
    query = {"from": since.isoformat(), "to": (since + timedelta(days=1)).isoformat()}
    spans = api.get(f"/api/cameras/{camera_id}/recording", **query)["recorded"]
    return [tuple(map(datetime.fromisoformat, each)) for each in spans]


def times_in(reply):
    with av.open(io.BytesIO(reply.raise_for_status().content)) as clip:
        return [frame.time for frame in clip.decode(video=0) if not frame.is_corrupt]


def every_second_plays(api, camera_id, runs):
    """Gives how many seconds are recorded, and the most that a kill has cost.

    Each run lasted from a time at which the camera was certainly watched until its kill.
    """
    spans = recorded_spans(api, camera_id, runs[0][0] - timedelta(hours=1))
    for since, until in spans:
        query = {"from": since.isoformat(), "to": until.isoformat()}
        times_s = times_in(api.http.get(f"/api/cameras/{camera_id}/recording.mp4", params=query))
        edges_s = [0, *times_s, (until - since).total_seconds()]
        assert max(b - a for a, b in pairwise(edges_s)) <= SHORTEST_GAP.total_seconds(), (since, until)
    lost_s = max(
        (at - max([seen_at, *(min(until, at) for since, until in spans if since < at)])).total_seconds()
        for seen_at, at in runs
    )
    assert lost_s <= MAX_LOST_S
    return sum((until - since).total_seconds() for since, until in spans), lost_s


async def files_and_rows_agree(data_dir):
    """Every row is finished and has its whole file, and every file has a row."""
    await eventually(lambda: not list(data_dir.glob("recordings/open/*")), TIMEOUT_S)
    with closing(sqlite3.connect(data_dir / "hearthwatch.db")) as database:
        query = "SELECT camera_id, state, size_bytes FROM segments WHERE size_bytes ORDER BY 1, started_at"
        rows = database.execute(query).fetchall()
    files = sorted(data_dir.glob("recordings/[0-9]*/*/*"))
    assert rows == [
        (int(path.parts[-3]), "finished", size) for path in files if (size := path.stat().st_size)
    ]


async def every_clip_plays(api, killed_at=()):
    """Every event has a clip that decodes, and lasts as long as the event but for what a kill has cost."""

    def was_cut_short(event):
        """These cameras show someone from their first frame on, so that a kill can cost all there was."""
        began = datetime.fromisoformat(event["started_at"])
        return any(0 <= (at - began).total_seconds() < UNWRITTEN_S for at in killed_at)

    def all_have_clips():
        events = [event for event in all_events(api) if event["clip_url"] or not was_cut_short(event)]
        return all(event["clip_url"] for event in events) and events

    for event in await eventually(all_have_clips, TIMEOUT_S, 0.5):
        lasted = datetime.fromisoformat(event["ended_at"]) - datetime.fromisoformat(event["started_at"])
        assert max(times_in(api.http.get(event["clip_url"]))) >= lasted.total_seconds() - MAX_LOST_S, event


async def watch(api, shown):
    """Notes what the timeline shows, until its first new event."""
    known = len(shown)

    def shows_more():
        shown.update({event["id"]: event["batch_id"] for event in api.events()})
        return len(shown) > known

    await eventually(shows_more, TIMEOUT_S, 0.2)


async def watch_on(api, shown, for_s):
    until = time.monotonic() + for_s
    while time.monotonic() < until:
        await asyncio.sleep(0.2)
        shown.update({event["id"]: event["batch_id"] for event in api.events()})


@dataclass
class Takeover:
    camera_s: float
    analyzer_s: float
    events: int


async def takeover(folder, database_url):
    """Roles as processes on PostgreSQL, Redis and S3. The camera's worker and a busy analyzer are killed."""
    held_back = threading.Event()
    with ExitStack() as stack:
        model, receiver, valkey, bucket = map(
            stack.enter_context, (slow_model(0), Receiver(), valkey_server(), s3_bucket())
        )
        model.default = lambda _: Reply(json.dumps(verdict(40)), after=held_back if model.is_slow else None)
        model.is_slow = False
        shared = {"database_url": database_url, "redis_url": valkey.url, "media_bucket": bucket}
        shared |= {"nemotron_url": model.url, "media_root": media_root_in(folder)}

        def start(role, name):
            return stack.enter_context(served("--role", role, data_dir=folder / name, **shared))

        api, perception, analyzer = (start(role, role) for role in ("api", "camera", "analyzer"))
        await eventually(lambda: model.requests)  # Its warm-up.
        model.is_slow, shown = True, {}
        set_up(api, receiver, cameras=1)
        await watch(api, shown)
        asked = len(model.requests)
        api.send("PATCH", "/api/cameras/1", {"loop": False})  # It connects anew, which closes the batch.
        await eventually(lambda: len(model.requests) > asked, TIMEOUT_S)
        await watch(api, shown)
        await eventually(lambda: api.get(f"/api/events/{min(shown)}")["clip_url"], TIMEOUT_S)
        model.is_slow = False
        spares = [start(role, f"spare {role}") for role in ("camera", "analyzer")]
        await eventually(lambda: spares[0].get("/api/health")["models"]["detector"]["state"] == "warm")
        assert all("Traceback" not in each.log_file.read_text() for each in (perception, analyzer))
        await kill_9(perception.process)
        await kill_9(analyzer.process)
        killed_at, first = time.monotonic(), min(shown)
        assert api.get(f"/api/events/{first}")["status"] == "provisional", "the analyzer died at work on it"

        async def seconds_until(look):
            await eventually(look, TIMEOUT_S)
            return time.monotonic() - killed_at

        camera_s, analyzer_s = await asyncio.gather(
            seconds_until(lambda: "hearthwatch_frames_total{" in spares[0].http.get("/metrics").text),
            seconds_until(lambda: api.get(f"/api/events/{first}")["scored_by"] == "llm"),
        )
        await watch(api, shown)
        events = await nothing_lost(api, receiver, shown)
        for url in (api.get(f"/api/events/{first}")[kind] for kind in ("snapshot_url", "clip_url")):
            assert api.http.get(url, headers={"Range": "bytes=0-99"}).raise_for_status().content
        assert not list(folder.glob("*/media"))
        return Takeover(camera_s, analyzer_s, events)


def faults_of(api):
    return {problem["part"] for problem in api.http.get("/api/health").json()["problems"]}


def frames_of(api):
    return sum(
        map(float, re.findall(r"^hearthwatch_frames_total\S.* (\S+)$", api.http.get("/metrics").text, re.M))
    )


async def outages(folder, postgres, *, database_gone_s, replies=()):
    """Redis restarts and is emptied, the database goes, and the model answers 503 and then `replies`."""
    with slow_model(0) as model, Receiver() as receiver, valkey_server() as valkey:
        settings = {"database_url": postgres(), "redis_url": valkey.url, "nemotron_url": model.url}
        settings |= {
            "nemotron_read_timeout": 1,
            "nemotron_max_retries": 0,
            "media_root": media_root_in(folder),
        }
        with served(data_dir=folder / "data", **settings) as api:
            set_up(api, receiver, cameras=1)
            shown = {}

            async def still_watched(part):
                await eventually(lambda: part in faults_of(api), TIMEOUT_S, 0.3)
                frames = frames_of(api)
                await eventually(lambda: frames_of(api) > frames + 2, TIMEOUT_S)

            async def next_batch():
                await watch(api, shown)
                api.send("PATCH", "/api/cameras/1", {"url": "./" + api.get("/api/cameras/1")["url"]})

            await next_batch()
            valkey.stop()
            await still_watched("redis")
            valkey.start()
            await next_batch()
            Redis.from_url(valkey.url).flushall()

            postgres.server.stop()
            try:
                await still_watched("database")
                await asyncio.sleep(database_gone_s)
                await still_watched("database")
            finally:
                postgres.server.start()
            await eventually(lambda: "database" not in faults_of(api), TIMEOUT_S, 0.3)

            model.down = True
            await next_batch()
            await still_watched("language")
            model.queue(*replies)
            model.down = False
            events = await nothing_lost(api, receiver, shown)
            await eventually(lambda: not faults_of(api), TIMEOUT_S, 0.3)
            return Survived(len(shown), events)
