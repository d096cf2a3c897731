import pytest

from hearthwatch.domain.cameras import CameraSetup
from hearthwatch.store.maintenance.backup import media_keys
from hearthwatch.store.repositories import cameras
from hearthwatch.store.repositories.access import credentials
from tests.support.product import running
from tests.support.visits import NIGHT, NOON, add_camera, analysed


async def test_a_backup_replaces_the_sample_and_a_bad_file_changes_nothing(tmp_path, database_url):
    async with running(data_dir=tmp_path / "old", read_token="reads") as old:
        await analysed(old.container, await add_camera(old.container, "Porch"), NIGHT)
        made, *_ = await old.send("POST", "/api/backups", {})  # The daily one may be there too.
        path = f"/api/backups/{made['name']}"
        content = (await old.http.get(path)).content
        assert (await old.http.get(path, headers={"Authorization": "Bearer reads"})).status_code == 403
        await old.send("DELETE", path)
        assert (await old.http.get(path)).status_code == 404

    async with running(database_url=database_url) as new:
        async with new.container.database.write() as session:
            setup = CameraSetup(name="Sample", url="sample.avi", enabled=False)
            sample = await cameras.add_camera(session, setup)
        await analysed(new.container, sample, NOON)
        (replaced,) = await media_keys(new.container.database)
        refused = await new.http.post("/api/backups/restore", files={"file": ("half.zip", content[:500])})
        assert refused.json()["detail"] == "half.zip is damaged, or is not a Hearthwatch backup"
        assert [event["camera"] for event in await new.events()] == ["Sample"]

        restored = await new.http.post("/api/backups/restore", files={"file": ("whole.zip", content)})
        assert (restored.json()["events"], restored.json()["files"]) == (1, 1)
        assert [event["camera"] for event in await new.events(q="person")] == ["Porch"]
        assert not (new.container.settings.data_dir / "media" / replaced).exists()
        assert (await new.get("/api/backups"))[0]["name"].startswith("before-restore")


@pytest.mark.parametrize("with_tokens", [False, True])
async def test_a_restore_revives_no_access_and_offers_no_media_that_it_lacks(with_tokens, tmp_path):
    async with running(data_dir=tmp_path / "old") as old:
        await analysed(old.container, await add_camera(old.container), NIGHT)
        async with old.container.database.write() as session:
            secrets = {
                kind: (await credentials.issue(session, kind, "x"))[1]
                for kind in ("session", "link", "token")
            }
        made, *_ = await old.send("POST", "/api/backups", {"with_media": False})
        content = (await old.http.get(f"/api/backups/{made['name']}")).content
    async with running() as new:
        path = f"/api/backups/restore?with_tokens={with_tokens}"
        assert (await new.http.post(path, files={"file": ("a.zip", content)})).json()["files_gone"] == 1
        async with new.container.database.read() as session:
            working = [
                kind for kind, secret in secrets.items() if await credentials.find(session, kind, secret)
            ]
        [event] = await new.events()
    assert (working, event["snapshot_url"], event["lacks_media"]) == (["token"] * with_tokens, None, True)
