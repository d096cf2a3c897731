"""A real RTSP server on loopback.

with RtspServer({"door": video}, user="admin", password="pa@ss") as server:
    watch(server.url("door"))
"""

import json
import pickle
import signal
import subprocess
import tempfile
from itertools import pairwise
from pathlib import Path
from urllib.parse import quote

import av
from av.bitstream import BitStreamFilterContext

from hearthwatch.video.files import read_file

SYSTEM_PYTHON = "/usr/bin/python3"
PACKAGES = "python3-gi gir1.2-gst-rtsp-server-1.0 gstreamer1.0-plugins-good"
_CODECS = {"h264": "h264", "hevc": "h265"}
_TRANSCODE_FPS = 10


class RtspServer:
    """Serves each file at /NAME. Every client gets it from its start, in real time, again and again.

    H.264 and H.265 are passed through. Anything else is encoded once, before the server starts. With
    `missed_packets`, a client joins that much after the start, and so between two key frames.
    """

    def __init__(self, mounts, *, user=None, password=None, digest=False, missed_packets=0):
        self._files = {name: Path(path) for name, path in mounts.items()}
        self._config = {"user": user, "password": password, "digest": digest, "missed": missed_packets}
        self._process = None
        self.port = 0

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory(prefix="rtsp-")
        packed = {}
        for index, path in enumerate(set(self._files.values())):
            packed[path] = Path(self._folder.name, f"{index}.pickle")
            packed[path].write_bytes(pickle.dumps(_pack(path, Path(self._folder.name))))
        self._config["mounts"] = {name: str(packed[path]) for name, path in self._files.items()}
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._folder.cleanup()

    @property
    def pid(self):
        return self._process.pid

    def url(self, name, *, login=True):
        user, password = self._config["user"], self._config["password"]
        prefix = f"{quote(user, safe='')}:{quote(password, safe='')}@" if user and login else ""
        return f"rtsp://{prefix}127.0.0.1:{self.port}/{name}"

    def start(self):
        """After `stop`, on the same port."""
        script = Path(__file__).with_name("rtsp_process.py")
        self._process = subprocess.Popen(
            [SYSTEM_PYTHON, "-I", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        print(json.dumps(self._config | {"port": self.port}), file=self._process.stdin, flush=True)
        line = self._process.stdout.readline()
        if not line:
            self.stop()
            raise RuntimeError(f"The RTSP server did not start. It needs Debian's {PACKAGES}")
        self.port = int(line)

    def stop(self):
        """Like a power cut."""
        if self._process:
            self._process.kill()
            self._process.communicate()
            self._process = None

    def freeze(self):
        """Goes quiet with its sockets open."""
        self._process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self._process.send_signal(signal.SIGCONT)


def _pack(path, folder):
    with av.open(path) as container:
        stream = container.streams.video[0]
        codec = stream.codec_context.name
        if (
            codec not in _CODECS or container.format.name == "avi"
        ):  # AVI does not say when a picture is shown.
            return _pack(_transcode(path, folder / "transcoded.mp4"), folder)
        to_annex_b = BitStreamFilterContext(f"{codec}_mp4toannexb", stream)
        packets = [
            out for packet in container.demux(stream) if packet.size for out in to_annex_b.filter(packet)
        ]
        tick_ns = stream.time_base * 10**9
    shown = [int(packet.pts * tick_ns) for packet in packets]
    in_order = sorted(shown)
    delay_ns = max(ordered - pts for ordered, pts in zip(in_order, shown, strict=True))
    step_ns = min(later - earlier for earlier, later in pairwise(in_order))
    return {
        "codec": _CODECS[codec],
        "length_ns": in_order[-1] - in_order[0] + step_ns,
        "packets": [
            (bytes(packet), pts - in_order[0] + delay_ns, dts - in_order[0])
            for packet, pts, dts in zip(packets, shown, in_order, strict=True)
        ],
    }


def _transcode(path, destination):
    """As a camera would send it: no B-frames, and a key frame every 2 s."""
    options = {"preset": "veryfast", "bf": "0", "g": str(2 * _TRANSCODE_FPS), "threads": "1"}
    with av.open(destination, "w") as output:
        stream = None
        for frame in read_file(path, fps=_TRANSCODE_FPS):
            stream = stream or output.add_stream(
                "libx264", _TRANSCODE_FPS, options, width=frame.width // 2 * 2, height=frame.height // 2 * 2
            )
            picture = av.VideoFrame.from_ndarray(frame.bgr(), "bgr24")
            picture.pts = int((frame.t_s + 0.005) * _TRANSCODE_FPS)
            output.mux(stream.encode(picture))
        output.mux(stream.encode(None))
    return destination
