"""Someone at the page, and the checks that every page must pass."""

import shutil
from contextlib import asynccontextmanager
from pathlib import Path

import pytest
from playwright.async_api import async_playwright, expect

from hearthwatch.store.repositories.access import credentials

IN_BROWSER = pytest.mark.asyncio(loop_scope="module")
AWKWARD = "=1+1 <b>x</b>"
PATIENCE_MS = 30_000
FRONTEND = Path(__file__).resolve().parents[2] / "frontend"

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "color_scheme": "dark"}
DESKTOP = {"viewport": {"width": 1360, "height": 860}, "color_scheme": "light"}
SCREENS = {"phone": PHONE, "desktop": DESKTOP}

_SERIOUS_FINDINGS = """async () => (await axe.run({resultTypes: ["violations"]})).violations
    .filter(finding => ["serious", "critical"].includes(finding.impact))
    .map(finding => `${finding.id}: ${finding.nodes[0].html} ${finding.nodes[0].failureSummary}`)"""

_OUT_OF_THE_KEYBOARDS_REACH = """() => [...document.querySelectorAll("a, button, input, select, textarea")]
    .filter(control => control.checkVisibility() && !control.disabled && control.tabIndex < 0)
    .map(control => control.outerHTML)"""

_HAS_PLAYED = """(frames) => {
    const video = document.querySelector("video");
    return video.getVideoPlaybackQuality().totalVideoFrames >= frames && !video.paused;
}"""


@asynccontextmanager
async def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    assert path, "This needs Chromium on the PATH"
    flags = ["--use-fake-device-for-media-stream", "--use-fake-ui-for-media-stream", "--disable-gpu"]
    expect.set_options(timeout=PATIENCE_MS)
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=path, args=flags)
        yield browser
        await browser.close()


class Visitor:
    def __init__(self, page, house):
        self.page, self.house = page, house
        self.faults = []
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", lambda line: "Content Security" in line.text and self.faults.append(line.text))

    @classmethod
    @asynccontextmanager
    async def at(cls, browser, house, screen):
        options = {"locale": "en-GB", "timezone_id": "Asia/Tokyo", "reduced_motion": "reduce"} | screen
        async with await browser.new_context(base_url=house.url, **options) as context:
            context.set_default_timeout(PATIENCE_MS)
            yield cls(await context.new_page(), house)

    async def link(self):
        """As `hearthwatch link` prints it."""
        async with self.house.container.database.write() as session:
            return (await credentials.issue(session, "link", "test"))[1]

    async def sign_in(self):
        assert (await self.page.request.post("/api/session", data={"link": await self.link()})).ok

    async def open(self, route):
        await self.page.goto(f"/#{route}")

    def role(self, role, name, within=None):
        return (within or self.page).get_by_role(role, name=name, exact=True)

    def field(self, label):
        return self._front().get_by_label(label, exact=True)

    async def fill(self, values):
        for label, value in values.items():
            await self.field(label).fill(value)

    async def press(self, name):
        """A button, in the dialog if one is open."""
        await self.role("button", name, self._front()).click()

    async def follow(self, name):
        await self.role("link", name).click()

    async def sees(self, *texts):
        for text in texts:
            await expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible()

    async def sees_saved(self):
        """The match is exact, since the buttons "Save" and "Discard" side by side also hold "saved"."""
        await expect(self.page.get_by_text("Saved", exact=True).filter(visible=True).first).to_be_visible()

    async def misses(self, text):
        await expect(self.page.get_by_text(text).filter(visible=True)).to_have_count(0)

    async def sees_video_move(self, width_px=None):
        """The page's first video has this width, and shows ten more pictures."""
        video = self.page.locator("video").first
        if width_px:
            await expect(video).to_have_js_property("videoWidth", width_px)
        before = await video.evaluate("video => video.getVideoPlaybackQuality().totalVideoFrames")
        await self.page.wait_for_function(_HAS_PLAYED, arg=before + 10)

    async def download(self, name):
        async with self.page.expect_download() as started:
            await self.follow(name)
        return await (await started.value).path()

    async def check_page(self):
        """Accessible, within the keyboard's reach, no wider than the screen, and no name run as markup."""
        await expect(self.page.get_by_role("status", name="Loading")).to_have_count(0)
        if not await self.page.evaluate("'axe' in window"):
            await self.page.evaluate((FRONTEND / "node_modules/axe-core/axe.min.js").read_text("utf-8"))
        assert await self.page.evaluate(_SERIOUS_FINDINGS) == []
        assert await self.page.evaluate(_OUT_OF_THE_KEYBOARDS_REACH) == []
        assert await self.page.evaluate("document.documentElement.scrollWidth - innerWidth") <= 0
        assert await self.page.locator("b:text-is('x')").count() == 0

    def _front(self):
        return self.page.locator("dialog[open], body:not(:has(dialog[open]))")
