import asyncio
import shutil
import sqlite3
from contextlib import aclosing, closing
from datetime import timedelta

import pytest

from hearthwatch.domain.alerts import ChannelSetup
from hearthwatch.domain.errors import DamagedDatabaseError
from hearthwatch.runtime import daily_backup
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.daily_backup import DailyBackup
from hearthwatch.store.db.database import Database
from hearthwatch.store.db.integrity import find_damage, salvage
from hearthwatch.store.db.migrate import migrate
from hearthwatch.store.repositories import channels
from tests.support.product import eventually, run_command, running, settings_for
from tests.support.visits import NIGHT, add_camera, at_the_car, record

PAGE = 4096
BEFORE, AFTER = 3, 9


@pytest.fixture
async def home(tmp_path, receiver):
    """A data folder with a daily backup, and with events from before and after it."""
    async with Container(settings_for()) as container:
        camera = await add_camera(container)
        async with container.database.write() as session:
            await channels.add_channel(session, ChannelSetup(**receiver.channel()))
        for number in range(BEFORE + AFTER):
            if number == BEFORE:
                await DailyBackup(container).make_if_due()
            await record(container, camera, NIGHT + timedelta(days=number, hours=10), *at_the_car(40))
    return tmp_path / "data"


def rows(file, query):
    with closing(sqlite3.connect(file)) as connection:
        return connection.execute(query).fetchall()


def zero_page(file, number):
    with file.open("r+b") as stream:
        stream.seek((number - 1) * PAGE)
        stream.write(bytes(PAGE))


def zero_a_page_of_detections(file):
    leaves = rows(file, "SELECT pageno FROM dbstat WHERE name = 'detections' AND pagetype = 'leaf'")
    zero_page(file, leaves[len(leaves) // 2][0])


def cut_in_half(file):
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])


DAMAGES = {
    "some of its pages cannot be read": (zero_a_page_of_detections, BEFORE + AFTER),
    "it has been cut short": (cut_in_half, BEFORE),
    "is empty, though there are older pictures": (lambda file: file.write_bytes(b""), BEFORE),
    "is missing, though there are older pictures": (lambda file: file.unlink(), BEFORE),
}


@pytest.mark.parametrize("diagnosis", DAMAGES)
async def test_the_server_comes_back_by_itself_and_tells_the_phone(home, receiver, diagnosis):
    damage, events_kept = DAMAGES[diagnosis]
    damage(home / "hearthwatch.db")
    async with running() as product:
        assert [camera["name"] for camera in await product.get("/api/cameras")] == ["Driveway"]
        events = await product.events()
        assert len(events) >= events_kept
        assert len(await product.events(q="car")) == len(events)
        assert (await product.http.get(events[-1]["snapshot_url"])).status_code == 200
        [notice] = await eventually(lambda: [each for each in receiver.alerts if "repaired" in each["title"]])
    assert diagnosis in notice["body"]
    assert (len(list(home.glob("damaged-*"))), find_damage(home / "hearthwatch.db")) == (1, None)


async def test_doctor_names_the_damage_and_its_advice_works(home):
    zero_a_page_of_detections(home / "hearthwatch.db")
    doctor, recover, again = [
        await asyncio.to_thread(run_command, name) for name in ("doctor", "recover", "recover")
    ]
    assert "fault  database: " in doctor.stdout
    assert all(words in doctor.stdout for words in ("is damaged", "`hearthwatch recover`", "daily-"))
    assert f"rebuilt, with {BEFORE + AFTER} events" in recover.stdout, recover.stderr
    assert "No damage was found" in again.stdout


async def test_without_a_backup_an_empty_file_never_becomes_a_new_home(home, tmp_path):
    shutil.move(next((home / "backups").iterdir()), tmp_path / "downloaded.zip")
    (home / "hearthwatch.db").write_bytes(b"")
    with pytest.raises(DamagedDatabaseError, match="holds no backup"):
        async with running():
            pass
    link, without = [await asyncio.to_thread(run_command, name) for name in ("link", "recover")]
    assert ("is empty" in link.stderr, "Nothing useful can be read" in without.stderr) == (True, True)
    assert (home / "hearthwatch.db").stat().st_size == 0
    done = await asyncio.to_thread(run_command, "recover", tmp_path / "downloaded.zip")
    assert f"rebuilt, with {BEFORE} events" in done.stdout, done.stderr


async def test_whichever_page_is_zeroed_it_is_found_and_only_its_own_rows_are_lost(home, tmp_path):
    async with aclosing(Database(tmp_path / "new.db")) as new:
        await migrate(new)
    sound, damaged, rebuilt = home / "hearthwatch.db", tmp_path / "damaged.db", tmp_path / "rebuilt.db"
    with closing(sqlite3.connect(sound)) as connection, connection:
        long_text = "A reasoning that fills several pages. " * 300
        connection.execute(
            "UPDATE events SET draft = json_set(draft, '$.reasoning', ?) WHERE id = 2", [long_text]
        )
    query = "SELECT * FROM events"
    events, pages = rows(sound, query), rows(sound, "SELECT name, pageno, pagetype, ncell FROM dbstat")
    assert {"leaf", "internal", "overflow"} <= {kind for _, _, kind, _ in pages}
    for name, number, kind, cells in pages:
        shutil.copyfile(sound, damaged)
        zero_page(damaged, number)
        assert find_damage(damaged), (name, kind)
        if name not in ("sqlite_schema", "sqlite_master", "cameras", "batches") and kind != "internal":
            shutil.copyfile(tmp_path / "new.db", rebuilt)
            salvage(damaged, rebuilt)
            lost = set(events) - set(rows(rebuilt, query))
            assert len(lost) <= (max(cells, 1) if name == "events" else 0), (name, kind)
            assert find_damage(rebuilt) is None


async def test_a_damaged_database_never_replaces_a_sound_backup_and_asks_for_a_restart(home):
    [backup] = (home / "backups").iterdir()
    before = backup.read_bytes()
    async with Container(settings_for()) as container:
        zero_a_page_of_detections(home / "hearthwatch.db")
        await (daily := DailyBackup(container)).make_if_due()
    assert ("is damaged" in daily.damage, backup.read_bytes() == before) == (True, True)


async def test_backups_follow_the_set_up_and_only_the_last_few_are_kept(container_on_both, monkeypatch):
    monkeypatch.setattr(daily_backup, "MAX_SHARE_OF_TIME", 1e9)
    daily, folder = DailyBackup(container_on_both), container_on_both.settings.data_dir / "backups"
    await daily.make_if_due()
    assert not folder.exists()
    folder.mkdir()
    for name in ("daily-2026-01-01", "daily-2026-01-02", "daily-2026-01-03", "hearthwatch-mine"):
        (folder / f"{name}.zip").touch()
        await asyncio.sleep(0.02)

    async def newest_after(change):
        await change
        await daily.make_if_due()
        return max(file.stat().st_mtime_ns for file in folder.iterdir())

    first = await newest_after(add_camera(container_on_both))
    assert await newest_after(asyncio.sleep(0)) == first
    assert await newest_after(add_camera(container_on_both, "Door")) > first
    names = {file.stem for file in folder.iterdir()}
    assert (len(names), "hearthwatch-mine" in names, "daily-2026-01-01" in names) == (4, True, False)
