from datetime import datetime, timedelta

import pytest

from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label, TrackedObject
from hearthwatch.perception.region_change import RegionWatcher
from hearthwatch.video.frames import SampledFrame, StillPixels
from tests.support.doorsteps import LEFT, OPTIONS, TAKEN, at_dusk, by_day, in_infrared, record_minutes
from tests.support.product import eventually, running
from tests.support.scripted_model import seeing
from tests.support.shared import needs_shared
from tests.support.visits import NIGHT, Subject, add_camera, analysed
from tests.video.making import write_video

pytestmark = needs_shared


@pytest.mark.parametrize("doorstep", [TAKEN, LEFT], ids=["taken", "left"])
async def test_the_parcel_is_the_one_change_among_a_visitor_dusk_and_infrared(doorstep, product, tmp_path):
    camera = await add_camera(product.container)
    day, dusk, night = (
        [(what, light)] * 3
        for what, light in (("before", by_day), ("after", at_dusk), ("after", in_infrared))
    )
    minutes = [*day, ("passing", by_day), *day, ("change", by_day), *[("after", by_day)] * 3, *dusk, *night]
    due = await record_minutes(product.container, camera, NIGHT, doorstep, minutes, tmp_path)

    async def changes(region):
        search = {
            "region": region,
            "from": NIGHT.isoformat(),
            "to": (NIGHT + timedelta(hours=12)).isoformat(),
        }
        return (await product.send("POST", f"/api/cameras/{camera.id}/recording/changes", search))["changes"]

    [found] = await changes(doorstep.parcel)
    assert abs(datetime.fromisoformat(found["at"]) - due) < timedelta(seconds=5)
    assert found["before_at"] < found["at"] < found["after_at"]
    assert await changes([0.02, 0.3, 0.2, 0.6]) == []

    event = await analysed(
        product.container, camera, NIGHT, Subject(), Subject(1, Label.DEPOSITED, box=doorstep.parcel)
    )
    assert (await product.get(f"/api/events/{event.id}/parcel"))["changes"] == [found]
    other = await analysed(product.container, camera, NIGHT + timedelta(minutes=1))
    assert (await product.http.get(f"/api/events/{other.id}/parcel")).status_code == 404


def test_a_region_is_told_once_when_it_has_changed_and_nobody_is_in_it():
    watcher, (before, *_, after) = RegionWatcher(), LEFT.pictures
    watcher.regions = [LEFT.parcel, Box(0.6, 0.3, 0.9, 0.9)]
    someone = [TrackedObject(1, Label.PERSON, LEFT.parcel, 0.9, 0, True)]
    shown = [(before, [])] * 5 + [(LEFT.pictures[16], [])] * 3 + [(before, [])] * 5 + [(after, someone)] * 20
    shown += [(after, [])] * 60 + [(in_infrared(after).astype("uint8"), [])] * 20
    frames = (SampledFrame(StillPixels(picture), t_s, t_s) for t_s, (picture, _) in enumerate(shown))
    told = [
        (frame.t_s, watcher.add(frame, objects)) for frame, (_, objects) in zip(frames, shown, strict=True)
    ]
    assert [each for each in told if each[1]] == [(38, LEFT.parcel)]


async def test_a_question_is_asked_when_its_box_changes_with_nobody_there(tmp_path, scripted_model, receiver):
    scripted_model.default = seeing("parcel")
    before, *_, after = LEFT.pictures
    write_video(tmp_path / "door.mp4", [before] * 10 + [after] * 40, fps=2, options=OPTIONS)
    question = {"text": "Is there a parcel?", "tag": "Parcel", "alert": True, "region": LEFT.parcel}
    ignored = {"name": "All", "kind": "ignore"}  # So that no track can make the event.
    async with running(media_root=tmp_path, vllm_url=scripted_model.url) as product:
        await product.send("POST", "/api/channels", receiver.channel())
        camera = {"name": "Door", "url": "door.mp4", "questions": [question], "zones": [ignored]}
        await product.send("POST", "/api/cameras", camera)
        [alert] = await eventually(lambda: receiver.alerts, 40)
        [event] = await product.events()
    assert (alert["title"], event["tags"], event["risk_level"]) == ("Parcel: Door", ["Parcel"], "low")
