import asyncio
import json
import signal
import subprocess
import time
from pathlib import Path

import cv2
import psutil
import pytest

from hearthwatch.cli.commands.analyze import analyze_files
from hearthwatch.video.files import read_file
from tests.support.product import HEARTHWATCH, environment, run_command, sample_video, served, settings_for
from tests.support.shared import FOOTAGE, POSE, STILLS, needs_shared

NIGHT_CLIP = FOOTAGE / "stealing_night_ir_driveway.mp4"


@needs_shared
def test_the_stranger_at_the_car_is_one_high_event_and_nothing_is_kept(tmp_path):
    options = ("--at", "2026-01-13T23:07", "--json", "--tracks-out", "mot.txt")
    done = run_command("analyze", NIGHT_CLIP, *options, time_zone="Europe/Berlin", pose_model=POSE)
    result = json.loads(done.stdout)
    (event,) = result["events"]
    assert (event["risk_level"], event["status"], event["scored_by"]) == ("high", "final", "evidence")
    assert sum(line["points"] for line in event["evidence"]) == event["risk_score"]
    assert event["started_at"].startswith("2026-01-13T22:07:0")
    (at_car,) = (line for line in event["evidence"] if line["code"] == "at_parked_vehicle")
    assert 4 <= at_car["at_s"] <= 7  # He is at the car from about 0:05 to 0:13.
    assert 7 <= int(at_car["text"].split()[1]) <= 10
    assert result["stats"]["video_s"] == pytest.approx(18.5, abs=0.5)
    assert 0 < result["stats"]["detector_calls"] < result["stats"]["frames_sampled"]
    people = {track["id"] for track in event["tracks"] if track["label"] == "person"}
    assert {int(line.split(",")[1]) for line in Path("mot.txt").read_text().splitlines()} == people
    assert not (tmp_path / "data").exists()


def test_a_still_is_told_in_words_and_saved_on_request():
    cv2.imwrite("Straße.jpg", next(read_file(sample_video())).bgr())
    done = run_command("analyze", "Straße.jpg", "--save", "--at", "2026-01-13T14:00")
    assert (done.returncode, done.stdout.splitlines()[0]) == (0, "Straße.jpg: 1 event")
    with served() as product:
        (event,) = product.events()
        assert f"LOW {event['risk_score']}  {event['summary'][:20]}" in done.stdout
        assert product.http.get(event["snapshot_url"]).content.startswith(b"\xff\xd8")
        assert product.get("/api/cameras") == []


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["missing.mp4"], "missing.mp4"),
        (["empty.mp4"], "empty.mp4: the file is empty"),
        (["broken.mp4"], "broken.mp4"),
        (["broken.mp4", "--at", "tonight"], "tonight"),
        (["broken.mp4", "--zone", "garden"], "garden"),
    ],
)
def test_bad_input_gets_exit_2_and_one_line(arguments, named):
    Path("empty.mp4").touch()
    Path("broken.mp4").write_bytes(b"\0\0\0\x18ftypmp42" + bytes(500))
    done = run_command("analyze", "--json", *arguments)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert named in done.stderr


@needs_shared
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_ends_everything_and_says_that_the_result_is_not_whole(number, tmp_path):
    command = [*HEARTHWATCH, "analyze", sample_video(), "--json", "--tracks-out", "mot"]
    with subprocess.Popen(
        command, env=environment() | {"TMPDIR": str(tmp_path)}, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        # The first stored picture shows that the video is being read.
        while process.poll() is None and not any(tmp_path.glob("hearthwatch-*/media/**/*.jpg")):
            time.sleep(0.02)
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(number)
        out, err = process.communicate(timeout=60)
    assert (process.returncode, err.strip()) == (130, b"Interrupted: this is not the whole result.")
    result = json.loads(out)
    assert result["stats"]["video_s"] < 70
    assert result["events"][0]["tracks"]
    assert Path("mot").read_text()
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, 5)[1])


def test_an_interrupt_after_the_last_file_raises_nothing():
    errors = []

    async def interrupt_late():
        asyncio.get_running_loop().set_exception_handler(lambda _, context: errors.append(context))
        code = await analyze_files(settings_for(), [], as_json=False, tracks_out=None, save=False)
        signal.raise_signal(signal.SIGTERM)
        await asyncio.sleep(0.1)
        return code

    assert (asyncio.run(interrupt_late()), errors) == (0, [])


@needs_shared
def test_plates_are_read():
    photos = sorted((STILLS / "plates").glob("*.jpg"))
    events = json.loads(run_command("analyze", *photos, "--json").stdout)["events"]
    read = {(event["camera"], track["attributes"]["plate"]) for event in events for track in event["tracks"]}
    truth = {(photo.stem, photo.with_suffix(".txt").read_text().split()[-1]) for photo in photos}
    assert len(truth) == 10
    assert len(read & truth) >= 8, truth - read
