"""A simulation: thirty days of an invented household, as tracks, through the real batch writer and analyzer.

Nobody is enrolled, and no model is asked.
"""

import random
from collections import Counter
from datetime import UTC, datetime, time, timedelta

import pytest

from hearthwatch.context import baseline
from hearthwatch.domain.home import Hours
from hearthwatch.domain.risk import Level
from hearthwatch.domain.tracks import Label
from hearthwatch.store.repositories.preferences import HOME
from tests.support.visits import CAR, Subject, add_camera, analysed, at_the_car

START = datetime(2026, 3, 2, tzinfo=UTC)  # A Monday.
CAMERAS = {"street": "public", "drive": "driveway", "door": "entry", "garden": "yard", "hall": "indoor"}
AT_WORK = Hours(start=time(8, 30), end=time(17), days=(0, 1, 2, 3, 4))


def clothes(dice, hour):
    if not 6 <= hour < 21:
        return ()  # Infrared.
    colour = dice.randrange(12)
    return tuple(float(index == colour) for index in range(12))


def ordinary_day(dice, weekday):
    """Rows of hour, camera and subjects."""

    def walk(hour, *cameras, seconds=(4, 12)):
        wears = clothes(dice, hour)
        for step, camera in enumerate(cameras):
            yield hour + step * 13 / 3600, camera, [Subject(dice.uniform(*seconds), appearance=wears)]

    def linger(hour, camera):
        return walk(hour, camera, seconds=(60, 88))

    yield from walk(dice.uniform(7.5, 8.2), "door", "drive")
    yield from walk(dice.uniform(17.2, 19), "drive", "door")
    for _ in range(dice.randint(1, 4)):
        yield from walk(dice.uniform(6, 24), "street")
    for _ in range(dice.randint(0, 2)):
        yield dice.uniform(0, 24), "garden", [Subject(dice.uniform(3, 30), Label.ANIMAL, species="cat")]
    yield dice.uniform(6, 23), "street", [Subject(3, Label.CAR, box=CAR)]
    for chance, rows in (
        (0.6, walk(dice.uniform(10, 16), "door", seconds=(12, 45))),  # A courier.
        (0.15, walk(dice.uniform(22.5, 23.9), "drive", "door")),  # Home late.
        (0.5, linger(dice.uniform(17.5, 20), "door")),  # A chat on the step.
        (0.5, linger(dice.uniform(17.5, 20), "garden")),
        (0.9 * (weekday >= 5), linger(dice.uniform(10, 16), "garden")),
        (0.5, [(dice.uniform(17.5, 20), "drive", at_the_car(dice.uniform(8, 40)))]),  # Unloading.
        (0.05, linger(dice.uniform(9, 16), "door")),  # A caller waits at the empty house.
    ):
        if dice.random() < chance:
            yield from rows


PROWLERS = {
    4: [(2.2, "drive", at_the_car(14))],
    9: [(3.0, "drive", [Subject(20)]), (3.01, "garden", [Subject(20)]), (3.02, "door", [Subject(15)])],
    15: [(1.5, "garden", [Subject(80)])],
    20: [(4.0, "door", [Subject(9)]), (4.06, "door", [Subject(9)]), (4.12, "door", [Subject(9)])],
    23: [(11.0, "drive", at_the_car(25))],
    28: [(13.5, "hall", [Subject(30)])],
}


@pytest.mark.slow
async def test_a_simulated_month_comes_near_the_shares_and_every_prowler_is_high(container):
    dice, levels, prowlers, false_alarms = random.Random(1), Counter(), Counter(), 0
    cameras = {name: await add_camera(container, name, zone) for name, zone in CAMERAS.items()}
    async with container.database.write() as session:
        home = await HOME.change(session, lambda home: home.model_copy(update={"away_schedule": (AT_WORK,)}))
    for day in range(30):
        midnight = START + timedelta(days=day)
        rows = [(*row, False) for row in ordinary_day(dice, midnight.weekday())]
        rows += [(*row, True) for row in PROWLERS.get(day, ())]
        async with container.database.write() as session:
            for camera, hour in {
                (camera, hour) for camera in ("drive", "door") for hour in (2, 7, 11, 17, 18, 19)
            }:
                await baseline.record_watched_hour(
                    session, cameras[camera].id, home, midnight + timedelta(hours=hour)
                )
        for hour, camera, subjects, planted in sorted(rows, key=lambda row: row[0]):
            event = await analysed(container, cameras[camera], midnight + timedelta(hours=hour), *subjects)
            levels[event.risk_level] += 1
            false_alarms += not planted and event.risk_score >= Level.HIGH.lowest_score
            prowlers[day] = max(prowlers[day], event.risk_score * planted)
    print({level.value: levels[level] for level in Level}, "high without a prowler:", false_alarms)
    assert all(prowlers[day] >= Level.HIGH.lowest_score for day in PROWLERS), prowlers
    assert false_alarms <= 3
    for level in Level:
        share = levels[level] / levels.total()
        assert abs(share - level.usual_share) <= 0.05, levels
        # Five points say nothing of the rare levels. Six planted prowlers fill about a third of their shares.
        assert level.usual_share / 4 <= share <= level.usual_share * 1.25, levels
    assert prowlers[28] >= Level.CRITICAL.lowest_score, "a stranger indoors with nobody home"
