import io
import json

import av
import pytest

from hearthwatch.cameras.live_view import LivePublisher, LiveState
from hearthwatch.coordination.live_feed import LiveChannel, LiveFeed
from hearthwatch.coordination.redis_client import RedisClient
from hearthwatch.domain.cameras import Mounting
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label, TrackedObject
from hearthwatch.video.files import open_video
from hearthwatch.video.preroll import PreRollBuffer
from tests.video.making import drawn, index_of, write_video

DOOR = LiveChannel(7, large=False)


class Camera:
    """Has a key frame at every tenth picture, and sends only when it is told to."""

    def __init__(self, packets, feed):
        self.packets, self.feed, self.preroll, self.publisher = (
            packets,
            feed,
            PreRollBuffer(),
            LivePublisher(7),
        )

    async def send(self, indices, *, later_s=0, sightings=()):
        for index in indices:
            self.preroll.add(self.packets[index]._replace(t_s=index / 10 + later_s))
            for chunk in self.publisher.poll(LiveState(self.preroll, 16 / 9, sightings)):
                await self.feed.publish(DOOR, chunk)


@pytest.fixture
async def camera(valkey, tmp_path):
    with open_video(write_video(tmp_path / "door.mp4", drawn(60), options={"bf": "0"})) as demuxer:
        packets = list(demuxer.packets())
    redis = RedisClient(valkey.url)
    camera = Camera(packets, LiveFeed(redis))
    camera.stored = lambda: redis.command("XLEN", DOOR.key)
    yield camera
    camera.publisher.close()
    await redis.aclose()


def parsed(message):
    data_at = 8 + int.from_bytes(message[:4])
    assert len(message) == data_at + int.from_bytes(message[4:8])
    return json.loads(message[8:data_at]), message[data_at:]


def shown(messages):
    data = b"".join(
        data[description["start"]["header_bytes"] if index and "start" in description else 0 :]
        for index, (description, data) in enumerate(map(parsed, messages))
    )
    with av.open(io.BytesIO(data)) as container:
        return [index_of(frame.to_ndarray(format="bgr24")) for frame in container.decode(video=0)]


async def test_a_viewer_starts_at_the_newest_key_frame_and_a_stuck_one_holds_nothing_up(camera):
    keeping_up, stuck = {DOOR: b"0"}, {DOOR: b"0"}
    await camera.send(range(15))
    assert shown(await camera.feed.read(stuck)) == [10, 11, 12, 13]
    messages = await camera.feed.read(keeping_up)
    for first in range(15, 55, 5):
        await camera.send(range(first, first + 5))
        messages += await camera.feed.read(keeping_up)
    assert shown(messages) == list(range(10, 54))
    assert await camera.stored() == 14
    assert shown(await camera.feed.read(stuck)) == [50, 51, 52, 53]


async def test_after_an_outage_a_new_run_begins_and_boxes_are_on_its_clock(camera):
    viewer, person = {DOOR: b"0"}, TrackedObject(3, Label.PERSON, Box(0.1, 0.2, 0.3, 0.4), 0.9, 0, True)
    await camera.send(range(4))
    before, _ = parsed((await camera.feed.read(viewer))[-1])
    await camera.send(range(7, 14), later_s=30, sightings=[(31.2, [person])])
    messages = await camera.feed.read(viewer)
    after, _ = parsed(messages[0])
    assert after["run"] != before["run"]
    assert after["boxes"] == [[0.2, [[3, "person", [0.1, 0.2, 0.3, 0.4]]]]]
    assert shown(messages) == [10, 11, 12]


async def test_a_masked_camera_is_shown_as_video_with_nothing_under_the_mask(camera):
    camera.preroll = PreRollBuffer(Mounting(masks=[[(0, 0.5), (1, 0.5), (1, 1), (0, 1)]]))
    await camera.send(range(8))
    data = b"".join(data for _, data in map(parsed, await camera.feed.read({DOOR: b"0"})))
    with av.open(io.BytesIO(data)) as container:
        pictures = [frame.to_ndarray(format="bgr24") for frame in container.decode(video=0)]
    assert [index_of(each) for each in pictures] == list(range(7))
    assert max(each[80:].max() for each in pictures) < 8
