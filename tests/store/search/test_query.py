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
from hearthwatch.scoring.codes import Code
from hearthwatch.store.maintenance import reindex
from hearthwatch.store.repositories import cameras, events
from hearthwatch.store.repositories.preferences import HOME
from hearthwatch.store.repositories.timeline import EventFilter, find_events
from hearthwatch.store.search import concepts, full_text
from hearthwatch.store.search.query import read_query
from hearthwatch.store.tables.core import EventRow
from tests.support.visits import CAR, NIGHT, NOON, Subject, add_camera, analysed, at_the_car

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
        ("sunday night", "Sun 29 Mar 2026 18:00 to Mon 30 Mar 2026 06:00"),
        ("Tuesday night", "Tue 24 Mar 2026 18:00 to Wed 25 Mar 2026 06:00"),
        ("yesterday night", "Mon 30 Mar 2026 18:00 to Tue 31 Mar 2026 06:00"),
        ("the night of 13 January", "Tue 13 Jan 2026 18:00 to Wed 14 Jan 2026 06:00"),
        ("overnight", "Mon 30 Mar 2026 18:00 to Tue 31 Mar 2026 06:00"),
        ("What happened last night?", "Mon 30 Mar 2026 18:00 to Tue 31 Mar 2026 06:00"),
        ("last night at 3", "Tue 31 Mar 2026 02:30 to Tue 31 Mar 2026 04:00"),
        ("last night around 11", "Mon 30 Mar 2026 22:30 to Tue 31 Mar 2026 00:00"),
        ("last night after 11pm", "Mon 30 Mar 2026 23:00 to Tue 31 Mar 2026 06:00"),
        ("yesterday afternoon at 3:20", "Mon 30 Mar 2026 15:05 to Mon 30 Mar 2026 15:35"),
        ("yesterday from 2 to 4 pm", "Mon 30 Mar 2026 14:00 to Mon 30 Mar 2026 16:00"),
        ("3am", "02:30–04:00"),
        ("at 3 a.m. last week", "Mon 23 Mar 2026 to Sun 29 Mar 2026 | 02:30–04:00"),
        ("between 02:10 and 02:25", "02:10–02:26"),
        ("23:30-00:15", "23:30–00:16"),
        ("since yesterday", "Mon 30 Mar 2026 to Tue 31 Mar 2026"),
        ("two days ago", "Sun 29 Mar 2026"),
        ("an hour ago", "Tue 31 Mar 2026 07:46 to Tue 31 Mar 2026 09:16"),
        ("25/12/2025", "Thu 25 Dec 2025"),
        ("12/25/25", "Thu 25 Dec 2025"),
        ("at the weekend", "Sat 28 Mar 2026 to Sun 29 Mar 2026"),
        ("when did the parcel come", "A delivery or parcel"),
        ("kept false alarms", "Kept for ever | Marked as a false alarm"),
        ("at 99", "“99”"),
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
def test_how_a_search_is_read(typed, read_as):
    assert " | ".join(read_query(typed, CAMERAS, NOW).titles) == read_as


@pytest.mark.parametrize(
    ("typed", "description"),
    [
        ("Show me a man with a red cap at the front door last night", "a man with a red cap"),
        ("when did the fox come?", "the fox"),
        ("what happened at 3am", ""),
        ("high alarms yesterday", ""),
    ],
)
def test_what_is_left_of_a_search_describes_a_picture(typed, description):
    assert read_query(typed, CAMERAS, NOW).description == description


PIECES = 'last 0 999 0000 9999 31 12 may days ago weeks night " red at since 3am 24:00 1/1 to 1.1.00 two'


@given(st.lists(st.sampled_from(PIECES.split())))
def test_any_words_give_a_period_that_runs_forward(typed):
    period = read_query(" ".join(typed), CAMERAS, NOW).period
    assert period is None or period.since <= period.until


def test_every_evidence_code_that_the_search_names_exists():
    known = {
        *map(str, Code),
        *(threat.code for threat in THREATS.values()),
        "flames",
        "struggle",
    }  # Two are retired.
    assert set(" ".join(concepts._BY_EVIDENCE_CODE.values()).split()) <= known


async def found(container, q="", **more):
    async with container.database.read() as session:
        page = await find_events(session, EventFilter(q=q, **more), limit=50)
    return [event.id for event in page.items]


async def rewritten(container, event, **changes):
    async with container.database.write() as session:
        return (await events.save_event(session, EventDraft.model_validate(dict(event) | changes), [])).id


@pytest.mark.slow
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


async def test_the_morning_after_every_way_of_asking_finds_the_prowler(container_on_both):
    container = container_on_both
    drive, gone = await add_camera(container, "Drive", "driveway"), await add_camera(container, "Old shed")
    at = NIGHT + timedelta(minutes=70)
    prowler = (await analysed(container, drive, at, *at_the_car(30))).id
    earlier = (await analysed(container, drive, at - timedelta(days=1, minutes=55))).id
    bike = Subject(0, Label.BICYCLE, box=CAR, parked=True)
    caller = (await analysed(container, gone, NOON - timedelta(days=2), Subject(), bike)).id
    async with container.database.write() as session:
        await events.change_event(session, earlier, feedback="false_alarm")
        await events.change_event(session, caller, kept=True)
        await cameras.remove_camera(session, gone.id)
    searches = {
        **{q: [prowler] for q in ("last night at 3", "3am", "overnight", "what happened last night")},
        **{q: [prowler] for q in ("prowler", "high")},
        "between 02:10 and 02:25": [earlier],
        "sunday night": [earlier],
        "since yesterday": [prowler, earlier],
        "false alarm": [earlier],
        **{q: [caller] for q in ("two days ago", "11/01/2026", "kept", "bike", "old shed")},
    }
    filters = [
        ({"from_time": "22:00", "to_time": "02:15"}, [earlier]),
        ({"from_time": "03:10"}, [prowler, caller]),
        ({"kept": True}, [caller]),
        ({"camera_id": gone.id}, [caller]),
    ]
    with time_machine.travel(NOON - timedelta(hours=4)):
        assert {q: await found(container, q) for q in searches} == searches
        assert [(wanted, await found(container, **wanted)) for wanted, _ in filters] == filters
