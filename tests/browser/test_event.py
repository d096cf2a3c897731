from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from playwright.async_api import expect

from hearthwatch.cameras.snapshot_selector import EncodedImage
from hearthwatch.domain.batches import MediaItem
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label
from hearthwatch.store.media.index import index_media
from tests.browser.visitor import AWKWARD, IN_BROWSER, PHONE
from tests.support.recorded import cut_clip
from tests.support.scripted_model import verdict
from tests.support.shared import STILLS, needs_shared
from tests.support.visits import NIGHT, RED, Subject, add_camera, analysed, at_the_car, update_of
from tests.video.making import drawn, write_video

pytestmark = IN_BROWSER


@pytest.fixture
def house_settings(scripted_model):
    scripted_model.default = verdict(62, AWKWARD, "They looked into the car")
    return {"nemotron_url": scripted_model.url}


async def give_h265_clip(container, event, folder):
    clip = folder / "clip.mp4"
    assert cut_clip(write_video(folder / "camera.mov", drawn(), codec="libx265"), 0, 1, clip)
    item = MediaItem(event.batch_id, "clip.mp4", "clip", event.started_at)
    await container.media.put(item.key, clip)
    async with container.database.write() as session:
        await index_media(session, [(item, clip.stat().st_size)])
    return clip.read_bytes()


async def test_from_an_alerts_link_everything_about_the_event_is_at_hand(owner, house, tmp_path):
    drive, garden = await add_camera(house.container), await add_camera(house.container, "Garden")
    event = await analysed(house.container, drive, NIGHT, *at_the_car(appearance=RED))
    await analysed(house.container, garden, NIGHT + timedelta(seconds=20), Subject(appearance=RED))
    clip, page = await give_h265_clip(house.container, event, tmp_path), owner.page
    await owner.open(f"/events/{event.id}")

    for answer in (owner.role("heading", AWKWARD), owner.role("img", f"Driveway: {AWKWARD}")):
        await expect(answer).to_be_in_viewport()
    await expect(owner.role("img", "Boxes and paths").locator("rect, polyline")).to_have_count(2)
    await owner.sees("High 62", "They looked into the car")
    await expect(owner.role("region", "The same incident")).to_contain_text("Garden")
    points = await owner.role("region", "Why it scored 62").locator("li b").all_inner_texts()
    assert sum(int(text.replace("−", "-")) for text in points) == 62
    assert any(text.startswith("−") for text in points)

    await owner.press("Play the clip")
    await expect(page.locator("video")).to_have_js_property("videoWidth", 256)
    assert (await owner.download("Clip")).read_bytes() == clip
    await page.get_by_text("What the models were asked").click()
    await owner.sees("the model gave 62", '"risk_score": 62')
    for name in ("More serious", "Keep for ever"):
        await owner.press(name)
        await expect(owner.role("button", name)).to_have_attribute("aria-pressed", "true")
    stored = await house.get(f"/api/events/{event.id}")
    assert (stored["feedback"], stored["kept"]) == ("more_serious", True)
    await owner.check_page()

    await owner.press("Delete")
    await owner.check_page()
    await owner.press("Delete")
    await expect(page.get_by_role("article")).to_contain_text(["Garden"])
    assert [left["camera"] for left in await house.events()] == ["Garden"]
    await owner.open(f"/events/{event.id}")
    await owner.sees("This event is gone")


async def test_an_animal_that_i_know_becomes_a_pet(owner, house):
    cat = Subject(label=Label.ANIMAL, species="cat")
    event = await analysed(house.container, await add_camera(house.container), NIGHT, cat)
    await owner.open(f"/events/{event.id}")
    await owner.press("This is someone I know")
    await owner.fill({"Name": AWKWARD})
    await owner.press("Add to the household")
    await owner.sees("Added")
    (pet,) = (await house.get("/api/household"))["pets"]
    assert (pet["name"], pet["species"]) == (AWKWARD, "cat")


@pytest.mark.parametrize("screen", [PHONE], ids=["phone"])
async def test_faces_stay_off_if_none_could_be_enrolled(owner, house):
    event = await analysed(house.container, await add_camera(house.container), NIGHT)
    await owner.open(f"/events/{event.id}")
    await owner.press("This is someone I know")
    await owner.fill({"Name": "Member A"})
    await owner.press("Remember this face")
    await owner.sees("does not show the face clearly enough")
    assert not (await house.get("/api/home"))["faces_enabled"]
    assert (await house.get("/api/household"))["members"] == []


@needs_shared
@pytest.mark.parametrize("screen", [PHONE], ids=["phone"])
async def test_a_person_that_i_know_is_enrolled_from_the_event(owner, house):
    camera, photo = await add_camera(house.container), min((STILLS / "faces/person_a").glob("*.jpg"))
    update = update_of(camera, NIGHT, closed=False)
    crop = MediaItem(update.batch.id, "crop.jpg", "crop", NIGHT, ((1, Box(0, 0, 1, 1)),))
    await house.container.batch_writer().record(
        replace(update, images=[EncodedImage(crop, photo.read_bytes())])
    )
    await owner.open(f"/events/{(await house.events())[0]['id']}")
    await owner.press("This is someone I know")
    await owner.sees("This turns face recognition on")
    await expect(owner.page.locator(".portrait > img")).to_have_js_property("naturalWidth", 250)
    await owner.fill({"Name": "Member A"})
    await owner.press("Remember this face")
    await owner.sees("Remembered")
    (member,) = (await house.get("/api/household"))["members"]
    assert (member["name"], member["faces"]) == ("Member A", 1)


async def test_dismissing_one_intruder_does_not_hide_the_second(owner, house):
    night = datetime.now(UTC) - timedelta(minutes=5)
    await house.send("PATCH", "/api/home", {"quiet_hours": _around(night)})
    drive, yard = await add_camera(house.container), await add_camera(house.container, "Yard")
    first = await analysed(house.container, drive, night, *at_the_car(appearance=RED))
    second = await analysed(house.container, yard, night + timedelta(seconds=40), *at_the_car(appearance=RED))
    await owner.open(f"/events/{first.id}")
    await owner.sees("To review")
    await owner.press("False alarm")
    await expect(owner.role("button", "False alarm")).to_have_attribute("aria-pressed", "true")

    await owner.open("/")
    for place in (owner.page.locator("article h3"), owner.page.get_by_role("status")):
        await expect(place.get_by_role("link")).to_have_attribute("href", f"#/events/{second.id}")
    await owner.sees("1 to review", "marked false alarm")
    await owner.open(f"/events/{second.id}")
    await owner.press("Split here")
    await owner.press("Split")
    await owner.misses("The same incident")
    await owner.open("/")
    await expect(owner.page.get_by_role("article")).to_have_count(2)


def _around(moment):
    return {"start": f"{moment - timedelta(hours=1):%H:%M}", "end": f"{moment + timedelta(hours=1):%H:%M}"}
