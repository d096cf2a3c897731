"""A routine is offered after the second answer, and applies only once the owner agrees."""

from datetime import UTC, datetime, timedelta

import pytest

from hearthwatch.domain.events import Feedback
from hearthwatch.domain.home import Mode
from hearthwatch.household import routines
from tests.support.visits import Subject, at_the_car

EVENING = datetime(2026, 1, 13, tzinfo=UTC)


async def stay(family, camera, day, hour, answer=None, subjects=None):
    family.clock.move_to(EVENING + timedelta(days=day, hours=hour))
    event = await family.sees(camera, *(subjects or [Subject(70, way=(0.3, 0.3))]))
    if answer:
        await family.container.household.give_feedback(event.id, answer)
    return event


async def offers(family):
    async with family.container.database.read() as session:
        return await routines.load_offers(session)


async def agree(family):
    (offer,) = await offers(family)
    async with family.container.database.write() as session:
        await routines.accept(session, offer.id)
    return offer.sentence


@pytest.mark.parametrize("answer", [Feedback.OURS, Feedback.FALSE_ALARM])
async def test_the_same_false_alarm_stops_once_the_owner_agrees(family, answer):
    terrace, door = await family.camera("Terrace", "yard"), await family.camera("Door", "entry")
    await stay(family, terrace, 0, 22.75, answer)
    assert await offers(family) == []
    await family.heard()
    await stay(family, terrace, 1, 23.9, answer)
    assert "Stop these alarms?" in await family.titles()
    assert (await stay(family, terrace, 2, 23)).risk_level == "high", "an offer changes nothing"
    assert await agree(family) == (
        "No alarm for people who only stay at Terrace from 22:00 to 01:00 while someone is home."
    )
    assert await offers(family) == []
    assert (await stay(family, terrace, 3, 24.5)).risk_score == 5
    assert (await stay(family, terrace, 4, 26)).risk_level == "high"
    assert (await stay(family, door, 5, 23)).risk_level == "high"
    assert (await stay(family, terrace, 6, 23, subjects=at_the_car())).risk_level == "high"
    await family.container.household.set_mode(Mode.AWAY)
    assert (await stay(family, terrace, 7, 23)).risk_level == "high"


@pytest.mark.parametrize(("camera", "day", "hour"), [(1, 1, 23), (0, 1, 28), (0, 0, 23.2)])
async def test_nothing_is_offered_for_another_place_another_hour_or_the_same_stay(family, camera, day, hour):
    cameras = [await family.camera("Terrace", "yard"), await family.camera("Door", "entry")]
    await stay(family, cameras[0], 0, 23, Feedback.OURS)
    await stay(family, cameras[camera], day, hour, Feedback.OURS)
    assert await offers(family) == []


async def test_a_later_answer_widens_a_routine_and_a_declined_offer_stays_away(family):
    terrace = await family.camera("Terrace", "yard")
    for day, hour in enumerate([23, 23.6]):
        await stay(family, terrace, day, hour, Feedback.OURS)
    await agree(family)
    await stay(family, terrace, 2, 25.2, Feedback.OURS)
    assert "from 22:00 to 03:00" in await agree(family)
    await stay(family, terrace, 3, 27.1, Feedback.OURS)
    async with family.container.database.write() as session:
        await routines.decline(session, (await routines.load_offers(session))[0].id)
    assert await offers(family) == []
