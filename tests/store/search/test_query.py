from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
import time_machine
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import update

from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.events import EventDraft
from hearthwatch.domain.threats import THREATS
from hearthwatch.domain.tracks import Attributes, Label
from hearthwatch.models.catalogue import ModelCache, default_folder
from hearthwatch.models.word_meanings import SEARCH_MODEL, WordMeanings
from hearthwatch.scoring.codes import Code
from hearthwatch.store.maintenance import reindex
from hearthwatch.store.repositories import events
from hearthwatch.store.repositories.preferences import HOME
from hearthwatch.store.repositories.timeline import EventFilter, find_events
from hearthwatch.store.search import concepts, full_text
from hearthwatch.store.search.query import read_query
from hearthwatch.store.tables.core import EventRow
from tests.support.visits import NIGHT, NOON, Subject, add_camera, analysed, at_the_car

NOW = datetime(2026, 3, 31, 9, 30, tzinfo=ZoneInfo("Europe/Berlin"))  # The Tuesday after the clocks change.
CAMERAS = [Camera(id=1, name="Front door", url=""), Camera(id=2, name="Cat flap", url="")]


@pytest.mark.parametrize(
    ("typed", "read_as"),
    [
        ("Someone by the car", "A person | At a parked vehicle"),
        ("people at night", "A person | Night, 22:00–06:00"),
        ("red van last Tuesday", "A van, car or truck | Red paint | Tue 24 Mar 2026"),
        ("a man in a gray jacket on Tuesday", "A person | Wearing grey | Tue 31 Mar 2026"),
        ("strangers at the front door", "Someone not recognised | At Front door"),
        ("cat at the cat flap", "A cat | At Cat flap"),
        ("door", "“door” or At Front door"),
        ('"cat" AB-12', "“cat” | “ab” | “12”"),
        ("last night", "Mon 30 Mar 2026 18:00 to Tue 31 Mar 2026 06:00"),
        ("sunday night", "Night, 22:00–06:00 | Sun 29 Mar 2026 00:00 to Mon 30 Mar 2026 06:00"),
        ("this morning", "Morning, 06:00–12:00 | Tue 31 Mar 2026"),
        ("alarms last week", "High or critical risk | Mon 23 Mar 2026 to Sun 29 Mar 2026"),
        ("last month", "Sun 1 Feb 2026 to Sat 28 Feb 2026"),
        ("past 72 hours", "Sat 28 Mar 2026 08:31 to Tue 31 Mar 2026 09:31"),
        ("December 24th", "Wed 24 Dec 2025"),
        ("2026-01-13", "Tue 13 Jan 2026"),
        ("30 feb", "“30” | “feb”"),
        ("the", "“the”"),
    ],
)
async def test_how_a_search_is_read(typed, read_as):
    assert " | ".join((await read_query(typed, CAMERAS, NOW, None)).titles) == read_as


@given(st.lists(st.sampled_from('last 0 999 0000 9999 31 12 may days ago weeks night " red at'.split())))  # noqa: SIM905
async def test_any_words_give_a_period_that_runs_forward(typed):
    period = (await read_query(" ".join(typed), CAMERAS, NOW, None)).period
    assert period is None or period.since <= period.until


def test_every_evidence_code_that_the_search_names_exists():
    known = {
        *map(str, Code),
        *(threat.code for threat in THREATS.values()),
        "flames",
        "struggle",
    }  # Two are retired.
    assert set(" ".join(concepts._BY_EVIDENCE_CODE.values()).split()) <= known


async def found(container, q, similar=None, limit=50):
    async with container.database.read() as session:
        page = await find_events(session, EventFilter(q=q), limit=limit, similar=similar)
    return [event.id for event in page.items]


async def rewritten(container, event, **changes):
    async with container.database.write() as session:
        return (await events.save_event(session, EventDraft.model_validate(dict(event) | changes), [])).id


async def test_events_from_before_an_upgrade_are_found_with_no_model(container_on_both, monkeypatch):
    container = container_on_both
    drive, back = await add_camera(container, "Drive", "driveway"), await add_camera(container, "Back gate")
    prowler = (await analysed(container, drive, NIGHT, *at_the_car())).id
    truck = await analysed(container, drive, NOON, Subject(label=Label.TRUCK))
    red = truck.tracks[0].model_copy(update={"attributes": Attributes(colour="red")})
    van = await rewritten(container, truck, tracks=(red,))
    caller = (await analysed(container, back, NOON + timedelta(days=1))).id
    dog = await analysed(
        container, back, NOON + timedelta(days=2), Subject(label=Label.ANIMAL, species="dog")
    )
    dog = await rewritten(container, dog, caption="It catches a ball, and no person is there")
    async with container.database.write() as session:
        await session.execute(update(EventRow).values(terms=" old"))
        assert not await reindex.is_index_current(session)
    monkeypatch.setattr(reindex, "EVENTS_PER_STEP", 3)
    await reindex.reindex(container.database)

    searches = {
        "person": [caller, prowler],
        "stranger at the back gate": [caller],
        "driveway": [van, prowler],
        "gate": [dog, caller],
        "someone by the car": [prowler],
        "people at night": [prowler],
        "red van last Tuesday": [van],
        "red van yesterday": [],
        "blue van": [],
        "puppy": [dog],
        "cat": [],
        "alarms": [prowler],
    }
    with time_machine.travel(NOON + timedelta(days=3)):
        assert {q: await found(container, q) for q in searches} == searches
        for name, value in (("_SMALLEST_PAGE", 1), ("_SAMPLE", 0), ("_LOOKS", ())):  # Only the index is left.
            monkeypatch.setattr(full_text, name, value)
        assert {q: await found(container, q) for q in searches} == searches

    async with container.database.write() as session:
        await HOME.change(session, lambda home: home.model_copy(update={"time_zone": "Pacific/Auckland"}))
    await reindex.reindex(container.database)
    assert await found(container, "people at night") == [caller]


async def test_captions_are_found_by_meaning_and_a_cat_is_no_dog(container):
    cache, camera = ModelCache(default_folder()), await add_camera(container)
    cache.pull(SEARCH_MODEL)
    similar, ids = WordMeanings(cache).similar, []
    for day, caption in enumerate(["A dog lies on the couch", "A child drags a suitcase over the grass"]):
        event = await analysed(container, camera, NOON + timedelta(days=day))
        ids.append(await rewritten(container, event, caption=caption))
    searches = {"sofa": ids[:1], "kid with luggage on the lawn": ids[1:], "cat": [], "fox": [], "ladder": []}
    assert {q: await found(container, q, similar) for q in searches} == searches
    assert await found(container, "sofa") == []
