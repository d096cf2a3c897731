"""Night mode, and the mode that follows presence."""

from datetime import UTC, datetime, time, timedelta

import pytest

from hearthwatch.domain.home import Home, Hours, Mode
from hearthwatch.domain.tracks import Label
from tests.support.visits import NOON, Subject

NIGHTS = (Hours(start=time(23), end=time(6)),)


def at(hour, day=13):
    return datetime(2026, 1, day, tzinfo=UTC) + timedelta(hours=hour)


@pytest.mark.parametrize(
    ("schedule", "switches", "hour", "mode"),
    [
        (NIGHTS, [], 23.5, "night"),
        (NIGHTS, [], 30.5, "home"),
        (NIGHTS, [(23.2, "home")], 26, "home"),
        (NIGHTS, [(23.2, "home")], 47.5, "night"),
        (NIGHTS, [(20, "away")], 26, "away"),
        (NIGHTS, [(20, "away"), (23.8, "home")], 24, "home"),
        (NIGHTS, [(20, "away"), (23.8, "home")], 24.5, "night"),
        ((), [(21, "night")], 29.9, "night"),
        ((), [(21, "night")], 30, "home"),
    ],
)
def test_the_mode_by_hand_and_by_schedule(schedule, switches, hour, mode):
    home = Home(night_schedule=schedule)
    for when, wanted in switches:
        home = home.switched(Mode(wanted), at(when))
    assert home.mode_at(at(hour)) == mode


async def test_night_arms_the_chosen_zones_and_pets_do_not_set_it_off(family):
    hall, landing = await family.camera("Hall", "indoor"), await family.camera("Landing", "indoor")
    yard = await family.camera("Yard", "yard")
    await family.container.household.set_mode(Mode.NIGHT)

    async def scores():
        found = []
        for camera in (hall, landing, yard):
            family.wait(20 * 60)
            found.append((await family.sees(camera, Subject(5))).risk_score)
        return found

    assert await scores() == [85, 85, 26]
    await family.set_home(night_zone_ids=(hall.zones[0].id, yard.zones[0].id))
    assert await scores() == [85, 26, 60]
    assert (await family.sees(hall, Subject(30, Label.ANIMAL, species="cat"))).risk_level == "low"


async def test_someone_who_comes_down_from_an_unarmed_room_belongs(family):
    hall, landing = await family.camera("Hall", "indoor"), await family.camera("Landing", "indoor")
    await family.set_home(night_zone_ids=(hall.zones[0].id,))
    await family.container.household.set_mode(Mode.NIGHT)
    await family.sees(landing, Subject(5))
    family.wait(8)
    assert (await family.sees(hall, Subject(20))).risk_score == 5


async def test_the_mode_follows_the_last_to_leave_and_the_first_to_return(family):
    family.clock.move_to(NOON)
    sam, kim, modes = await family.member(), await family.member("Kim"), []
    for member, is_home in [(sam, False), (kim, True), (kim, False), (sam, True)]:
        family.wait(60)
        await family.container.household.set_presence(member, is_home, by_phone=True)
        modes.append(await family.mode())
    assert modes == ["home", "home", "away", "home"]


@pytest.mark.parametrize(
    "why", ["stale", "unknown", "night mode", "a flat phone in quiet hours", "switched off"]
)
async def test_presence_does_not_arm_the_house(family, why):
    sam, kim, household = await family.member(), await family.member("Kim"), family.container.household
    await household.set_presence(sam, False)
    family.wait({"stale": 17 * 3600, "a flat phone in quiet hours": 60}.get(why, 8 * 3600))
    if why == "unknown":
        await household.set_presence(sam, None)
    if why == "night mode":
        await household.set_mode(Mode.NIGHT)
    await family.set_home(follows_presence=why != "switched off")
    await household.set_presence(kim, False, by_phone=True)
    assert await family.mode() != "away"


async def test_the_last_member_who_is_seen_to_leave_at_night_arms_it(family):
    sam = await family.member()
    await family.sees(await family.camera("Door", "entry"), Subject(5))
    await family.container.household.set_presence(sam, False, by_phone=True)
    assert await family.mode() == "away"


async def test_a_phone_that_was_left_at_home_does_not_disarm_it(family):
    sam, household = await family.member(), family.container.household
    await household.set_presence(sam, True)
    await household.set_mode(Mode.AWAY)
    family.wait(20 * 3600)
    await household.set_presence(sam, True, by_phone=True)
    assert await family.mode() == "away"


@pytest.mark.parametrize(("arrives", "then"), [(True, "No alarm: Hall"), (False, "Critical risk: Hall")])
async def test_a_forgotten_away_asks_before_the_alarm(family, arrives, then):
    hall, sam = await family.camera("Hall", "indoor"), await family.member()
    await family.set_home(entry_delay_s=60)
    await family.container.household.set_mode(Mode.AWAY)
    family.wait(3600)
    await family.sees(hall, Subject(8))
    assert await family.titles() == ["Is this you?"]
    family.wait(20)
    if arrives:
        await family.container.household.set_presence(sam, True)
    assert await family.titles(after_s=45) == [then]


async def test_the_entry_delay_is_also_the_time_to_leave(family):
    hall = await family.camera("Hall", "indoor")
    await family.set_home(entry_delay_s=60)
    await family.container.household.set_mode(Mode.AWAY)
    family.wait(30)
    assert (await family.sees(hall, Subject(8))).risk_level == "low"


@pytest.mark.parametrize(("mode", "first"), [(Mode.AWAY, "Is this you?"), (Mode.NIGHT, "High risk: Door")])
async def test_a_wait_at_the_door_asks_first_only_at_an_empty_house(family, mode, first):
    door = await family.camera("Door", "entry")
    await family.set_home(entry_delay_s=60)
    await family.container.household.set_mode(mode)
    family.wait(600)
    await family.sees(door, Subject(70))
    assert await family.titles() == [first]
