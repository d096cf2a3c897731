"""GStreamer's RTSP server. Run by the system's Python, which has the bindings; see rtsp.py.

Standard input gives one line of JSON, and the process ends when it closes.
"""

import json
import os
import pickle
import sys
import threading
from itertools import count
from pathlib import Path

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtsp", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtsp, GstRtspServer  # noqa: E402

PIPELINE = (
    "( appsrc name=source format=time max-bytes=1 "
    "caps=video/x-{codec},stream-format=byte-stream,alignment=au ! rtp{codec}pay name=pay0 pt=96 )"
)
ROLE = "viewer"


def feed(_factory, media, video, missed):
    """Every client gets the video in a loop whose timestamps run on."""
    indices, start_ns = count(missed), video["packets"][missed][2]

    def push(source, _size):
        turn, index = divmod(next(indices), len(video["packets"]))
        data, pts_ns, dts_ns = video["packets"][index]
        buffer = Gst.Buffer.new_wrapped(data)
        buffer.pts, buffer.dts = (ns - start_ns + turn * video["length_ns"] for ns in (pts_ns, dts_ns))
        source.emit("push-buffer", buffer)

    media.get_element().get_by_name("source").connect("need-data", push)


def authenticator(user, password, digest):
    auth, token = GstRtspServer.RTSPAuth(), GstRtspServer.RTSPToken()
    token.set_string("media.factory.role", ROLE)
    if digest:
        auth.set_supported_methods(GstRtsp.RTSPAuthMethod.DIGEST)
        auth.add_digest(user, password, token)
    else:
        auth.add_basic(GstRtspServer.RTSPAuth.make_basic(user, password), token)
    return auth


def main():
    config = json.loads(sys.stdin.readline())
    Gst.init(None)
    server = GstRtspServer.RTSPServer(address="127.0.0.1", service=str(config["port"]), backlog=128)
    if config["user"]:
        server.set_auth(authenticator(config["user"], config["password"], config["digest"]))
    videos = {path: pickle.loads(Path(path).read_bytes()) for path in set(config["mounts"].values())}
    for name, path in config["mounts"].items():
        factory = GstRtspServer.RTSPMediaFactory()
        factory.set_launch(PIPELINE.format(codec=videos[path]["codec"]))
        factory.connect("media-configure", feed, videos[path], config["missed"])
        permissions = GstRtspServer.RTSPPermissions()
        for permission in ("media.factory.access", "media.factory.construct"):
            permissions.add_permission_for_role(ROLE, permission, True)
        factory.set_permissions(permissions)
        server.get_mount_points().add_factory(f"/{name}", factory)
    if not server.attach(None):
        sys.exit("The port is taken")
    threading.Thread(target=lambda: (sys.stdin.read(), os._exit(0)), daemon=True).start()
    print(server.get_bound_port(), flush=True)
    GLib.MainLoop().run()


if __name__ == "__main__":
    main()
