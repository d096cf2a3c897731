"""Small videos for tests, and ways to watch a source."""

import struct
import threading
import time
from contextlib import contextmanager
from fractions import Fraction

import av
import cv2
import numpy as np

WIDTH, HEIGHT = 256, 144


def drawn(count=40):
    """Pictures with no symmetry, each of which tells its index by where a white bar stands."""
    rng = np.random.default_rng(1)
    ground = cv2.resize(rng.integers(20, 150, (9, 16, 3), np.uint8), (WIDTH, HEIGHT))
    pictures = [ground.copy() for _ in range(count)]
    for index, picture in enumerate(pictures):
        left = index % 60 * 4
        picture[:48, left : left + 4] = 255
    return pictures


def index_of(bgr):
    return int(np.argmax(bgr[4:44].sum(axis=(0, 2)))) // 4


def write_video(
    path,
    pictures,
    *,
    codec="libx264",
    fps=10,
    times_s=None,
    pixel_format="yuv420p",
    container=None,
    options=None,
    container_options=None,
    rotation=None,
    mirrored=False,
    pixel_aspect=None,
    sound_s=0,
):
    defaults = {
        "libx264": {"preset": "veryfast", "g": "10", "crf": "18"},
        "libx265": {"preset": "ultrafast", "x265-params": "log-level=none:pools=none:keyint=10"},
        "libvpx": {"deadline": "realtime", "b": "1M"},
        "libvpx-vp9": {"deadline": "realtime", "b": "1M"},
        "libsvtav1": {"preset": "12"},
    }.get(codec, {"b": "2M", "g": "10"})
    with av.open(path, "w", container, container_options=container_options) as output:
        height, width = pictures[0].shape[:2]
        stream = output.add_stream(codec, fps, defaults | (options or {}), width=width, height=height)
        stream.pix_fmt, stream.thread_count = pixel_format, 1
        if times_s:
            stream.codec_context.time_base = Fraction(1, 1000)
        if rotation is not None:
            stream.set_display_rotation(rotation, hflip=mirrored)
        if pixel_aspect:
            stream.codec_context.sample_aspect_ratio = pixel_aspect
        if sound_s:
            add_sound(output, sound_s)
        for index, picture in enumerate(pictures):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), "bgr24")
            frame.pts = round(times_s[index] * 1000) if times_s else index
            frame.time_base = Fraction(1, 1000 if times_s else fps)
            output.mux(stream.encode(frame))
        output.mux(stream.encode(None))
    return path


def add_sound(output, seconds):
    stream = output.add_stream("aac", 8000, layout="mono")
    frame = av.AudioFrame.from_ndarray(np.zeros((1, 8000 * seconds), np.float32), "fltp", "mono")
    frame.sample_rate, frame.pts = 8000, 0
    output.mux(stream.encode(frame) + stream.encode(None))


def restamp(source, destination, stamps):
    """Copies the packets. `stamps` maps (index, pts, dts) to new (pts, dts), in seconds."""
    with av.open(source) as original, av.open(destination, "w") as output:
        video = original.streams.video[0]
        stream = output.add_stream_from_template(video)
        for index, packet in enumerate(p for p in original.demux(video) if p.size):
            new_s = stamps(index, packet.pts * video.time_base, packet.dts * video.time_base)
            packet.pts, packet.dts = (round(t_s / video.time_base) for t_s in new_s)
            packet.stream = stream
            output.mux(packet)
    return destination


def played(clip):
    """(time, picture) of every frame that a player shows, having checked that a browser can."""
    data = clip.read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")
    with av.open(clip) as container:
        context = container.streams.video[0].codec_context
        assert (context.name, context.pix_fmt) in (("h264", "yuv420p"), ("h264", "yuvj420p"))
        frames = list(container.decode(video=0))
    assert not any(frame.is_corrupt for frame in frames)
    assert [frame.pts for frame in frames] == sorted({frame.pts for frame in frames})
    return [(frame.time, frame.to_ndarray(format="bgr24")) for frame in frames]


def wait_for(condition, deadline_s=60):
    until = time.monotonic() + deadline_s
    while not (result := condition()):
        assert time.monotonic() < until, "the condition was not met in time"
        time.sleep(0.02)
    return result


@contextmanager
def watching(source):
    """Gives the list that a thread fills with the source's frames."""
    frames = []

    def consume():
        for frame in source.frames():
            frames.append(frame)

    thread = threading.Thread(target=consume, daemon=True)
    thread.start()
    try:
        yield frames
    finally:
        source.stop()
        thread.join(30)
        assert not thread.is_alive()


def write_hxvs(path, pictures, *, codec="libx264", sound=True, index_bytes=200_000):
    """A camera's .264 or .265 upload: each unit behind its own header, then an index of key frames."""
    raw_format = "h264" if codec == "libx264" else "hevc"
    options = {"bf": "0"} if codec == "libx264" else {"x265-params": "log-level=none:keyint=10:bframes=0"}
    raw = write_video(path.with_name(".raw"), pictures, codec=codec, container=raw_format, options=options)
    height, width = pictures[0].shape[:2]
    data = struct.pack("<4s3I", b"HXVS" if codec == "libx264" else b"HXVT", width, height, 0)
    index, uptime_ms = b"", 86_400_123
    with av.open(raw, format=raw_format) as source:
        for number, packet in enumerate(each for each in source.demux() if each.size):
            at_ms = uptime_ms + number * 100
            for unit in bytes(packet).split(b"\0\0\1")[1:]:
                unit = b"\0\0\0\1" + unit.rstrip(b"\0")
                index += struct.pack("<2I", len(data), number * 100) * packet.is_keyframe
                data += struct.pack("<4s3I", b"HXVF", len(unit), at_ms, 2 - packet.is_keyframe) + unit
            if sound:
                data += struct.pack("<4s3I", b"HXAF", 804, at_ms, 0) + b"\0\1\x50\0" + b"\xd5" * 800
    raw.unlink()
    if index_bytes is not None:
        index = index.ljust(index_bytes, b"\0")
        data += struct.pack("<4s3I", b"HXFI", len(index), len(pictures) * 100, 0) + index
    path.write_bytes(data)
    return path


def write_smart_video(path, seconds, *, codec="libx264", scale=1):
    """It has one key frame, as a "smart" codec sends while nothing happens."""
    options = {"bf": "0", "g": "9999", "sc_threshold": "0"}
    if codec == "libx265":
        options = {"x265-params": "log-level=none:pools=none:keyint=9999:scenecut=0:bframes=0"}
    pictures = [cv2.resize(each, None, fx=scale, fy=scale) for each in drawn(seconds * 10)]
    return write_video(path, pictures, codec=codec, options=options)
