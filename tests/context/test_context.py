"""Each source of context, from recorded detections to the event and the prompt."""

from dataclasses import replace
from datetime import time, timedelta

import numpy as np
import pytest

from hearthwatch.analysis.analyzer import BatchAnalyzer
from hearthwatch.context import baseline, feedback
from hearthwatch.context.household import match_plate
from hearthwatch.context.trajectories import build_trajectories, seconds_at
from hearthwatch.domain.events import Feedback
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.home import Home, Hours, Mode
from hearthwatch.domain.household import ExpectedVisit, Household, Pet, Vehicle
from hearthwatch.domain.states import CameraCondition
from hearthwatch.domain.tracks import Label
from hearthwatch.perception.appearance import signature, two_band_histogram
from hearthwatch.runtime.container import Container
from hearthwatch.store.repositories.events import load_audits
from hearthwatch.store.repositories.household import add_entry
from hearthwatch.store.repositories.preferences import HOME
from tests.support.product import settings_for
from tests.support.visits import (
    BLUE,
    CAR,
    NIGHT,
    NOON,
    RED,
    Subject,
    add_camera,
    analysed,
    at_the_car,
    record,
)

GREY = two_band_histogram(signature(np.full((80, 30, 3), 90, np.uint8), Box(0, 0, 30, 80), None))


def later(moment, seconds):
    return moment + timedelta(seconds=seconds)


def points(event):
    return {line.code: line.points for line in event.evidence}


async def briefing(container, event):
    async with container.database.read() as session:
        return (await load_audits(session, event.id))[0].briefing


async def test_zones_are_told_in_order_with_their_dwell(container):
    strips = ("public=0,0,.3,0,.3,1,0,1", "driveway=.3,0,.7,0,.7,1,.3,1", "entry=.7,0,1,0,1,1,.7,1")
    camera = await add_camera(container, "Front", *strips, note="The way to the door")
    event = await analysed(container, camera, NOON, Subject(20, way=(0.01, 0.99)))
    assert event.zones == ("public", "driveway", "entry")
    assert (await briefing(container, event)).zone == (
        "The owner says of this camera: The way to the door",
        "Person 1: public (public) 6 s, driveway (driveway) 9 s, entry (entry) 5 s; 20 s in all",
    )


@pytest.mark.parametrize(
    ("person", "at_it"),
    [
        (Subject(12, way=(0.52, 0.52)), True),
        (Subject(7, way=(0.0, 1.0)), False),  # Walks past.
        (Subject(12, way=(0.2, 0.2)), False),  # Stands apart.
        (Subject(12, box=Box(0.5, 0.3, 0.7, 1.0)), False),  # Stands in front of it, near the camera.
        (Subject(12, box=Box(0.6, 0.37, 0.61, 0.42)), False),  # Far behind it.
    ],
)
async def test_who_is_at_a_parked_car(container, person, at_it):
    event = await analysed(
        container, await add_camera(container), NIGHT, person, Subject(0, Label.CAR, box=CAR, parked=True)
    )
    assert ("at_parked_vehicle" in points(event)) is at_it


@pytest.mark.parametrize(
    ("foreground", "zone", "counts"),
    [
        ([CAR], "driveway", False),
        ([CAR], "driveway=0,0,.4,0,.4,.4,0,.4", True),
        ([], "driveway", True),  # A camera high on a wall sees everything small.
    ],
)
async def test_a_car_in_the_background_counts_once_the_owner_draws_it_in(container, foreground, zone, counts):
    cars = [Subject(0, Label.CAR, box=box, parked=True) for box in (Box(0.1, 0.2, 0.3, 0.31), *foreground)]
    person = Subject(12, box=Box(0.1, 0.2, 0.13, 0.31))
    event = await analysed(container, await add_camera(container, "Front", zone), NIGHT, person, *cars)
    assert ("at_parked_vehicle" in points(event)) is counts


