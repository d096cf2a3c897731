"""Cameras that come and go, and folders with many files, in the running service."""

import asyncio
import os
import shutil
import time

import cv2

from hearthwatch.domain.errors import ModelUnavailableError
from hearthwatch.perception.detection.watchdog import WatchedDetector
from tests.support.product import eventually, running
from tests.support.rtsp import RtspServer
from tests.support.scenes import NIGHT, pictures_of
from tests.support.shared import FOOTAGE, needs_shared
from tests.video.making import write_video

pytestmark = needs_shared

INDOORS = [{"name": "Hall", "kind": "indoor"}]


async def armed(product, receiver, url):
    """Adds a camera on which anyone at all raises an alarm."""
    await product.send("POST", "/api/channels", receiver.channel())
    await product.send("PUT", "/api/mode", {"mode": "away"})
    await product.send("POST", "/api/cameras", {"name": "Gate", "url": url, "zones": INDOORS})


def titles(receiver, kind):
    return [alert["title"] for alert in receiver.alerts if alert["kind"] == kind]


async def status_of(product):
    return (await product.get("/api/cameras/1"))["status"] or {}


async def test_a_camera_that_is_up_6_s_and_down_25_s_is_told_once_and_so_is_its_visitor(product, receiver):
    with RtspServer({"gate": FOOTAGE / NIGHT}) as server:
        await armed(product, receiver, server.url("gate"))
        for count in (1, 2, 3):

            async def is_seen(count=count):
                return len(await product.events()) >= count

            began = time.monotonic()
            await eventually(is_seen)
            await asyncio.sleep(began + 6 - time.monotonic())
            server.stop()
            if count < 3:
                await asyncio.sleep(22)  # It takes a few seconds more to start and to be found again.
                await asyncio.to_thread(server.start)
        await eventually(lambda: titles(receiver, "offline"))

        async def is_named():
            return "It is unreliable" in str((await product.get("/api/health"))["problems"])

        await eventually(is_named)
    assert (await status_of(product))["lost_share"] > 0.5
    assert titles(receiver, "offline") == ["Gate is unreliable"]
    assert all(event["risk_score"] >= 60 for event in await product.events())
    alarms = titles(receiver, "alarm")
    assert len(alarms) == len(set(alarms)) >= 1, "only a higher level may alarm again"


async def test_a_prowler_is_not_kept_waiting_by_old_uploads(tmp_path, receiver):
    (folder := tmp_path / "gate").mkdir()
    empty = cv2.imencode(".jpg", pictures_of("hallway_light_on.mp4")[-1])[1].tobytes()
    for number in range(5000):
        (path := folder / f"{number}.jpg").write_bytes(empty[:-2] + str(number).encode() + empty[-2:])
        os.utime(path, (1_700_000_000 + 60 * number,) * 2)
    async with running(media_root=tmp_path) as product:
        await armed(product, receiver, "gate")

        async def progress():
            backlog = (await status_of(product)).get("backlog")
            return backlog and backlog["read"] and backlog

        await eventually(progress)
        cv2.imwrite(str(folder / "prowler.jpg"), pictures_of(NIGHT)[18])
        await eventually(lambda: titles(receiver, "alarm"))
        backlog = await progress()
        assert backlog["read"] < backlog["total"] == 5000
    shutil.rmtree(folder)


async def test_what_can_wait_for_a_failed_detector_is_not_lost(tmp_path, receiver, monkeypatch):
    refused = []

    def refuse(*_, **__):
        refused.append(time.monotonic())
        raise ModelUnavailableError("The detector does not work")

    (tmp_path / "gate").mkdir()
    cv2.imwrite(str(tmp_path / "gate/prowler.jpg"), pictures_of(NIGHT)[18])
    write_video(tmp_path / "once.mp4", pictures_of(NIGHT)[5:25], fps=5)
    async with running(media_root=tmp_path) as product:
        with monkeypatch.context() as patch:
            patch.setattr(WatchedDetector, "detect", refuse)
            await armed(product, receiver, "gate")
            await product.send("POST", "/api/cameras", {"name": "Once", "url": "once.mp4", "zones": INDOORS})
            await eventually(lambda: len(refused) > 16)
            assert ((await status_of(product))["condition"], await product.events()) == ("ok", [])

        async def both_are_seen():
            return {event["camera"] for event in await product.events()} == {"Gate", "Once"}

        await eventually(both_are_seen)
