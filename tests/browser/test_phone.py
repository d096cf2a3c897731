"""The phone's address and alerts, the forms of the other services, and backups."""

import cv2
import numpy as np
import pytest
from playwright.async_api import expect

from hearthwatch.alerts.channels import apprise
from hearthwatch.store.repositories import channels
from tests.browser.visitor import IN_BROWSER, PHONE
from tests.support.push_services import BOT_TOKEN, OWNER
from tests.support.visits import NIGHT, add_camera, analysed

pytestmark = [IN_BROWSER, pytest.mark.parametrize("screen", [PHONE], ids=["phone"])]

AWKWARD_PASSWORD = "p@ss/w:rd+ #?&%41"


async def scanned(owner, name):
    picture = cv2.imdecode(
        np.frombuffer(await owner.role("img", name).screenshot(), np.uint8), cv2.IMREAD_GRAYSCALE
    )
    return cv2.QRCodeDetectorAruco().detectAndDecode(cv2.resize(picture, None, fx=3, fy=3))[0]


async def test_a_phone_is_subscribed_made_to_ring_and_tested(owner, house, ntfy):
    await owner.open("/welcome/phone")
    await owner.sees("listens on this machine only", "--host 0.0.0.0")
    await owner.fill({"Address of this page": "https://home.example/watch/#/events"})
    await owner.press("Change the address")
    assert await scanned(owner, "QR code of this page’s address") == "https://home.example/watch/"
    await owner.press("Continue")

    await owner.sees("The picture then leaves the house")
    await owner.page.get_by_text("I run my own ntfy server").click()
    await owner.fill({"ntfy server": ntfy.url})
    await owner.press("Send alerts to my phone")
    topic = await owner.field("Topic").input_value()
    await owner.check_page()
    assert (
        await scanned(owner, "QR code that subscribes the app") == f"ntfy://{ntfy.host}/{topic}?secure=false"
    )
    await owner.press("I have subscribed")
    await owner.sees("Instant delivery", "override Do Not Disturb")
    await owner.field("iPhone").check()
    await owner.sees("Leave silent mode off", "upstream-base-url")
    await owner.press("I have done that")
    await owner.press("Send the test")
    await owner.press("No")
    await owner.sees("Then an alarm would not wake you")
    assert (await house.get("/api/channels"))[0]["confirmed_at"] is None
    await owner.press("Send the test")
    await owner.check_page()
    await owner.press("Yes, it rang")
    await expect(owner.role("button", "Finish")).to_be_visible()
    await owner.misses("not confirmed")
    sent = [(each["click"], each["priority"]) for each in ntfy.messages(topic)]
    assert sent == [("https://home.example/watch/#/system", 4)] * 2
    [channel] = await house.get("/api/channels")
    assert (channel["with_picture"], bool(channel["confirmed_at"])) == (False, True)


async def test_telegram_shows_whose_chat_it_found_and_mail_asks_for_an_unknown_server(push_services, owner):
    await owner.open("/system/alerts")
    await owner.press("Add a channel")
    await owner.fill({"Bot token": BOT_TOKEN})
    await owner.press("Save")
    await owner.sees("Nobody has written to this bot")
    push_services.writers = [OWNER]
    await owner.press("Save")
    await owner.sees("Alerts will go to Home Owner (@owner)")
    await owner.press("Test it later")
    await owner.sees("Telegram · to Home Owner (@owner)", "You have not confirmed that it rings")

    await owner.press("Add a channel")
    await owner.field("Mail").check()
    for sender, text, is_required in [
        ("me@icloud.com", "Leave it empty for smtp.mail.me.com", False),
        ("me@hotmail.de", "refuse passwords", True),
        ("me@gmail.com", "Leave it empty for smtp.gmail.com", False),
        ("me@example.org", "outgoing or SMTP server", True),
    ]:
        await owner.fill({"Send from": sender})
        await owner.sees(text)
        await expect(owner.field("Mail server")).to_have_js_property("required", is_required)


async def test_each_services_form_makes_the_address_that_it_needs(owner, house):
    await owner.open("/system/alerts")
    for service, fields in {
        "Telegram": {"Bot token": "123456789:abc_DEF", "Chat ID": "-42"},
        "Mail": {
            "Send from": "a+b@example.org",
            "Its password": AWKWARD_PASSWORD,
            "Mail server": "localhost:465",
        },
        "ntfy": {"Topic": "door", "Server": "localhost:8", "Access token": "tk_abc"},
        "Pushover": {"User key": "u123", "API token": "a456"},
    }.items():
        await owner.press("Add a channel")
        await owner.field(service).check()
        await owner.fill(fields)
        await owner.press("Save")
        await owner.press("Test it later")
        await expect(owner.role("button", f"Remove {service}")).to_be_visible()
    async with house.container.database.read() as session:
        stored = await channels.list_channels(session)
    telegram, mail, ntfy, pushover = (apprise.parse(each.url) for each in stored)
    assert (pushover.user_key, pushover.token, pushover.devices) == ("u123", "a456", ["ALL_DEVICES"])
    assert (telegram.bot_token, telegram.targets) == ("123456789:abc_DEF", [(-42, None)])
    assert (mail.user, mail.password, mail.targets[0][1]) == ("a+b@example.org", AWKWARD_PASSWORD, mail.user)
    assert (mail.smtp_host, mail.port, mail.secure_mode) == ("localhost", 465, "ssl")
    assert (ntfy.host, ntfy.port, ntfy.topics, ntfy.token) == ("localhost", 8, ["door"], "tk_abc")


async def test_a_backup_is_made_downloaded_and_restored(owner, house):
    camera = await add_camera(house.container)
    event = await analysed(house.container, camera, NIGHT)
    await house.send("PUT", "/api/password", {"password": "correct horse"})
    await owner.sign_in()
    await owner.open("/system")
    await owner.field("With pictures and clips").check()
    await owner.press("Make a backup")
    await expect(owner.page.get_by_text("Made", exact=True)).to_be_visible()
    file = await owner.download(f"Download {(await house.get('/api/backups'))[0]['name']}")
    await house.send("DELETE", f"/api/events/{event.id}")

    await owner.press("Restore")
    await owner.field("Backup file").set_input_files(file)
    await owner.press("Replace everything")
    await owner.sees("Remove them first")
    await house.send("DELETE", f"/api/cameras/{camera.id}")
    await owner.press("Replace everything")
    await expect(owner.role("heading", "Timeline")).to_be_attached()
    assert (await house.http.get(event.snapshot_url)).is_success
    assert [each["name"] for each in await house.get("/api/cameras")] == [camera.name]
