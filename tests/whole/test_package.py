import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import cv2

from hearthwatch.video.files import read_file
from tests.support.product import environment, sample_video, served

CHECKOUT = Path(__file__).resolve().parents[2]


def test_a_wheel_built_from_git_does_the_main_job_outside_the_checkout(tmp_path, monkeypatch):
    """Of the last commit, and with no Node. Its dependencies are borrowed from this environment."""
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    no_node = tmp_path / "bin"
    no_node.mkdir()
    for program in ("env", "git", "sh", "uname"):
        (no_node / program).symlink_to(shutil.which(program))
    build = [*pip, "wheel", "--no-deps", f"git+{CHECKOUT.as_uri()}"]
    subprocess.run(build, check=True, env=os.environ | {"PATH": os.fspath(no_node)})
    subprocess.run([*pip, "install", "--no-deps", "--target", "site", *tmp_path.glob("*.whl")], check=True)
    monkeypatch.setenv("PYTHONPATH", os.fspath(tmp_path / "site"))

    def python(*arguments):
        return subprocess.check_output([sys.executable, *arguments], env=environment(), text=True)

    where = python("-c", "from hearthwatch.bundled import bundled; print(bundled('prompts'))")
    assert Path(where.strip()).is_relative_to(tmp_path / "site")
    cv2.imwrite("road.jpg", next(read_file(sample_video())).bgr())
    [event] = json.loads(python("site/bin/hearthwatch", "analyze", "road.jpg", "--json"))["events"]
    assert "person" in [track["label"] for track in event["tracks"]]
    with served() as api:
        assert '<script type="module"' in api.http.get("/").text
        assert "risk" in api.http.get("/api/prompts/1").raise_for_status().text
