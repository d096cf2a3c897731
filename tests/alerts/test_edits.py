"""Rules and expected visits outlast edits of the zones, cameras and channels that they refer to."""

from datetime import timedelta
from itertools import count

import pytest

from hearthwatch.alerts.reach import unreachable_rules
from hearthwatch.domain.states import Role
from tests.support.product import running
from tests.support.visits import NIGHT, add_camera, analysed, at_the_car

GROUND = [[0, 0.3], [1, 0.3], [1, 1], [0, 1]]
NARROWER = [[0.2, 0.4], [1, 0.4], [1, 1], [0.2, 1]]
STREET = {"name": "Street", "kind": "public", "corners": [[0, 0], [1, 0], [1, 0.3], [0, 0.3]]}
DRIVE = {"name": "Drive", "kind": "driveway", "corners": GROUND}
NO_DAY = {"start": "22:00", "end": "06:00", "days": []}


class House:
    """One camera with two zones, and one phone."""

    def __init__(self, product, receiver):
        self.product, self.receiver, self.send, self._nights = product, receiver, product.send, count()

    async def set_up(self):
        self.camera = await add_camera(self.product.container, "Front")
        self.zones = await self.draw(DRIVE, STREET)
        await self.add_channel("Phone")
        return self

    async def add_channel(self, name):
        return (await self.send("POST", "/api/channels", self.receiver.channel(name=name)))["id"]

    async def draw(self, *zones, camera=None):
        return await self.send("PUT", f"/api/cameras/{(camera or self.camera).id}/zones", zones)

    async def set_rules(self, *rules):
        return (await self.send("PATCH", "/api/alerting", {"rules": rules}))["rules"]

    async def rule(self):
        return (await self.product.get("/api/alerting"))["rules"][0]

    async def told_of_a_prowler(self, camera=None):
        at = NIGHT + timedelta(days=next(self._nights))
        event = await analysed(self.product.container, camera or self.camera, at, *at_the_car(25))
        assert event.risk_score >= 60
        alerts = await self.product.get("/api/alerts", event_id=event.id)
        return [delivery["channel"] for alert in alerts for delivery in alert["deliveries"]]

    async def warnings(self):
        async with self.product.container.database.read() as session:
            return " ".join(await unreachable_rules(session))

    async def impact(self, **change):
        return (await self.send("POST", "/api/impact", change))["sentences"]

    async def refusal(self, method, path, body):
        reply = await self.product.http.request(method, path, json=body)
        assert reply.status_code == 422
        return reply.json()["detail"]


@pytest.fixture
async def house(receiver, valkey):
    async with running([Role.API], redis_url=valkey.url, context_off="enrichment") as product:
        yield await House(product, receiver).set_up()


async def test_a_rule_follows_its_zone_through_any_edit_with_or_without_ids(house):
    await house.set_rules({"zones": ["drive"]})
    for zones, name in [
        ([house.zones[1], house.zones[0] | {"name": "Cars"}], "Cars"),
        ([STREET, DRIVE | {"name": "Yard", "kind": "yard"}], "Yard"),
        ([DRIVE | {"name": "Yard", "corners": NARROWER}, STREET], "Yard"),
        ([STREET, DRIVE | {"name": "Forecourt"}], "Forecourt"),
        ([house.zones[1] | {"name": "Forecourt"}, house.zones[0] | {"name": "Street"}], "Street"),
    ]:
        await house.draw(*zones)
        assert (await house.told_of_a_prowler(), await house.warnings()) == (["Phone"], ""), name
        rule = await house.rule()
        assert (rule["zones"], rule["zone_ids"]) == ([name], [house.zones[0]["id"]])


async def test_a_rule_whose_zone_is_gone_says_so_until_it_is_drawn_again(house):
    await house.set_rules({"zone_ids": [house.zones[0]["id"]]})
    await house.draw(STREET)
    assert "never applies: none of its cameras has the zone Drive" in await house.warnings()
    assert (await house.product.get("/api/alerting/problems"))["rules"][0].startswith("It never applies")
    await house.draw(STREET, DRIVE | {"corners": NARROWER})
    await house.draw(STREET, DRIVE | {"name": "Cars", "corners": NARROWER})
    assert (await house.told_of_a_prowler(), await house.warnings()) == (["Phone"], "")


async def test_an_id_means_one_zone_and_a_name_every_zone_that_bears_it(house):
    back = await add_camera(house.product.container, "Back")
    [copied] = await house.draw(house.zones[0], camera=back)
    assert copied["id"] != house.zones[0]["id"]
    [rule] = await house.set_rules({"zone_ids": [copied["id"]]})
    assert await house.set_rules(rule) == [rule]
    assert (await house.told_of_a_prowler(), await house.told_of_a_prowler(back)) == ([], ["Phone"])

    [rule] = await house.set_rules(rule | {"zones": ["Street"]})  # A program that knows only names.
    assert rule["zone_ids"] == [house.zones[1]["id"]]
    await house.set_rules({"zones": ["Drive"]})
    side = await add_camera(house.product.container, "Side")
    await house.draw(DRIVE, camera=side)
    assert [await house.told_of_a_prowler(each) for each in (None, back, side)] == [["Phone"]] * 3


async def test_a_rule_that_was_read_before_a_rename_can_be_sent_back(house):
    [stale] = await house.set_rules({"zones": ["Drive"]})
    await house.draw(house.zones[0] | {"name": "Cars"})
    await house.set_rules(stale | {"min_level": "medium"})
    assert await house.told_of_a_prowler() == ["Phone"]
    assert "applies only in part: none of its cameras has the zone Drive" in await house.warnings()


