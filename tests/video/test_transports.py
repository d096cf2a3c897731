"""UDP, RTMP, sound and rejected logins, against MediaMTX."""

import re
import select
import socket
import threading
from contextlib import contextmanager, suppress

import av
import numpy as np
import pytest

from hearthwatch.domain.cameras import AS_RECORDED, Mounting
from hearthwatch.domain.errors import SourceError
from hearthwatch.video import live
from hearthwatch.video.factory import open_source, preview
from tests.support.mediamtx import MediaMtx
from tests.support.recorded import START, Shelf, cut_clip
from tests.video.making import drawn, index_of, played, wait_for, watching, write_video


@pytest.fixture(scope="module")
def door(tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("videos") / "door.mp4", drawn(60), options={"bf": "0"})


def assert_it_plays(url):
    source = open_source(url, media_root=None)
    with watching(source) as frames:
        wait_for(lambda: len({index_of(frame.bgr()) for frame in list(frames)}) >= 4)
        assert source.status.problem is None


@contextmanager
def answering_with_udp(port):
    """Relays to a UDP-only server as if every client had asked for UDP, as some cameras do."""

    def relay(outer):
        with suppress(OSError), outer, socket.create_connection(("127.0.0.1", port)) as inner:
            while data := (ready := select.select([outer, inner], [], [])[0][0]).recv(65536):
                udp = b"RTP/AVP;unicast;client_port=%d-%d" % (
                    sink.getsockname()[1],
                    sink.getsockname()[1] + 1,
                )
                (inner if ready is outer else outer).sendall(re.sub(rb"RTP/AVP/TCP[^\r]*", udp, data))

    def accept():
        with suppress(OSError):
            while True:
                threading.Thread(target=relay, args=(listener.accept()[0],), daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener, socket.socket(type=socket.SOCK_DGRAM) as sink:
        sink.bind(("127.0.0.1", 0))
        threading.Thread(target=accept, daemon=True).start()
        yield listener.getsockname()[1]
        listener.shutdown(socket.SHUT_RDWR)


def test_udp_for_a_camera_that_refuses_tcp_or_answers_with_udp_anyway(door, tmp_path):
    with MediaMtx(tmp_path, transport="udp") as server, server.publishing({"door": door}):
        assert_it_plays(server.url("door"))
        with answering_with_udp(server.port) as port:
            assert_it_plays(f"rtsp://127.0.0.1:{port}/door")


def test_rtmp_plays_and_its_errors_keep_the_password(door, tmp_path):
    with MediaMtx(tmp_path, password="sesame") as server, server.publishing({"live/door": door}):
        host = f"rtmp://127.0.0.1:{server.rtmp_port}"
        assert_it_plays(f"{host}/live/door?user=admin&pass=sesame")
        with pytest.raises(SourceError, match="check the path and the login") as failure:
            preview(f"{host}/live/yard?user=admin&pass=sesame", media_root=None)
        assert "sesame" not in str(failure.value)


def test_a_rejected_login_is_soon_tried_only_rarely(door, tmp_path, monkeypatch):
    monkeypatch.setattr(live, "LOGIN_RETRIES_S", (0.1, 3600))
    with MediaMtx(tmp_path, password="sesame") as server:
        source = open_source(server.url("door").replace("sesame", "wrong"), media_root=None)
        waits = []
        wait = source._stopped.wait
        monkeypatch.setattr(source._stopped, "wait", lambda seconds: waits.append(seconds) or wait(seconds))
        with watching(source):
            wait_for(lambda: len(waits) == 2)
            assert "rejected the user or password" in source.status.problem
        assert waits[0] <= live.MAX_RETRY_S < 1000 < waits[1]
        assert server.rejected_logins == 2


def with_beep(path, codec):
    """Four seconds, with a tone only while the pictures 20 to 29 are shown."""
    silent = write_video(path.with_name("silent.mp4"), drawn(40), options={"bf": "0"})
    t_s = np.arange(4 * 8000) / 8000
    samples = (np.sin(2 * np.pi * 440 * t_s) * 12000 * ((t_s >= 2) & (t_s < 3))).astype(np.int16)
    with av.open(silent) as source, av.open(path, "w") as output:
        video, sound = (
            output.add_stream_from_template(source.streams.video[0]),
            output.add_stream(codec, 8000, layout="mono"),
        )
        for start in range(0, len(samples), 320):
            frame = av.AudioFrame.from_ndarray(samples[np.newaxis, start : start + 320], "s16", "mono")
            frame.sample_rate, frame.pts = 8000, start
            output.mux(sound.encode(frame))
        output.mux(sound.encode(None))
        for packet in (each for each in source.demux() if each.size):
            packet.stream = video
            output.mux(packet)
    return path


def pictures_with_beep(clip):
    with av.open(clip) as container:
        assert container.streams.audio[0].codec_context.name == "aac"
        loud = [frame.time for frame in container.decode(audio=0) if np.abs(frame.to_ndarray()).mean() > 0.1]
    return {index_of(picture) for t_s, picture in played(clip) if any(0 <= t_s - at < 0.07 for at in loud)}


@pytest.mark.parametrize("sound", [True, False])
def test_a_live_clip_has_sound_in_step_with_its_pictures_only_if_asked(sound, tmp_path):
    video, clip = with_beep(tmp_path / "door.mov", "pcm_alaw"), tmp_path / "clip.mp4"
    with MediaMtx(tmp_path) as server, server.publishing({"door": video}):
        source = open_source(server.url("door"), media_root=None, sound=sound)
        with watching(source) as frames:
            wait_for(lambda: frames)
            shelf = Shelf(tmp_path).follow(source.preroll)
            wait_for(lambda: frames[-1].t_s > 4.2)
            assert shelf.clip(frames, 0, frames[-1].t_s, clip)
    if sound:
        assert set(range(23, 27)) <= pictures_with_beep(clip) <= set(range(17, 33))
    else:
        with av.open(clip) as container:
            assert not container.streams.audio


@pytest.mark.parametrize("mounting", [AS_RECORDED, Mounting(aspect="16:9")], ids=["copied", "transcoded"])
def test_an_upload_keeps_its_sound_and_the_clip_says_where_it_begins(mounting, tmp_path):
    video, clip = with_beep(tmp_path / "door.mp4", "aac"), tmp_path / "clip.mp4"
    assert (cut_clip(video, 1.5, 4, clip, mounting, sound=True) - START).total_seconds() == pytest.approx(1.5)
    assert set(range(21, 29)) <= pictures_with_beep(clip) <= set(range(19, 32))
    assert cut_clip(video, -3, 4, clip, mounting) == START
    with av.open(clip) as container:
        assert not container.streams.audio