@pytest.mark.parametrize(
    ("person", "at_it"),
    [
        (Box(0.4, 0.38, 0.46, 0.65), False),  # A whole figure on the lawn beyond it.
        (Box(0.4, 0.45, 0.52, 0.65), True),  # Head and shoulders above its roof.
        (Box(0.0, 0.53, 0.055, 0.93), False),  # At the door, half out of the picture.
        (Box(0.0, 0.53, 0.12, 0.93), True),
        (Box(0.87, 0.53, 0.93, 0.93), True),
    ],
)
def test_who_is_at_a_truck_that_fills_the_picture(person, at_it):
    subjects = Subject(12, box=person), Subject(0, Label.TRUCK, box=Box(0.07, 0.5, 0.86, 1.0), parked=True)
    seen = [seen for number, subject in enumerate(subjects) for seen in subject.detections(number, NOON)]
    assert seconds_at(*build_trajectories(seen, ())) == (12 if at_it else 0)


@pytest.mark.parametrize(("after_s", "level"), [(40, "low"), (1200, "high")])
async def test_whoever_stands_at_a_car_that_has_just_arrived_came_in_it(container, after_s, level):
    camera = await add_camera(container)
    await analysed(container, camera, NIGHT, Subject(5, Label.CAR, box=CAR))
    assert (await analysed(container, camera, later(NIGHT, after_s), *at_the_car())).risk_level == level


def test_a_parked_car_is_where_the_pan_has_put_it():
    person = list(Subject(12, way=(0.52, 0.52)).detections(1, NOON))
    car = next(Subject(0, Label.CAR, box=CAR, parked=True).detections(2, NOON))
    panned = car._replace(at=later(NOON, 3.5), box=Box(0, 0.4, 0.3, 0.75))
    assert seconds_at(*build_trajectories([*person, car, panned], ())) == 3


async def test_a_thief_who_drives_off_was_still_at_a_parked_car(container):
    driving_off = Subject(3, Label.CAR, box=CAR, after_s=13, track_id=2, since=NIGHT)
    assert (
        await analysed(container, await add_camera(container), NIGHT, *at_the_car(), driving_off)
    ).risk_level == "high"


async def test_one_long_visit_is_one_incident_and_its_dwell_carries_on(container):
    camera = await add_camera(container)
    events = [
        await analysed(container, camera, later(NOON, start_s), Subject(89, since=NOON, track_id=4))
        for start_s in (0, 90, 180)
    ]
    assert [points(event)["lingering"] for event in events] == [30, 30, 40]
    assert "Stayed 4 minutes" in [line.text for line in events[2].evidence]
    assert {event.incident_id for event in events} == {events[0].id}


@pytest.mark.parametrize(
    ("first", "second", "lingers"),
    [(RED, RED, True), (RED, BLUE, False), ((), (), True)],
    ids=["same", "other", "infrared"],
)
async def test_dwell_outlasts_a_broken_track(container, first, second, lingers):
    halves = Subject(40, appearance=first), Subject(40, way=(0.3, 0.3), after_s=43, appearance=second)
    assert (
        "lingering" in points(await analysed(container, await add_camera(container), NOON, *halves))
    ) is lingers


@pytest.mark.parametrize(
    ("first", "second", "told"),
    [
        (RED, RED, "is probably the same person as at Back door 2 minutes ago (clothes 100% alike)"),
        ((), RED, "is possibly the same person as at Back door 2 minutes ago (by time alone)"),
        (GREY, GREY, "is possibly the same person as at Back door 2 minutes ago (by time alone)"),
        (RED, BLUE, None),
    ],
)
async def test_a_person_is_known_again_on_another_camera(container, first, second, told):
    before = await analysed(
        container, await add_camera(container, "Back door"), NOON, Subject(appearance=first)
    )
    after = await analysed(
        container, await add_camera(container, "Front"), later(NOON, 128), Subject(appearance=second)
    )
    assert (await briefing(container, after)).other_cameras == ((f"Person 1 {told}",) if told else ())
    assert (after.incident_id == before.id) is (first == second == RED)


