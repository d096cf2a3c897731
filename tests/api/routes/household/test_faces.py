import shutil
from dataclasses import replace

from hearthwatch.cameras.snapshot_selector import EncodedImage
from hearthwatch.domain.batches import MediaItem
from hearthwatch.domain.geometry import Box
from hearthwatch.store.repositories.household import load_faces
from tests.support.product import eventually, running
from tests.support.shared import SHARED, STILLS, needs_shared
from tests.support.visits import NIGHT, add_camera, update_of

pytestmark = needs_shared
MEMBER, STRANGER = (sorted((STILLS / "faces" / name).glob("*.jpg")) for name in ("person_a", "person_b"))


async def visit_of(product, camera, photo, year):
    update = update_of(camera, NIGHT.replace(year=year), closed=False)
    crop = MediaItem(update.batch.id, "crop.jpg", "crop", update.batch.started_at, ((1, Box(0, 0, 1, 1)),))
    await product.container.batch_writer().record(
        replace(update, images=[EncodedImage(crop, photo.read_bytes())])
    )
    return await product.service.analyzer.analyze_batch(update.batch.id, camera.id)


async def test_faces_are_off_until_turned_on_name_members_alone_and_go_for_good(product):
    camera = await add_camera(product.container)
    member = await product.send("POST", "/api/household/members", {"name": "Member A"})
    path, upload = f"/api/household/members/{member['id']}/faces", {"photos": MEMBER[0].read_bytes()}
    assert (await product.http.post(path, files=upload)).status_code == 409
    await product.send("PATCH", "/api/home", {"faces_enabled": True})
    assert (await product.http.post(path, files=upload)).json() == {"faces": 1}
    nobody = await product.http.post(path, files={"photos": (STILLS / "exif/Landscape_1.jpg").read_bytes()})
    assert "shows no face" in nobody.text

    known = await visit_of(product, camera, MEMBER[1], 2024)
    unknown = await visit_of(product, camera, STRANGER[0], 2025)
    assert ([match.name for match in known.matches], unknown.matches) == (["Member A"], ())
    assert known.risk_score < unknown.risk_score
    assert "Member A" not in (await product.http.get(f"/api/events/{known.id}/audit")).text
    assert await product.send("POST", f"{path}/from-event", {"event_id": known.id, "track_id": 1}) == {
        "faces": 2
    }

    async with product.container.database.read() as session:
        stored = repr((await load_faces(session))[member["id"]][0][0]).encode()

    def on_disk():
        return any(stored in file.read_bytes() for file in product.container.settings.data_dir.glob("*.db*"))

    assert on_disk()
    await product.send("DELETE", path)
    assert not on_disk()


async def test_a_face_is_learnt_from_the_video_of_an_event(tmp_path):
    shutil.copy(SHARED / "clips/man_lifts_dog_at_doorbell.mp4", tmp_path / "door.mp4")
    async with running(media_root=tmp_path) as product:
        await product.send("POST", "/api/cameras", {"name": "Door", "url": "door.mp4"})

        async def final_events():
            return [event for event in await product.events() if event["status"] == "final"]

        event = (await eventually(final_events))[-1]
        await product.send("PATCH", "/api/home", {"faces_enabled": True})
        new = {"name": "Member A", "event_id": event["id"], "track_id": event["tracks"][0]["id"]}
        await product.send("POST", "/api/household/members/from-event", new)
        assert (await product.get("/api/household"))["members"][0]["faces"] == 1
