"""The pictures in the README and the guide, from the drawn demonstration. See scripts/screenshot."""

import asyncio
import base64
import io
import re
import sys
from pathlib import Path

from PIL import Image
from playwright.async_api import expect

from hearthwatch.store.repositories.access.first_run import STEPS
from tests.browser.demonstration import record_past, stage
from tests.browser.scratch import scratch_house
from tests.browser.visitor import FRONTEND, Visitor, chromium
from tests.support.product import eventually

SHARP = {"device_scale_factor": 1.5}
FONT = FRONTEND / "node_modules/@fontsource-variable/figtree/files/figtree-latin-wght-normal.woff2"
GUIDE_SCREEN = {"width": 380, "height": 720}
_SCROLL_TO = "element => scrollBy(0, element.getBoundingClientRect().top - 120)"
SHEET = """<style>
@font-face {{ font-family: Figtree; font-weight: 300 900; src: url({font}) }}
body {{ display: grid; grid-template-columns: auto auto; justify-content: center; gap: 22px 32px;
    margin: 36px 0 0; background: #e4ddd2; color: #3d362f; font: 20px Figtree }}
img {{ height: 780px; border-radius: 14px; box-shadow: 0 8px 30px #0003 }}
img + img {{ box-sizing: border-box; border: 8px solid #2a2623; border-radius: 34px }}
p {{ grid-column: 1 / -1; margin: 0; text-align: center }}
</style>
<img src="{desktop}"><img src="{phone}">
<p><b>A demonstration.</b> The scenes are drawn and the visits made up. The scores are Hearthwatch’s own.</p>
"""


def inline(data, kind):
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


async def photograph(browser, house, route, text, size, colours):
    screen = SHARP | {"viewport": dict(zip(("width", "height"), size, strict=True)), "color_scheme": colours}
    async with Visitor.at(browser, house, screen) as owner:
        await owner.sign_in()
        await owner.open(route)
        await owner.sees(text)
        await expect(owner.page.get_by_role("alert")).to_have_text([], timeout=120_000)  # A busy machine's.

        async def pictures_are_in():
            return await owner.page.evaluate("[...document.images].slice(0, 5).every(each => each.complete)")

        await eventually(pictures_are_in)
        return inline(await owner.page.screenshot(), "image/png")


async def guide_pictures(browser, house, folder, alarm):
    """Each is two phone screens side by side: a route, and the text to scroll to."""
    await house.send("PUT", "/api/address", {"url": "http://192.0.2.5:8090"})
    await house.send("POST", "/api/backups", {})
    for name, is_home in (("First adult", True), ("Second adult", False)):
        member = await house.send("POST", "/api/household/members", {"name": name})
        await house.send("PUT", f"/api/household/members/{member['id']}/presence", {"home": is_home})
    player = f"/playback?camera={alarm.camera_id}&at={await record_past(house, alarm):%Y-%m-%dT%H:%M:%SZ}"
    pictures = {
        "household": [("/household", "Members"), ("/household", "Modes")],
        "install": [("/welcome/password", "Welcome"), ("/welcome/phone", "Welcome")],
        "cameras": [("/cameras/new", "Add a camera"), (f"/cameras/{alarm.camera_id}", "Driveway")],
        "alerts": [("/welcome/alerts", "Welcome"), ("/system/alerts", "Channels")],
        "score": [(f"/events/{alarm.id}", "False alarm"), ("/?q=people at night", "Today")],
        "playback": [(player, "Hearthwatch"), (player, "Export")],
        "backup": [("/system", "Nothing is at fault"), ("/system", "Restore")],
    }
    async with Visitor.at(browser, house, {"viewport": GUIDE_SCREEN, "color_scheme": "light"}) as owner:
        await owner.sign_in()
        for name, screens in pictures.items():
            sheet = Image.new("RGB", (2 * GUIDE_SCREEN["width"] + 48, GUIDE_SCREEN["height"] + 32), "#e4ddd2")
            for place, (route, text) in enumerate(screens):
                await owner.open(route)
                await owner.sees(text)
                await owner.page.wait_for_timeout(1500)  # The parts of a page load one by one.
                await owner.misses(re.compile("Connecting|Waiting for a picture"))
                await expect(owner.page.get_by_role("alert")).to_have_text([], timeout=120_000)
                await owner.page.get_by_text(text).filter(visible=True).first.evaluate(_SCROLL_TO)
                if text == "Export":
                    await owner.press(text)
                screen = Image.open(io.BytesIO(await owner.page.screenshot()))
                sheet.paste(screen, (16 + place * (screen.width + 16), 16))
            sheet.save(folder / f"{name}.webp", quality=80)


async def main(folder):
    async with scratch_house() as house, chromium() as browser:
        alarm = (await stage(house))[-1]
        await house.send("POST", "/api/first-run/settled", {"steps": STEPS})
        desktop = await photograph(browser, house, "/", "High risk", (1280, 860), "light")
        phone = await photograph(browser, house, f"/events/{alarm.id}", "Why it scored", (380, 830), "dark")
        sheet = await browser.new_page(viewport={"width": 1632, "height": 886})
        font = inline(FONT.read_bytes(), "font/woff2")
        await sheet.set_content(SHEET.format(font=font, desktop=desktop, phone=phone))
        await sheet.screenshot(path=folder / "screenshot.png")
        await guide_pictures(browser, house, folder, alarm)


if __name__ == "__main__":
    asyncio.run(main(Path(sys.argv[1]).absolute()))