@pytest.mark.parametrize(
    ("colours", "joins"), [((), False), (RED, True)], ids=["by time alone", "by clothes"]
)
async def test_a_passer_by_joins_an_incident_elsewhere_only_by_looking_alike(container, colours, joins):
    street, drive = (
        await add_camera(container, "Street", "public"),
        await add_camera(container, "Drive", "driveway"),
    )
    before = await analysed(container, street, NOON, Subject(appearance=RED))
    after = await analysed(container, drive, later(NOON, 60), Subject(appearance=colours))
    assert (after.incident_id == before.id) is joins


@pytest.mark.parametrize(("step_s", "level"), [(35, "high"), (10, "low")], ids=["prowling", "coming home"])
async def test_going_round_the_house(container, step_s, level):
    for step, name in enumerate(("Gate", "Side", "Back")):
        event = await analysed(
            container, await add_camera(container, name, "yard"), later(NIGHT, step * step_s)
        )
    assert event.risk_level == level


@pytest.mark.parametrize(("zone", "levels"), [("yard", ["low", "low", "high"]), ("public", ["low"] * 3)])
async def test_coming_back_again_and_again(container, zone, levels):
    camera = await add_camera(container, "Side", zone)
    events = [
        await analysed(container, camera, later(NIGHT, n * 400), Subject(appearance=RED)) for n in range(3)
    ]
    assert [event.risk_level for event in events] == levels


async def test_one_stay_whose_colours_change_with_the_light_is_one_visit(container):
    camera = await add_camera(container, "Side", "yard")
    for number, colours in enumerate((RED, BLUE) * 3):
        event = await analysed(container, camera, later(NOON, number * 75), Subject(65, appearance=colours))
        assert "returning" not in points(event)


@pytest.mark.parametrize(("after_s", "level"), [(120, "high"), (1500, "low")])
async def test_tampering_is_an_event_and_raises_what_follows(container, after_s, level):
    covered = await analysed(
        container, await add_camera(container, "Porch"), NOON, tampering=CameraCondition.COVERED
    )
    assert (covered.risk_level, covered.summary) == ("high", "The camera was covered")
    visit = await analysed(container, await add_camera(container, "Garden"), later(NOON, after_s))
    assert visit.risk_level == level
    assert visit.incident_id != covered.id


async def test_an_event_is_judged_in_the_mode_of_its_own_time(container):
    camera = await add_camera(container, "Hall", "indoor")
    async with container.database.write() as session:
        await HOME.change(session, lambda home: home.switched(Mode.AWAY, later(NOON, 20)))
    assert (await analysed(container, camera, NOON)).risk_level == "low"
    assert (await analysed(container, camera, later(NOON, 3600))).risk_level == "critical"


async def test_an_expected_visit_and_a_pet_lower_and_stay_nameless_in_the_prompt(container):
    camera = await add_camera(container, "Hall", "indoor")
    tuesdays = Hours(start=time(9), end=time(13), days=(1,))
    async with container.database.write() as session:
        await HOME.change(session, lambda home: home.switched(Mode.AWAY, NIGHT))
        await add_entry(session, "visit", ExpectedVisit(name="Zebedee the cleaner", hours=tuesdays))
        await add_entry(session, "pet", Pet(name="Zebedee II", species="Cat"))
    cleaner = await analysed(container, camera, NOON, Subject(80), Subject(label=Label.ANIMAL, species="cat"))
    assert points(cleaner) == {"expected_visit": 5, "pet": 0}
    assert {match.name for match in cleaner.matches} == {"Zebedee the cleaner", "Zebedee II"}
    told = await briefing(container, cleaner)
    assert len(told.household) == 2
    assert "Zebedee" not in told.model_dump_json()
    assert (
        await analysed(container, camera, later(NOON, 3000), Subject(), Subject())
    ).risk_level == "critical"
    assert (await analysed(container, camera, NOON + timedelta(days=1))).risk_level == "critical"


@pytest.mark.parametrize(
    ("reading", "certain"),
    [
        ("AB10123", True),
        ("ab-10 123", True),
        ("ABIO123", False),
        ("AB70123", None),
        ("AB1012", None),
        ("", None),
    ],
)
def test_plates_match_through_lookalikes_only(reading, certain):
    match = match_plate(reading, Household(vehicles={1: Vehicle(name="Van", plate="AB10123")}))
    assert (match and match.certain) is certain


