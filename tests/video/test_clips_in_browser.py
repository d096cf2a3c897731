import json
import os
import shutil
import signal
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from queue import Queue

import pytest

from tests.support.recorded import cut_clip
from tests.video.making import drawn, write_video

PAGE = """<script type="module">
const seen = {};
for (const name of NAMES) {
  const video = Object.assign(document.createElement("video"), {src: name, muted: true, playbackRate: 4});
  seen[name] = await new Promise(done => {
    video.onended = () => done([video.videoWidth, video.duration]);
    video.onerror = () => done(video.error.message);
    video.play().catch(error => done(String(error)));
  });
}
fetch("/", {method: "POST", body: JSON.stringify(seen)});
</script>"""
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --autoplay-policy=no-user-gesture-required"
)


@pytest.mark.slow
def test_copied_and_transcoded_clips_play_in_chromium(tmp_path):
    kinds = {"a.mp4": "libx264", "b.ts": "libx264", "c.mov": "libx265", "d.avi": "mpeg4"}
    for name, codec in kinds.items():
        video = write_video(tmp_path / name, drawn(), codec=codec)
        assert cut_clip(video, 1.55, 3.05, tmp_path / f"{name}.mp4")
    kinds["sound.mp4"] = "libx264"
    video = write_video(tmp_path / "sound.mp4", drawn(), sound_s=4)
    assert cut_clip(video, 1.55, 3.05, tmp_path / "sound.mp4.mp4", sound=True)
    (tmp_path / "index.html").write_text(PAGE.replace("NAMES", json.dumps([f"{name}.mp4" for name in kinds])))
    reports = Queue()

    class Handler(SimpleHTTPRequestHandler):
        def do_POST(self):
            reports.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "This test needs Chromium"
    flags = [
        *FLAGS.split(),
        f"--user-data-dir={tmp_path / 'profile'}",
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        page = f"http://127.0.0.1:{server.server_port}/"
        with subprocess.Popen([chromium, *flags, page], start_new_session=True) as browser:
            try:
                seen = reports.get(timeout=120)
            finally:
                os.killpg(browser.pid, signal.SIGKILL)
                server.shutdown()
    assert seen == {f"{name}.mp4": [256, pytest.approx(1.6, abs=0.35)] for name in kinds}
