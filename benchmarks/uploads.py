"""The cost of a full upload folder against a nearly empty one, and how long a prowler's alarm takes in it."""

import asyncio
import os
import statistics
import tempfile
import time
from pathlib import Path

import cv2

from benchmarks.pipeline import weights
from hearthwatch.store.repositories import uploads
from hearthwatch.video.uploads.listing import FolderIndex
from hearthwatch.video.uploads.notices import ChangeNotices
from tests.support.product import eventually, running
from tests.support.scenes import NIGHT, pictures_of

FEW, MANY = 500, 20_000
SCANS = 200
HALL = [{"name": "Hall", "kind": "indoor"}]


def fill(folder: Path, count: int) -> Path:
    """Stills of an empty hallway, a minute apart and each with bytes of its own."""
    folder.mkdir()
    jpeg = cv2.imencode(".jpg", pictures_of("hallway_light_on.mp4")[-1])[1].tobytes()
    for number in range(count):
        (path := folder / f"{number}.jpg").write_bytes(jpeg[:-2] + str(number).encode() + jpeg[-2:])
        os.utime(path, (time.time() - 60 * (MANY + 60 - number),) * 2)
    return folder


def scan_cpu_ms(folder: Path, *, notices: ChangeNotices | None) -> float:
    index, costs_s = FolderIndex(folder, folder.parent, notices), []
    index.scan()
    for number in range(SCANS):
        (folder / f"new-{number}.jpg").touch()
        before_s = time.thread_time()
        index.scan()
        costs_s.append(time.thread_time() - before_s)
    if notices:
        notices.close()
    for path in folder.glob("new-*"):
        path.unlink()
    return 1000 * statistics.mean(costs_s)


async def seconds_to_alarm(folder: Path, *, were_read: bool) -> float:
    """From the moment when the camera is switched on and the prowler's still is uploaded."""
    with tempfile.TemporaryDirectory() as data:
        async with running(media_root=folder.parent, data_dir=data, detector=weights()) as product:
            await product.send("PUT", "/api/mode", {"mode": "away"})
            camera = {"name": "Gate", "url": folder.name, "zones": HALL, "enabled": False}
            await product.send("POST", "/api/cameras", camera)
            if were_read:
                keys = [each.key for each in FolderIndex(folder, folder.parent).scan()]
                async with product.container.database.write() as session:
                    await uploads.mark_read(session, 1, keys)
            await eventually(lambda: product.container.perception.loaded)
            began_s = time.monotonic()
            await product.send("PATCH", "/api/cameras/1", {"enabled": True})
            cv2.imwrite(str(folder / "prowler.jpg"), pictures_of(NIGHT)[18])

            async def has_alarmed() -> bool:
                return any(event["risk_score"] >= 60 for event in await product.events())

            await eventually(has_alarmed)
            delay_s = time.monotonic() - began_s
    (folder / "prowler.jpg").unlink()
    return delay_s


def main(root: Path) -> None:
    folders = [fill(root / str(count), count) for count in (FEW, MANY)]
    measures = {
        "CPU-ms to find an upload": lambda folder: scan_cpu_ms(folder, notices=ChangeNotices()),
        "the same, as on a network share": lambda folder: scan_cpu_ms(folder, notices=None),
        "s to the alarm, all read before": lambda folder: asyncio.run(
            seconds_to_alarm(folder, were_read=True)
        ),
        "s to the alarm, none read": lambda folder: asyncio.run(seconds_to_alarm(folder, were_read=False)),
    }
    print(f"{'files':36}{FEW:>8}{MANY:>8}{'ratio':>8}")
    for name, measure in measures.items():
        few, many = map(measure, folders)
        print(f"{name:36}{few:8.1f}{many:8.1f}{many / few:8.1f}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
