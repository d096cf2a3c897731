import pytest

from hearthwatch.domain.alerts import ChannelSetup, Reply
from hearthwatch.domain.errors import ConflictError, NotFoundError
from hearthwatch.domain.home import Mode
from hearthwatch.store.repositories import channels
from hearthwatch.store.repositories.events import get_event
from hearthwatch.store.repositories.preferences import HOME
from tests.support.alerts import Family
from tests.support.visits import NOON, add_camera, analysed, at_the_car


@pytest.fixture
async def yard(family):
    return await add_camera(family.container, "Yard", "yard")


async def buttons(family):
    [request] = await family.heard()
    return {button["label"]: Reply(**button["body"]) for button in request.alert["buttons"]}


@pytest.mark.parametrize(("label", "mode"), [("It's us", Mode.AWAY), ("We're home", Mode.HOME)])
async def test_a_key_answers_its_own_event_once(container_on_both, receiver, clock, label, mode):
    container, family = container_on_both, Family(container_on_both, receiver, clock)
    await family.add_phone()
    await container.household.set_mode(Mode.AWAY)
    event = await analysed(container, await add_camera(container), NOON, *at_the_car())
    tap = await buttons(family)
    other = await family.see(await add_camera(container, "Yard"), 70)
    await container.replies.handle(tap[label])
    for again in tap.values():
        with pytest.raises(NotFoundError, match="answered already"):
            await container.replies.handle(again)
    async with container.database.read() as session:
        assert [(await get_event(session, each.id)).feedback for each in (event, other)] == ["ours", None]
        assert (await HOME.load(session)).mode_now(NOON) is mode


async def test_a_key_ends_after_an_hour_and_with_its_channels_buttons(family, yard):
    await family.see(yard, 70)
    old = await buttons(family)
    await family.heard(3601)
    with pytest.raises(NotFoundError, match="over an hour old"):
        await family.container.replies.handle(old["We're home"])
    await family.see(yard, 70)
    new = await buttons(family)
    async with family.container.database.write() as session:
        phone = await channels.get_channel(session, 1)
        await channels.save_channel(session, 1, ChannelSetup(**dict(phone) | {"replies": "off"}))
    with pytest.raises(NotFoundError, match="no longer"):
        await family.container.replies.handle(new["We're home"])
    await family.heard(5)
    await family.see(yard, 70)
    assert await buttons(family) == {}


async def test_an_alert_cannot_wave_through_what_has_since_become_worse(family, yard):
    event = await family.see(yard, 70)
    tap = await buttons(family)
    await family.rescore(event, 90)
    with pytest.raises(ConflictError, match="critical"):
        await family.container.replies.handle(tap["It's us"])


async def test_the_snooze_button_spares_other_cameras_and_critical_alarms(family, yard):
    await family.see(yard, 70)
    await family.container.replies.handle((await buttons(family))["Snooze 1 h"])
    assert await family.titles() == ["Snoozed: Yard"]
    assert family.receiver.alerts[-1]["buttons"] == []
    for camera, score in ((yard, 70), (await add_camera(family.container, "Shed"), 70), (yard, 90)):
        family.clock.shift(5)
        await family.see(camera, score)
    assert await family.titles() == ["High risk: Shed", "Critical risk: Yard"]
