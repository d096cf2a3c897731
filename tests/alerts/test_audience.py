"""Whose phone hears of what: personal snoozes, and what is kept from a house-sitter."""

from datetime import UTC, datetime, timedelta

import pytest

from hearthwatch.alerts.reach import alarm_reach
from hearthwatch.alerts.system_notices import notify
from hearthwatch.domain.accounts import AccountSetup
from hearthwatch.domain.alerts import Rule, SnoozeTerms
from hearthwatch.store.repositories import outbox
from hearthwatch.store.repositories.access import accounts
from tests.support.visits import NOON, add_camera

EVERYONE = ["Phone", "Adult", "Sitter"]


@pytest.fixture
async def yard(family):
    """The owner, an adult and a house-sitter for one day have a phone each."""
    sitter = {"name": "Sitter", "role": "sitter", "expires_at": NOON + timedelta(days=1)}
    for setup in (AccountSetup(name="Adult"), AccountSetup(**sitter)):
        async with family.container.database.write() as session:
            account = await accounts.add_account(session, setup)
        await family.add_phone(account.name, account_id=account.id)
    return await add_camera(family.container, "Yard", "yard")


async def snooze(family, minutes=60, **terms):
    async with family.container.database.write() as session:
        await outbox.snooze(
            session, None, datetime.now(UTC), timedelta(minutes=minutes), SnoozeTerms(**terms)
        )


async def alarmed(family, camera, score):
    await family.phones(5)
    await family.see(camera, score)
    requests = await family.heard()
    assert {request.alert["kind"] for request in requests} <= {"alarm"}
    return sorted((request.path.rpartition("/")[2] for request in requests), key=EVERYONE.index)


@pytest.mark.parametrize(
    ("terms", "high", "critical"),
    [
        ({}, [], []),
        ({"lets_critical_through": True}, [], EVERYONE),
        ({"is_personal": True, "lets_critical_through": True}, ["Adult", "Sitter"], EVERYONE),
        ({"is_personal": True, "account_id": 1}, ["Phone", "Sitter"], ["Phone", "Sitter"]),
    ],
)
async def test_a_snooze_holds_back_only_what_its_terms_say(family, yard, terms, high, critical):
    await snooze(family, **terms)
    assert (await alarmed(family, yard, 70), await alarmed(family, yard, 90)) == (high, critical)


async def test_ending_ones_own_snooze_leaves_the_others(family, yard):
    for account_id in (None, 1):
        await snooze(family, is_personal=True, account_id=account_id)
    event = await family.see(yard, 70)
    assert await family.phones(60) == ["Sitter"]
    await snooze(family, 0, is_personal=True, account_id=1)
    await family.rescore(event, 70, status="final")
    assert await family.titles() == ["Found earlier: Yard"]
    assert await alarmed(family, yard, 70) == ["Adult", "Sitter"]


async def test_a_sitter_hears_only_of_outdoor_cameras_and_only_until_the_end(family, yard):
    hall = await add_camera(family.container, "Hall", "entry", "indoor=0,0,1,0,1,0.1")
    assert await alarmed(family, hall, 90) == ["Phone", "Adult"]
    async with family.container.database.write() as session:
        await notify(session, "disk", "The disk is filling", "")
    assert sorted(await family.phones()) == ["Adult", "Phone"]

    await family.set_rules(Rule(channel_ids=(3,)))
    async with family.container.database.read() as session:
        assert (await alarm_reach(session, yard, NOON)).channels == ("Sitter",)
        assert "may not see it" in (await alarm_reach(session, hall, NOON)).why_not
    await family.see(yard, 90)
    assert await family.phones(24 * 3600) == [], "it was still on its way when the stay ended"
    assert await alarmed(family, yard, 90) == []
