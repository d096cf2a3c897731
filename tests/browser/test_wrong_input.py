"""What a form says about input that is wrong, or that does more than it seems to."""

import re

import pytest
from playwright.async_api import expect

from tests.browser.visitor import IN_BROWSER, PHONE

pytestmark = [IN_BROWSER, pytest.mark.parametrize("screen", [PHONE], ids=["phone"])]


async def test_a_webhooks_address_is_refused_at_its_field(owner):
    await owner.open("/welcome/alerts")
    await owner.press("Use another service")
    await owner.role("radio", "Webhook").check()
    await owner.fill({"Address": "hello"})
    await owner.press("Save")
    await expect(owner.field("Address")).to_have_accessible_description(re.compile("is not understood"))
    await owner.fill({"Address": "http://127.0.0.1/hook"})
    await owner.misses("is not understood")


async def test_a_visit_that_ends_when_it_begins_is_said_to_last_a_whole_day(owner):
    await owner.open("/household")
    await owner.press("Add a visit")
    await owner.fill({"Until": "09:00"})
    await owner.sees("a whole 24 hours")
    await owner.check_page()
    await owner.fill({"Until": "10:00"})
    await owner.misses("a whole 24 hours")
