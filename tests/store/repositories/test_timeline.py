from datetime import timedelta

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import select, text

from hearthwatch.domain.errors import InputError
from hearthwatch.domain.events import EventDraft
from hearthwatch.domain.tracks import Attributes, Label
from hearthwatch.store.db.base import Base
from hearthwatch.store.repositories import events
from hearthwatch.store.repositories.open_alarms import IS_UNREVIEWED
from hearthwatch.store.repositories.timeline import EventFilter, find_events
from hearthwatch.store.search import full_text
from hearthwatch.store.tables.core import EventRow
from tests.support.visits import NIGHT, NOON, Subject, add_camera, analysed, at_the_car, record


async def page(container, *, limit=50, cursor=None, **wanted):
    async with container.database.read() as session:
        return await find_events(session, EventFilter(**wanted), limit=limit, cursor=cursor)


async def test_filters_and_search(container_on_both):
    container = container_on_both
    drive, yard = await add_camera(container, "Drive", "driveway"), await add_camera(container, "Yard")
    prowler = await analysed(container, drive, NIGHT, *at_the_car())
    cat = await analysed(container, yard, NOON, Subject(label=Label.ANIMAL))
    van = await analysed(container, drive, NOON + timedelta(hours=1), Subject(label=Label.CAR))
    read = van.tracks[0].model_copy(update={"attributes": Attributes(plate="AB10123")})
    async with container.database.write() as session:
        described = dict(van) | {"caption": "A van from Café Zoë, 100% сад", "tracks": (read,)}
        await events.save_event(session, EventDraft.model_validate(described), [])
        await events.change_event(session, cat.id, feedback="right")
    for wanted, found in [
        ({}, [van, cat, prowler]),
        ({"camera_id": yard.id}, [cat]),
        ({"level": ("high", "critical")}, [prowler]),
        ({"label": "car"}, [van]),  # The parked one is scenery.
        ({"zone": prowler.zones[0], "label": "person"}, [prowler]),
        ({"since": NOON, "until": NOON + timedelta(hours=1)}, [cat]),
        ({"unreviewed": True}, [van, prowler]),
        ({"incident_id": prowler.id}, [prowler]),
        ({"q": "PARK"}, [prowler]),
        ({"q": "cafe zoe САД"}, [van]),
        ({"q": "ab 10123"}, [van]),
        ({"q": "van parked"}, []),
        ({"q": "'; DROP TABLE events --\" OR *"}, []),
    ]:
        assert [e.id for e in (await page(container, **wanted)).items] == [e.id for e in found], wanted


async def test_the_cursor_neither_skips_nor_repeats_while_events_arrive(container_on_both):
    container, seen, cursor = container_on_both, [], None
    camera = await add_camera(container)
    for _ in range(5):
        await record(container, camera, NOON)
    for _ in range(3):
        found = await page(container, limit=2, cursor=cursor)
        seen, cursor = seen + [event.id for event in found.items], found.next
        await record(container, camera, NOON + timedelta(hours=1))
    assert (seen, cursor) == ([5, 4, 3, 2, 1], None)
    with pytest.raises(InputError, match="cursor"):
        await page(container, cursor="rubbish")


async def test_the_migrations_make_the_tables_that_the_code_expects(container_on_both):
    def differences(session):
        options = {"include_name": lambda name, *_: "search" not in (name or "")}  # Made by plain SQL.
        return compare_metadata(MigrationContext.configure(session.connection(), opts=options), Base.metadata)

    async with container_on_both.database.read() as session:
        assert await session.run_sync(differences) == []


async def test_the_index_finds_what_the_newest_events_do_not_hold(container_on_both, monkeypatch):
    monkeypatch.setattr(full_text, "_SMALLEST_PAGE", 1)
    monkeypatch.setattr(full_text, "_SAMPLE", 2)
    monkeypatch.setattr(full_text, "_LOOKS", (2, 3))
    container = container_on_both
    drive, yard = await add_camera(container, "Drive"), await add_camera(container, "Yard")
    captions = ["cart in rain", "cargo bike in rain", "carton", *["cart"] * 5, *["rain"] * 2]
    ids = []
    for hours, caption in enumerate(captions):
        event = await analysed(container, drive if hours != 1 else yard, NOON + timedelta(days=hours))
        async with container.database.write() as session:
            await events.save_event(
                session, EventDraft.model_validate(dict(event) | {"caption": caption}), []
            )
        ids.append(event.id)
    for wanted, found in [
        ({"q": "cart rain"}, ids[0]),  # Both are common, and the cargo bike has their stems.
        ({"q": "ca rain"}, ids[1]),
        ({"q": '"car" rain', "camera_id": drive.id, "level": ("low", "high"), "label": "person"}, ids[0]),
        ({"q": "carto"}, ids[2]),
        ({"q": "cart"}, ids[7]),
    ]:
        assert [event.id for event in (await page(container, limit=1, **wanted)).items] == [found], wanted
    assert (await page(container, limit=1, q="cart bike")).items == []


async def test_sqlite_does_not_read_all_unreviewed_events_to_list_the_newest(container):
    newest = select(EventRow.id).where(IS_UNREVIEWED).order_by(*full_text.NEWEST_FIRST)
    async with container.database.read() as session:
        [step] = await session.execute(text(f"EXPLAIN QUERY PLAN {newest}"))
    assert step.detail.endswith("USING INDEX ix_events_started_at_id")
