from datetime import timedelta

from hearthwatch.domain.geometry import Box
from hearthwatch.domain.home import Mode, ModeSwitch
from hearthwatch.domain.tracks import Label
from hearthwatch.store.repositories.preferences import HOME
from tests.support.visits import CAR, NIGHT, Subject, add_camera, analysed, standing_at


async def test_each_line_that_can_be_seen_has_the_time_at_which_it_begins(container):
    camera = await add_camera(container, "Drive", "driveway=0.4,0,1,0,1,1,0.4,1")
    since = NIGHT + timedelta(seconds=4)
    event = await analysed(
        container,
        camera,
        NIGHT,
        Subject(3, Label.ANIMAL, box=Box(0, 0.8, 0.1, 0.9)),
        Subject(0, Label.CAR, box=CAR, parked=True),
        Subject(2, way=(0.05, 0.45), after_s=4, track_id=9, since=since),
        Subject(12, box=standing_at(0.52), after_s=7, track_id=9, since=since),
        Subject(3, way=(0.1, 0.2), after_s=11),
    )
    moments = {line.code: line.at_s for line in event.evidence}
    expected = {"animal": 0, "person": 4, "private_zone": 6, "at_parked_vehicle": 6, "company": 11}
    assert moments.items() >= (expected | {"quiet_hours": None}).items()


def timed(event):
    return {line.code: (line.text, line.at_s) for line in event.evidence}


def one_track(*legs):
    """Join (seconds, box) legs into one person's track, with a second between them."""
    after_s = 0
    for seconds, box in legs:
        yield Subject(seconds, box=box, after_s=after_s, track_id=9, since=NIGHT)
        after_s += seconds + 1


PARKED = Subject(0, Label.CAR, box=CAR, parked=True)
AT_CAR, AWAY_FROM_CAR = standing_at(0.52), standing_at(0.1)


async def test_someone_further_up_the_drive_is_not_yet_at_the_car(container):
    up_the_drive = Box(0.42, 0.25, 0.48, 0.47)
    legs = one_track((4, up_the_drive), (8, AT_CAR), (4, up_the_drive))
    event = await analysed(container, await add_camera(container), NIGHT, PARKED, *legs)
    assert timed(event)["at_parked_vehicle"] == ("Stayed 8 s at a parked car", 5)


async def test_a_stay_at_a_car_points_at_its_longest_part_and_crouching_at_its_own_start(container):
    legs = list(one_track((1, AT_CAR), (5, AWAY_FROM_CAR), (3, AT_CAR), (12, Box(0.42, 0.6, 0.62, 0.8))))
    legs[-1].aspect = 1
    lines = timed(await analysed(container, await add_camera(container), NIGHT, PARKED, *legs))
    assert (lines["at_parked_vehicle"][1], lines["low_at_vehicle"][1]) == (8, 12)


async def test_standing_about_points_at_where_the_walk_ends(container):
    camera = await add_camera(container, "Drive", "entry=0,0,0.15,0,0.15,1,0,1")
    walk = Subject(6, way=(0.05, 0.9), track_id=9, since=NIGHT)
    stand = Subject(40, box=standing_at(0.9), after_s=7, track_id=9, since=NIGHT)
    text, at_s = timed(await analysed(container, camera, NIGHT, walk, stand))["waits_at_night"]
    assert text.startswith("Stood about")
    assert 5 <= at_s <= 8


async def test_an_armed_zone_points_at_when_it_is_entered(container):
    camera = await add_camera(container, "Garden", "yard=0.4,0,1,0,1,1,0.4,1")
    night = {"switches": (ModeSwitch(at=NIGHT - timedelta(hours=1), mode=Mode.NIGHT),)}
    night |= {"night_zone_ids": (camera.zones[0].id,)}
    async with container.database.write() as session:
        await HOME.change(session, lambda home: home.model_copy(update=night))
    event = await analysed(container, camera, NIGHT, *one_track((4, AWAY_FROM_CAR), (3, AT_CAR)))
    assert timed(event)["armed_zone"][1] == 5


async def test_a_vehicle_on_the_drive_is_not_timed_by_earlier_traffic(container):
    camera = await add_camera(container, "Drive", "public=0,0,0.4,0,0.4,1,0,1")
    passing, visiting = Subject(2, Label.CAR), Subject(3, Label.CAR, way=(0.6, 0.8), after_s=6)
    assert timed(await analysed(container, camera, NIGHT, passing, visiting))["vehicle"][1] == 6
