import tracemalloc

from hearthwatch.video.packets import CodecParameters, Packet
from hearthwatch.video.preroll import MAX_PAST_BYTES, PreRollBuffer

CODING = CodecParameters("h264")


def test_it_reaches_back_twelve_seconds_from_a_key_frame_and_not_for_ever():
    preroll = PreRollBuffer()
    for index in range(300):
        preroll.add(Packet.of(b"x", index / 10, CODING, key=index % 50 == 0), 1000 + index / 10)
    assert [preroll.since(at_s)[0][0].t_s for at_s in (1021.95, 1000)] == [20, 15]


def test_memory_is_bounded_even_if_no_second_key_frame_comes():
    preroll = PreRollBuffer()
    tracemalloc.start()
    for index in range(300):
        preroll.add(Packet.of(bytes(250_000), index / 10, CODING, key=index == 0))
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < MAX_PAST_BYTES * 1.2
