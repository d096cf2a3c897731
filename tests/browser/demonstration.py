"""A made-up day in drawn scenes. The tracks are scripted; the scores and the words are the product's own."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

from hearthwatch.analysis.analyzer import BatchAnalyzer
from hearthwatch.cameras.snapshot_selector import EncodedImage
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label
from hearthwatch.video.images import encode_jpeg
from tests.browser.drawing import PLACES, draw
from tests.support.inspection import write_video
from tests.support.recorded import put_on_record
from tests.support.visits import Subject, at_the_car, update_of
from tests.video.making import write_video as write_h264

CAT = Subject(6, Label.ANIMAL, box=Box(0.5, 0.68, 0.63, 0.84), species="cat")
CALLER = Subject(14, way=(0.1, 0.36))
_ZONES = {
    "Driveway": ("driveway", [(0.42, 0.58), (1, 0.58), (1, 1), (0.12, 1)]),
    "Front door": ("entry", [(0.2, 0.7), (0.8, 0.7), (0.9, 1), (0.1, 1)]),
    "Garden": ("yard", [(0, 0.58), (1, 0.58), (1, 1), (0, 1)]),
}
_COATS = ("#c9803a", "#7c5aa0", "#3f7d6b", "#b5484d")
# Minutes before now, place, who.
_DAY = (
    *((minutes, "Front door", (CALLER,)) for minutes in (1040, 905, 850, 700, 610, 545, 530, 455, 395)),
    *((minutes, "Garden", (CAT,)) for minutes in (1100, 820, 560, 330, 290, 41)),
    (480, "Garden", (Subject(75, way=(0.2, 0.6)),)),
    (138, "Front door", (CALLER,)),
    (2, "Driveway", at_the_car(24)),
)


def zone_at_two_in_the_morning():
    hours_ahead = (2 - datetime.now(UTC).hour + 11) % 24 - 11
    return f"Etc/GMT{-hours_ahead:+}"


async def stage(house):
    """Gives the events, the newest last. The cameras play their empty scenes."""
    zone, now = zone_at_two_in_the_morning(), datetime.now(UTC)
    await house.send("PATCH", "/api/home", {"time_zone": zone})
    await house.send("PUT", "/api/password", {"password": "a demonstration"})
    cameras = {place: await _add_camera(house, place) for place in PLACES}
    events = []
    for index, (minutes, place, subjects) in enumerate(sorted(_DAY, key=lambda visit: -visit[0])):
        at = now - timedelta(minutes=minutes)
        is_night = not 6 <= at.astimezone(ZoneInfo(zone)).hour < 21
        events.append(
            await _visit(house.container, cameras[place], at, subjects, _COATS[index % 4], is_night)
        )
    return events


async def _add_camera(house, place):
    folder = house.container.settings.media_root
    folder.mkdir(parents=True, exist_ok=True)
    video = write_video(folder / f"{place}.mp4", [draw(place)[..., ::-1].copy()] * 5)
    kind, corners = _ZONES[place]
    zones = [{"name": place, "kind": kind, "corners": corners}]
    setup = {"name": place, "url": str(video), "loop": True, "zones": zones}
    return Camera.model_validate(await house.send("POST", "/api/cameras", setup))


async def _visit(container, camera, at, subjects, coat, is_night):
    update = update_of(camera, at, *subjects)
    item = update.images[0].item
    label = subjects[0].label
    figures = [(label, box, coat if label is Label.PERSON else "#d98a3d") for _, box in item.boxes]
    picture = EncodedImage(item, encode_jpeg(draw(camera.name, figures, is_night=is_night)))
    await container.batch_writer().record(replace(update, images=[picture]))
    return await BatchAnalyzer(container.analyzer_dependencies()).analyze_batch(update.batch.id, camera.id)


async def record_past(house, alarm):
    """Puts the minutes round an alarm on record. Gives a moment at which its visitor is in view."""
    container = house.container
    figures = [(Label.PERSON, box, _COATS[1]) for _, box in alarm.snapshot_boxes]
    scenes = [draw(alarm.camera, each, is_night=True) for each in ([], figures)]
    pictures = [scenes[180 <= second < 205] for second in range(230)]
    video = write_h264(
        container.settings.media_root / "past.mp4", pictures, fps=1, options={"preset": "ultrafast"}
    )
    await put_on_record(
        container, SimpleNamespace(id=alarm.camera_id), alarm.started_at - timedelta(minutes=3), video
    )
    return alarm.started_at + timedelta(seconds=12)