async def test_a_new_phone_hears_the_rule_whose_only_channel_was_removed(house):
    mail = await house.add_channel("Mail")
    await house.set_rules({"channel_ids": [1, mail]})
    await house.send("DELETE", f"/api/channels/{mail}")
    assert (await house.rule())["channel_ids"] == [1]
    await house.send("DELETE", "/api/channels/1")
    await house.add_channel("New phone")
    assert await house.told_of_a_prowler() == ["New phone"]


async def test_a_rule_whose_only_channel_is_off_or_whose_camera_is_gone_says_so(house):
    await house.add_channel("Mail")
    await house.set_rules({"channel_ids": [1], "camera_ids": [house.camera.id]})
    await house.send("PATCH", "/api/channels/1", {"enabled": False})
    assert "reaches nobody: Phone is switched off" in await house.warnings()
    await house.send("DELETE", f"/api/cameras/{house.camera.id}")
    assert "never applies: its camera has been removed" in await house.warnings()
    await house.set_rules(await house.rule(), {})  # The broken rule does not stand in the way of a new one.


async def test_a_rules_hours_with_no_day_mean_every_day(house):
    [rule] = await house.set_rules({"hours": NO_DAY})
    assert rule["hours"]["days"] == list(range(7))
    assert await house.told_of_a_prowler() == ["Phone"]


async def test_what_could_never_apply_is_refused(house):
    gone = await add_camera(house.product.container, "Gone")
    await house.send("DELETE", f"/api/cameras/{gone.id}")
    visit, visits = {"name": "Cleaner", "hours": NO_DAY | {"days": [1]}}, "/api/household/visits"
    stored = await house.send("POST", visits, visit)
    for method, path, body, cause in [
        ("POST", visits, visit | {"hours": NO_DAY}, "at least one day"),
        ("POST", visits, visit | {"camera_ids": [gone.id]}, "no camera 2"),
        ("PUT", f"{visits}/{stored['id']}", visit | {"camera_ids": [1, gone.id]}, "no camera 2"),
        ("PATCH", "/api/home", {"quiet_hours": NO_DAY}, "at least one day"),
        ("PATCH", "/api/home", {"away_schedule": [NO_DAY]}, "at least one day"),
        ("PATCH", "/api/alerting", {"rules": [{"camera_ids": [gone.id]}]}, "no camera 2"),
        ("PATCH", "/api/alerting", {"rules": [{}, {"channel_ids": [7]}]}, "Rule 2: there is no channel 7"),
        ("PATCH", "/api/alerting", {"rules": [{"zone_ids": ["abc"]}]}, "no zone abc"),
    ]:
        assert cause in await house.refusal(method, path, body)


async def test_every_change_says_first_what_depends_on_it(house):
    back, mail = await add_camera(house.product.container, "Back"), await house.add_channel("Mail")
    visit = {"name": "Cleaner", "hours": NO_DAY | {"days": [1]}, "camera_ids": [1]}
    await house.send("POST", "/api/household/visits", visit)
    await house.send("PUT", "/api/snooze", {"camera_id": 1, "minutes": 5})
    rules = await house.set_rules(
        {"zones": ["Drive"], "channel_ids": [1]},
        {"on": "offline", "camera_ids": [1, back.id], "modes": ["away"], "channel_ids": [1, mail]},
    )
    first, second = "Rule 1 (high events and above)", "Rule 2 (a camera offline)"
    unheard = "No rule will send the high alarms of Front."
    drive, street = house.zones
    for change, sentences in [
        ({"camera_id": 1, "zones": [drive, street | {"name": "Road"}]}, []),
        ({"camera_id": back.id, "zones": [STREET]}, []),
        ({"rules": rules}, []),
        (
            {"camera_id": 1, "zones": [drive | {"name": "Cars"}]},
            [f"{first} refers to the zone Drive, and will follow it as Cars."],
        ),
        ({"camera_id": back.id, "zones": [DRIVE]}, [f"{first} will also apply in the zone Drive of Back."]),
        (
            {"camera_id": 1, "zones": [street]},
            [f"After this, r{first[1:]} never applies: none of its cameras has the zone Drive.", unheard],
        ),
        (
            {"channel_id": 1, "remove": True},
            [f"{first} sends only to Phone, and will send to every channel.", f"{second} sends to Phone."],
        ),
        (
            {"channel_id": 1, "switch_off": True},
            [
                f"{second} sends to Phone.",
                f"After this, r{first[1:]} reaches nobody: Phone is switched off.",
                unheard,
            ],
        ),
        (
            {"camera_id": 1, "remove": True},
            [
                f"{second} refers to Front.",
                "Front is snoozed, and that ends with it.",
                f"After this, r{first[1:]} never applies: none of its cameras has the zone Drive.",
                "After this, the expected visit Cleaner never applies: its camera has been removed.",
            ],
        ),
        (
            {"camera_id": 1, "switch_off": True},
            [
                f"{first} refers to Front.",
                f"{second} refers to Front.",
                "The expected visit Cleaner refers to Front.",
            ],
        ),
        (
            {"rules": rules[:1]},
            ["No rule will report an outage of Front and Back."],
        ),
        (
            {"time_zone": "Asia/Tokyo"},
            ["The expected visit Cleaner keeps its hours, on the clock of Asia/Tokyo."],
        ),
    ]:
        assert await house.impact(**change) == sentences, change
    assert await house.product.get("/api/cameras/1/zones") == house.zones
    assert (await house.product.get("/api/alerting"))["rules"] == rules
