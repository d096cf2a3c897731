"""What recording costs a live camera, and how quickly a month of it can be browsed."""

import asyncio
import statistics
import tempfile
import time
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import psutil

from benchmarks.house import FPS, film
from hearthwatch.domain.recording import Segment, Span, Stream
from hearthwatch.store.media.segments import save_segments
from hearthwatch.video.files import read_file
from tests.support.product import running, served
from tests.support.recorded import put_on_record
from tests.support.rtsp import RtspServer
from tests.support.shared import FOOTAGE
from tests.support.visits import NOON, add_camera

CAMERAS, DAYS = 16, 30
MEASURED_CAMERAS, MEASURED_S = 8, 60
MASK = [[0, 0], [0.3, 0], [0.3, 0.3], [0, 0.3]]
SETTINGS = {
    "events only": {"record": "events"},
    "round the clock": {"record": "always"},
    "with a mask": {"masks": [MASK]},
}


def cost(video: Path, data_dir: Path) -> None:
    """The cameras are quiet, so that the difference is recording's alone."""
    with RtspServer({"quiet": video}) as rtsp, served("--data-dir", data_dir) as server:
        process, first = psutil.Process(server.process.pid), None
        for number in range(MEASURED_CAMERAS):
            server.send("POST", "/api/cameras", {"name": f"Camera {number}", "url": rtsp.url("quiet")})
        for name, change in SETTINGS.items():
            for number in range(MEASURED_CAMERAS):
                server.send("PATCH", f"/api/cameras/{number + 1}", change)
            time.sleep(25)
            before_s = sum(process.cpu_times()[:2])
            time.sleep(MEASURED_S)
            percent = (sum(process.cpu_times()[:2]) - before_s) / MEASURED_S * 100 / MEASURED_CAMERAS
            memory_mb = process.memory_info().rss / 1e6 / MEASURED_CAMERAS
            first = first or (percent, memory_mb)
            print(
                f"{name:16}{percent / first[0]:5.2f} times the CPU: "
                f"{percent - first[0]:+.2f} % of a core and {memory_mb - first[1]:+.1f} MB for each camera",
                flush=True,
            )


async def browsing(video: Path, data_dir: Path) -> None:
    async with running(data_dir=data_dir) as product:
        container = product.container
        cameras = [await add_camera(container, f"Camera {number}") for number in range(CAMERAS)]
        day = Span(NOON, NOON + timedelta(days=1))
        await put_on_record(container, cameras[0], day.until - timedelta(minutes=10), *[video] * 10)
        folder_id = container.recordings.folder.identify()
        for back in range(DAYS):
            starts = [
                day.since + timedelta(days=-back, minutes=minute) for minute in range(1430 + 10 * bool(back))
            ]
            minutes = [
                Segment(
                    0,
                    Stream.SMALL,
                    Span(at, at + timedelta(minutes=1)),
                    3_750_000,
                    6 * (at.minute % 3 == 0),
                    True,
                )
                for at in starts
            ]
            async with container.database.write() as session:
                await save_segments(
                    session, folder_id, [replace(m, camera_id=c.id) for m in minutes for c in cameras]
                )

        async def median_ms(path: str, queries: list[dict[str, str]]) -> float:
            times_ms = []
            for query in queries:
                began_s = time.perf_counter()
                (await product.http.get(f"/api/cameras/1/{path}", params=query)).raise_for_status()
                times_ms.append((time.perf_counter() - began_s) * 1000)
            return statistics.median(times_ms)

        seeks = [day.until - timedelta(seconds=37 + 59 * step) for step in range(9)]
        spans = [{"from": at.isoformat(), "to": (at + timedelta(seconds=30)).isoformat()} for at in seeks]
        print(f"With {DAYS} days of {CAMERAS} cameras in the index:")
        whole = {"from": day.since.isoformat(), "to": day.until.isoformat()}
        print(f"  a day's bar {await median_ms('recording', [whole] * 9):.0f} ms")
        print(
            f"  a picture {await median_ms('recording.jpg', [{'at': at.isoformat()} for at in seeks]):.0f} ms"
        )
        print(f"  30 s of video {await median_ms('recording.mp4', spans):.0f} ms")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        scene = next(read_file(FOOTAGE / "delivery_driveway_day.avi")).bgr()
        quiet = film([scene] * (60 * FPS), Path(scratch) / "quiet.mp4")
        asyncio.run(browsing(quiet, Path(scratch) / "month"))
        cost(quiet, Path(scratch) / "live")
