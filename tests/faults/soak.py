"""Cameras come and go, round after round, while the process is measured."""

import asyncio
import random
import time
from dataclasses import dataclass

import psutil

from tests.faults import drills
from tests.support.product import eventually, sample_video, served
from tests.support.receiver import Receiver
from tests.support.rtsp import RtspServer


@dataclass
class Reading:
    minutes: float
    megabytes: float
    threads: int
    open_files: int


async def soak(folder, *, seed, round_s):
    """Gives a reading after each round, once its cameras are gone again and its events are done."""
    chance, began = random.Random(seed), time.monotonic()
    with (
        drills.slow_model(0.2) as model,
        Receiver() as receiver,
        RtspServer({"road": sample_video()}) as rtsp,
        served(
            data_dir=folder / "data", media_root=drills.media_root_in(folder), nemotron_url=model.url
        ) as api,
    ):
        drills.set_up(api, receiver, cameras=0)
        process, shown = psutil.Process(api.process.pid), {}

        def at_rest():
            health = api.get("/api/health")
            return not (health["cameras"] or health["queue"]["open"] or health["queue"]["closed"])

        while True:
            urls = [rtsp.url("road"), chance.choice(["road.avi", rtsp.url("nothing")])]
            cameras = [api.send("POST", "/api/cameras", {"name": url, "url": url}) for url in urls]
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
            yield Reading(minutes, process.memory_info().rss / 1e6, process.num_threads(), process.num_fds())
