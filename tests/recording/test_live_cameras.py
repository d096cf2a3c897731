"""Recording on the running product, from cameras of each kind."""

import io
import shutil
from datetime import UTC, datetime, timedelta

import av
import cv2
import pytest

from hearthwatch.video.images import decode_image
from tests.support.product import eventually, running, sample_video
from tests.support.rtsp import RtspServer
from tests.video.making import drawn, index_of, write_video

LOWER_HALF = [[0, 0.5], [1, 0.5], [1, 1], [0, 1]]


def round_now():
    now = datetime.now(UTC)
    return {"from": (now - timedelta(minutes=5)).isoformat(), "to": (now + timedelta(minutes=5)).isoformat()}


def frames_in(data):
    with av.open(io.BytesIO(data)) as container:
        return [frame.to_ndarray(format="bgr24") for frame in container.decode(video=0)]


async def recorded(product, camera, seconds):
    async def is_long_enough():
        spans = (await product.get(f"/api/cameras/{camera['id']}/recording", **round_now()))["recorded"]
        return any(
            (datetime.fromisoformat(b) - datetime.fromisoformat(a)).total_seconds() >= seconds
            for a, b in spans
        )

    await eventually(is_long_enough, every_s=0.3)
    reply = await product.http.get(f"/api/cameras/{camera['id']}/recording.mp4", params=round_now())
    return frames_in(reply.raise_for_status().content)


async def test_only_the_camera_that_is_set_to_records_and_its_newest_seconds_can_be_had(product, tmp_path):
    videos = {
        "door": write_video(tmp_path / "a.mp4", drawn(60), options={"bf": "0"}),
        # The moving bar would make an event after some seconds, and every camera records its events.
        "still": write_video(tmp_path / "b.mp4", drawn(1) * 60, options={"bf": "0"}),
    }
    with RtspServer(videos) as server:
        before = await product.send("POST", "/api/cameras", {"name": "As before", "url": server.url("still")})
        camera = await product.send(
            "POST", "/api/cameras", {"name": "Door", "url": server.url("door"), "record": "always"}
        )
        shown = [index_of(each) for each in await recorded(product, camera, 3)]
        assert shown[:25] == [(shown[0] + step) % 60 for step in range(25)]
        assert (before["record"], list(product.container.recordings.folder.path.rglob("1_*"))) == (
            "events",
            [],
        )
        await product.send("PATCH", f"/api/cameras/{before['id']}", {"record": "always"})
        await recorded(product, before, 1)


@pytest.mark.parametrize("kind", ["video", "still"])
async def test_uploads_are_recorded_too(kind, tmp_path):
    (folder := tmp_path / "cameras" / "door").mkdir(parents=True)
    if kind == "video":
        write_video(folder / "a.mp4", drawn(20))
    else:
        cv2.imwrite(str(folder / "a.jpg"), drawn(8)[7])
    async with running(media_root=folder.parent) as product:
        camera = await product.send(
            "POST", "/api/cameras", {"name": "Door", "url": "door", "record": "always"}
        )
        shown = [index_of(each) for each in await recorded(product, camera, 0.05)]
    assert shown == (list(range(20)) if kind == "video" else [7])


async def test_a_mask_is_black_in_everything_that_is_stored_shown_or_sent(tmp_path, receiver):
    async with running(media_root=sample_video().parent) as product:
        await product.send("POST", "/api/channels", receiver.channel())
        await product.send("PATCH", "/api/alerting", {"rules": [{"min_level": "low"}]})
        setup = {"name": "Road", "url": sample_video().name, "record": "always", "masks": [LOWER_HALF]}
        camera = await product.send("POST", "/api/cameras", setup)
        pictures = await recorded(product, camera, 4)
        [event] = await eventually(product.events)
        jpegs = [
            (await product.http.get(path)).content
            for path in (event["snapshot_url"], "/api/cameras/1/picture")
        ]
        await product.send("PATCH", "/api/cameras/1", {"enabled": False})

        async def clip_url():
            return (await product.get(f"/api/events/{event['id']}"))["clip_url"]

        pictures += frames_in((await product.http.get(await eventually(clip_url))).content)
        data_dir = product.container.settings.data_dir
        jpegs += [
            path.read_bytes()
            for kind in ("snapshot", "scene")
            for path in data_dir.glob(f"media/*/*/{kind}*")
        ]
        pictures += [
            each for path in data_dir.glob("recordings/1/*/*.mp4") for each in frames_in(path.read_bytes())
        ]
        turned = await product.send("PATCH", "/api/cameras/1", {"rotate": 90})
    pictures += [decode_image(each, "picture") for each in jpegs]
    assert (
        max(each[len(each) // 2 + 12 :].max() for each in pictures)
        < 12
        < min(each.mean() for each in pictures)
    )
    assert turned["masks"] == [[[0.5, 0], [0.5, 1], [0, 1], [0, 0]]]


async def test_when_its_disk_goes_health_says_so_and_events_go_on(tmp_path):
    async with running(
        media_root=sample_video().parent, recordings_dir=tmp_path / "disk" / "video"
    ) as product:

        async def problems():
            return [
                each["message"]
                for each in (await product.get("/api/health"))["problems"]
                if each["part"] == "recording"
            ]

        await eventually((tmp_path / "disk" / "video" / "folder-id").exists)
        shutil.move(tmp_path / "disk", tmp_path / "unmounted")
        camera = await product.send(
            "POST", "/api/cameras", {"name": "Road", "url": sample_video().name, "record": "always"}
        )
        assert "is missing" in (await eventually(problems))[0]
        await eventually(product.events)
        assert not (tmp_path / "disk").exists()
        shutil.move(tmp_path / "unmounted", tmp_path / "disk")
        await recorded(product, camera, 1)