async def test_false_alarms_lower_their_kind_at_their_camera_until_reset(container_on_both):
    container = container_on_both
    drive, garage = await add_camera(container), await add_camera(container, "Garage")
    nights = (NIGHT + timedelta(days=day) for day in range(9))
    for _ in range(3):
        event = await analysed(container, drive, next(nights), *at_the_car())
        async with container.database.write() as session:
            await feedback.give_feedback(session, event.id, Feedback.FALSE_ALARM)
    lowered = await analysed(container, drive, next(nights), *at_the_car())
    assert points(lowered)["false_alarms"] == -10
    assert "3 events" in (await briefing(container, lowered)).feedback[0]
    assert "false_alarms" not in points(await analysed(container, garage, next(nights), *at_the_car()))
    assert "false_alarms" not in points(await analysed(container, drive, next(nights), Subject(70)))
    async with container.database.write() as session:
        await feedback.forget_false_alarms(session, drive.id)
    assert (await analysed(container, drive, next(nights), *at_the_car())).risk_score == 68


async def watch_noons(container, camera, days, *, visited):
    events = []
    for noon in (NOON + timedelta(days=day) for day in days):
        async with container.database.write() as session:
            for minute in (0, 10, 20):
                await baseline.record_watched_hour(session, camera.id, Home(), later(noon, minute * 60))
        events += [await analysed(container, camera, noon)] if visited else []
    return events


async def usual(container, camera, day):
    async with container.database.read() as session:
        found = await baseline.load_rate(session, camera.id, Label.PERSON, NOON + timedelta(days=day))
    return found and found.per_hour


async def test_the_baseline_waits_learns_and_forgets(container_on_both):
    container, camera = container_on_both, await add_camera(container_on_both)
    await watch_noons(container, camera, (0, 1, 2), visited=True)
    assert await usual(container, camera, 3) is None
    await watch_noons(container, camera, (3, 6, 7), visited=True)
    assert await usual(container, camera, 8) == pytest.approx(1.05, abs=0.02)
    assert await usual(container, camera, 11) is None  # A Saturday.
    for minutes in (0, 11, 22, 33):
        busy = await analysed(
            container, camera, NOON + timedelta(days=8, minutes=minutes), Subject(appearance=RED)
        )
    assert (await briefing(container, busy)).baseline == ("2.5 times the usual for this hour",)
    await watch_noons(container, camera, range(14, 140, 3), visited=False)
    assert await usual(container, camera, 140) < 0.15


async def test_real_threats_do_not_become_normal(container):
    camera = await add_camera(container)
    for event in await watch_noons(container, camera, (0, 1, 2, 3, 6, 7), visited=True):
        async with container.database.write() as session:
            await feedback.give_feedback(session, event.id, Feedback.MORE_SERIOUS)
    assert await usual(container, camera, 8) < 0.05


@pytest.mark.parametrize(
    ("settings", "switches", "template"),
    [
        ({}, {}, "enriched"),
        ({"context_off": "zone"}, {}, "basic"),
        ({}, {"use_enriched_context": False}, "basic"),
    ],
)
async def test_a_source_that_is_off_gives_neither_evidence_nor_a_section(settings, switches, template):
    async with Container(settings_for(**settings)) as container:
        camera = await add_camera(container, "Porch", "entry")
        batch = await record(container, camera, NOON)
        event = await BatchAnalyzer(container.analyzer_dependencies(), **switches).analyze_batch(
            batch.id, camera.id
        )
        assert (await briefing(container, event)).template == template
        assert ("private_zone" in points(event)) is (template == "enriched")


@pytest.mark.parametrize(
    ("zone", "confidence", "counts"),
    [("indoor", 0.34, False), ("indoor", 0.8, True), ("driveway", 0.34, True)],
)
async def test_a_doubtful_vehicle_indoors_is_furniture(container, zone, confidence, counts):
    person, car = at_the_car()
    camera = await add_camera(container, "Camera", zone)
    event = await analysed(container, camera, NIGHT, person, replace(car, confidence=confidence))
    assert ("at_parked_vehicle" in [line.code for line in event.evidence]) == counts
