"""Whom an alarm would reach, and what is said about rules that reach nobody."""

from datetime import time, timedelta

import pytest

from hearthwatch.alerts.reach import Setup, alarm_reach, reach_of, setup_problems, unreachable_rules
from hearthwatch.domain.alerts import Alerting, Channel, ChannelSetup, Rule, Snooze
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.home import Home, Hours
from hearthwatch.domain.household import ExpectedVisit, Household
from hearthwatch.domain.zones import Zone
from hearthwatch.store.repositories import channels
from tests.support.visits import NIGHT, add_camera

ZONES = "entry=0,0,.5,0,.5,1,0,1", "yard=.1,.1,.4,.1,.4,.4", "ignore=.6,0,1,0,1,1", "public=.9,.1,1,.1,1,.3"
DOOR = Camera(id=1, name="Door", url="door.mp4", zones=tuple(map(Zone.parse, ZONES)))
CHANNELS = {
    1: Channel(id=1, name="Phone", url="ntfy://topic"),
    2: Channel(id=2, name="Mail", url="ntfy://topic", enabled=False),
    3: Channel(id=3, name="Hook", url="ntfy://topic", problem="It did not answer in time"),
}
BY_DAY = Hours(start=time(8), end=time(18))


def setup_with(*rules, channel_ids=(1, 2, 3), visits=(), **alerting):
    return Setup(
        {DOOR.id: DOOR},
        {number: CHANNELS[number] for number in channel_ids},
        Alerting(rules=rules, **alerting),
        Home(),
        Household(visits=dict(enumerate(visits))),
    )


@pytest.mark.parametrize(
    ("setup", "names", "why_not"),
    [
        (setup_with(Rule()), ("Phone", "Hook"), None),
        (setup_with(Rule(), channel_ids=()), (), "no channel is set up"),
        (setup_with(Rule(), channel_ids=(2,)), (), "every channel is switched off"),
        (setup_with(Rule(channel_ids=(2,))), (), "switched off or removed"),
        (setup_with(Rule(channel_ids=(3,))), ("Hook",), "only to Hook, where the last alert failed"),
        (setup_with(Rule(min_level="critical"), Rule(on="offline")), (), "no rule sends its high alarms"),
        (setup_with(Rule(camera_ids=(2,))), (), "no rule sends its high alarms"),
        (setup_with(Rule(zones=("yard",))), (), "no rule sends its high alarms"),
        (setup_with(Rule(zones=("Entry",))), ("Phone", "Hook"), "only for someone in entry"),
        (setup_with(Rule(zones=("Entry",)), Rule(channel_ids=(1,))), ("Phone", "Hook"), None),
        (setup_with(Rule(modes=("away",))), (), "in the mode home"),
        (setup_with(Rule(hours=BY_DAY)), (), "at this hour"),
        (
            setup_with(Rule(), snoozes=[Snooze(camera_id=1, since=NIGHT, until=NIGHT + timedelta(hours=1))]),
            (),
            "snoozed",
        ),
    ],
)
def test_the_reach_of_a_high_alarm(setup, names, why_not):
    reach = reach_of(setup, DOOR, NIGHT)
    assert reach.channels == names
    assert reach.why_not.endswith(why_not) if why_not else reach.why_not is None


@pytest.mark.parametrize(
    ("setup", "problem"),
    [
        (setup_with(Rule(hours=BY_DAY, modes=("away",), zones=("entry",), channel_ids=(1, 2))), None),
        (setup_with(Rule(), channel_ids=()), None),
        (setup_with(Rule(), channel_ids=(2,)), "Every channel is switched off"),
        (setup_with(Rule(on="offline")), "no rule for risky events"),
        (
            setup_with(Rule(channel_ids=(2,))),
            "Rule 1 (high events and above) reaches nobody: Mail is switched",
        ),
        (
            setup_with(Rule(), Rule(on="offline", channel_ids=(9,))),
            "Rule 2 (a camera offline) reaches nobody",
        ),
        (setup_with(Rule(camera_ids=(9,))), "never applies: its camera has been removed"),
        (setup_with(Rule(zones=("Porch",))), "never applies: none of its cameras has the zone Porch"),
        (setup_with(Rule(zones=("entry", "Porch"))), "applies only in part"),
        (setup_with(Rule(zones=("yard",))), "the zone yard is ignored, or covered"),
        (setup_with(Rule(zones=("ignore",))), "the zone ignore is ignored, or covered"),
        (setup_with(Rule(zones=("public",))), "the zone public is ignored, or covered"),
        (
            setup_with(Rule(), visits=[ExpectedVisit(name="Cleaner", hours=BY_DAY, camera_ids=(9,))]),
            "The expected visit Cleaner never applies: its camera has been removed",
        ),
    ],
)
def test_what_can_never_apply_is_named(setup, problem):
    found = list(setup_problems(setup))
    assert [problem in sentence for sentence in found] == ([True] if problem else []), found


async def test_both_are_read_from_the_database(container):
    camera = await add_camera(container)
    async with container.database.write() as session:
        await channels.add_channel(session, ChannelSetup(name="Phone", url="ntfy://topic", enabled=False))
        assert await unreachable_rules(session) == ["Every channel is switched off, so alerts reach nobody"]
        await channels.add_channel(session, ChannelSetup(name="Tablet", url="ntfy://topic"))
        assert await unreachable_rules(session) == []
        assert dict(await alarm_reach(session, camera, NIGHT)) == {"channels": ("Tablet",), "why_not": None}
