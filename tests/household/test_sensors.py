"""Sensors' events, and what their messages are taken to say."""

import pytest

from hearthwatch.domain.alerts import Rule
from hearthwatch.domain.errors import InputError
from hearthwatch.domain.home import Mode
from hearthwatch.domain.household import Pet
from hearthwatch.household.payloads import NoNews, read_presence, read_state
from hearthwatch.store.repositories.events import load_events


async def events_of(family):
    async with family.container.database.read() as session:
        return await load_events(session)


@pytest.mark.parametrize(
    ("kind", "mode", "armed_at_night", "score", "summary"),
    [
        ("door", "home", True, None, None),
        ("door", "night", False, None, None),
        ("door", "night", True, 70, "Back door was opened while the house is armed for the night"),
        ("door", "away", False, 70, "Back door was opened while nobody is home"),
        ("motion", "home", False, None, None),
        ("motion", "away", False, 60, "Movement at Back door while nobody is home"),
        ("doorbell", "away", False, 10, "Someone rang at Back door"),
        ("smoke", "home", False, 85, "The smoke alarm Back door has gone off"),
    ],
)
async def test_a_sensor_out_of_any_cameras_view(family, kind, mode, armed_at_night, score, summary):
    sensor = await family.sensor(kind, armed_at_night=armed_at_night)
    await family.set_rules(Rule(camera_ids=((await family.camera("Drive")).id,), zones=("Street",)))
    await family.container.household.set_mode(Mode(mode))
    for _ in range(2):
        await family.container.sensors.set_state(sensor, True)
    assert [(each.risk_score, each.summary) for each in await events_of(family)] == [(score, summary)] * bool(
        score
    )
    assert len(await family.titles()) == ((score or 0) >= 60)


@pytest.mark.parametrize("phone_first", [True, False])
async def test_a_door_that_opens_as_a_member_arrives_is_no_alarm(family, phone_first):
    sam, door = await family.member(), await family.sensor("door")
    await family.set_home(follows_presence=False, entry_delay_s=30)
    await family.container.household.set_mode(Mode.AWAY)
    steps = [
        lambda: family.container.sensors.set_state(door, True),
        lambda: family.container.household.set_presence(sam, True),
    ]
    family.wait(600)
    for step in steps[:: -1 if phone_first else 1]:
        await step()
        family.wait(10)
    assert [each.risk_score for each in await events_of(family)] == [5]
    assert not any("risk" in title for title in await family.titles(after_s=60))


async def test_a_pet_does_not_set_a_motion_sensor_off(family):
    await family.add("pet", Pet(name="Tom", species="cat"))
    await family.container.household.set_mode(Mode.AWAY)
    await family.container.sensors.set_state(await family.sensor("motion"), True)
    assert [each.risk_level for each in await events_of(family)] == ["low"]


@pytest.mark.parametrize(
    ("payload", "is_home"),
    [
        (b"home", True),
        (b'"home"', True),
        (b"not_home", False),
        (b"Work", False),
        (b"unavailable", None),
        (b'{"home": true}', True),
        (b'{"_type": "transition", "event": "enter", "desc": "Home"}', True),
        (b'{"_type": "transition", "event": "leave", "desc": "home"}', False),
        (b'{"_type": "location", "lat": 1, "inregions": ["Home"]}', True),
        (b'{"_type": "location", "lat": 1}', False),
    ],
)
def test_presence_is_read(payload, is_home):
    assert read_presence(payload) is is_home


@pytest.mark.parametrize(
    ("kind", "payload", "is_on"),
    [
        ("door", b"ON", True),
        ("door", b"closed\n", False),
        ("door", b'{"contact": false, "battery": 90}', True),
        ("door", b'{"contact": true}', False),
        ("motion", b'{"occupancy": true}', True),
        ("smoke", b"1", True),
        ("doorbell", b'{"action": "double"}', True),
        ("doorbell", b'{"action": ""}', False),
    ],
)
def test_a_state_is_read(kind, payload, is_on):
    assert read_state(payload, kind) is is_on


@pytest.mark.parametrize(
    ("read", "error"),
    [
        (lambda: read_presence(b'{"_type": "lwt"}'), NoNews),
        (lambda: read_presence(b'{"_type": "transition", "event": "leave", "desc": "Work"}'), NoNews),
        (lambda: read_presence(b'{"home": '), InputError),
        (lambda: read_state(b'{"battery": 9}', "doorbell"), NoNews),
        (lambda: read_state(b'{"battery": 9}', "smoke"), InputError),
        (lambda: read_state(b"unavailable", "smoke"), InputError),
        (lambda: read_state(b"\xff\x00", "door"), InputError),
    ],
)
def test_a_message_that_gives_no_state_never_reads_as_off(read, error):
    with pytest.raises(error):
        read()
