"""Cameras come and go, round after round, while the process is measured."""

import asyncio
import random
import time
from dataclasses import dataclass

import psutil

from tests.faults import drills
from tests.support.product import await_default_models, eventually, sample_video, served
from tests.support.receiver import Receiver
from tests.support.rtsp import RtspServer


@dataclass
class Reading:
    minutes: float
    megabytes: float
    children_megabytes: float
    threads: int
    open_files: int


async def soak(folder, *, seed, round_s, models=False):
    """Gives a reading after each round, once its cameras are gone again and its events are done."""
    chance, began = random.Random(seed), time.monotonic()
    with (
        drills.slow_model(0.2) as model,
        Receiver() as receiver,
        RtspServer({"road": sample_video()}) as rtsp,
        served(
            data_dir=folder / "data",
            media_root=drills.media_root_in(folder),
            nemotron_url=model.url,
            embedded_models="installed" if models else "none",
        ) as api,
    ):
        if models:
            await_default_models(api)
        drills.set_up(api, receiver, cameras=0)
        process, shown = psutil.Process(api.process.pid), {}

        def at_rest():
            health = api.get("/api/health")
            return not (health["cameras"] or health["queue"]["open"] or health["queue"]["closed"])

        while True:
            urls = [rtsp.url("road"), chance.choice(["road.avi", rtsp.url("nothing")])]
            cameras = [
                api.send("POST", "/api/cameras", {"name": url, "url": url, "record": "always"})
                for url in urls
            ]
            await drills.watch(api, shown)
            await drills.watch_on(api, shown, chance.uniform(0.5, 1) * round_s)
            if power_cut := chance.random() < 0.5:
                rtsp.stop()
                await asyncio.sleep(chance.uniform(0, 0.2) * round_s)
            for camera in cameras:
                api.send("DELETE", f"/api/cameras/{camera['id']}")
            if power_cut:
                rtsp.start()
            await eventually(at_rest, drills.TIMEOUT_S, 0.5)
            shown.update({event["id"]: event["batch_id"] for event in api.events()})
            await asyncio.sleep(2)  # The last clip is being written.
            minutes = (time.monotonic() - began) / 60
            own, *children = (
                each.memory_info().rss / 1e6 for each in (process, *process.children(recursive=True))
            )
            yield Reading(minutes, own, sum(children), process.num_threads(), process.num_fds())
