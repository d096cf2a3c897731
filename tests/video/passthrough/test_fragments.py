import io
import re

import av
import pytest

from hearthwatch.video.files import open_video
from hearthwatch.video.muxing import can_mux
from hearthwatch.video.packets import BufferedPacket
from hearthwatch.video.passthrough.fragments import Fragmenter
from tests.video.making import drawn, index_of, write_video


@pytest.mark.parametrize(
    ("name", "codec", "options", "media_type"),
    [
        ("plain.mp4", "libx264", {"bf": "0"}, r"avc1\.64000[bc]"),
        ("reordered.ts", "libx264", {}, r"avc1\.64000[bc]"),
        (
            "h265.mp4",
            "libx265",
            {"x265-params": "log-level=none:keyint=10:open-gop=0"},
            r"hvc1\.1\.6\.L\d+\.90",
        ),
    ],
)
def test_a_viewer_who_joins_at_a_later_key_frame_gets_every_picture_on_time(
    name, codec, options, media_type, tmp_path
):
    fragmenter, fragments = None, []
    with open_video(write_video(tmp_path / name, drawn(40), codec=codec, options=options)) as demuxer:
        assert can_mux(demuxer.coding)
        for packet in demuxer.packets():
            entry = BufferedPacket.of(packet._replace(t_s=packet.t_s + 100))
            fragmenter = fragmenter or Fragmenter(entry)
            fragments += fragmenter.add(entry)
    fragmenter.close()

    assert re.fullmatch(f'video/mp4; codecs="{media_type}"', fragmenter.media_type)
    assert [index for index, fragment in enumerate(fragments) if fragment.key] == [0, 10, 20, 30]
    joined = fragmenter.header + b"".join(fragment.data for fragment in fragments[10:30])
    with av.open(io.BytesIO(joined)) as container:
        frames = list(container.decode(video=0))
    assert [index_of(frame.to_ndarray(format="bgr24")) for frame in frames] == list(range(10, 30))
    assert [frame.time for frame in frames] == pytest.approx(
        [index / 10 for index in range(10, 30)], abs=0.001
    )
