import asyncio
import csv
import io
import threading

import PIL.Image
import pytest
from playwright.async_api import expect

from tests.browser.visitor import AWKWARD, IN_BROWSER
from tests.support.inspection import safety, scene, square_x, write_video
from tests.support.product import eventually
from tests.support.scripted_model import Reply, ScriptedModel

pytestmark = IN_BROWSER


@pytest.fixture
def second_model():
    with ScriptedModel(name="second") as model:
        yield model


@pytest.fixture
def house_settings(scripted_model, second_model):
    return {"vllm_url": scripted_model.url, "compare_url": second_model.url}


async def test_the_webcam_is_asked_again_and_again_but_never_behind_a_slow_answer(owner, scripted_model):
    slow, page = threading.Event(), owner.page
    scripted_model.queue(Reply("Someone shows the middle finger.", after=slow))
    scripted_model.default = AWKWARD
    asked, answer = [], owner.role("region", "Answer")
    page.on("request", lambda request: request.method == "POST" and asked.append(request))
    await owner.open("/ask")
    await owner.field("Webcam").check()
    await expect(owner.field("Webcam picture")).to_have_js_property("readyState", 4)
    await owner.field("Template").select_option("Gestures")
    await owner.field("Flag harmful content").check()
    await page.get_by_role("slider").press("Home")
    await owner.press("Keep asking")

    (request,) = await eventually(lambda: scripted_model.requests)
    assert "hand gesture" in request.text
    _, green, blue = PIL.Image.open(io.BytesIO(request.pictures[0])).resize((1, 1)).getpixel((0, 0))
    assert green > blue + 50  # Chromium's fake device films a green field.
    await asyncio.sleep(2.2)
    assert len(asked) == 1
    slow.set()
    await expect(answer).to_contain_text(AWKWARD)
    await expect(answer).to_contain_text("tokens in")
    await expect(answer).to_contain_text("No listed word")
    await expect(answer).not_to_contain_text("Safe")
    await owner.press("Stop")

    history = owner.role("region", "History of checks")
    await owner.field("Flagged").check()
    await expect(history.get_by_role("listitem")).to_have_count(1)
    await expect(history.locator("mark")).to_have_text("middle finger")
    await owner.check_page()
    rows = list(csv.DictReader((await owner.download("CSV")).read_text("utf-8-sig").splitlines()))
    assert [(row["guard"], row["text"]) for row in rows][-2] == ("unchecked", f"'{AWKWARD}")
    await owner.role("region", "Gallery").get_by_role("button", name="Flagged").click()
    await owner.sees("Flagged by keywords: Profanity and Offensive Gestures")


async def test_a_video_is_put_to_two_models_by_my_template_and_then_frame_by_frame(
    owner, scripted_model, second_model, tmp_path
):
    video, answer = write_video(tmp_path / "yard.mp4", [scene(), scene(40)]), owner.role("region", "Answer")
    slow = threading.Event()
    scripted_model.default, second_model.default = "A gun", Reply("A square", after=slow)
    await owner.open("/ask")
    await owner.field("Files").check()
    await owner.press("Ask")
    await owner.sees("Choose a picture or a video first")
    await owner.field("Choose pictures or video").set_input_files(video)
    await owner.fill({"Question": "Is the gate shut?"})
    await owner.press("Save as a template")
    await owner.fill({"Title": AWKWARD})
    await owner.press("Save")
    await expect(owner.field("Template").locator(":checked")).to_have_text(AWKWARD)
    await owner.field("Side by side with").select_option("second")
    await owner.press("Ask")
    await expect(answer).to_contain_text("A gun")  # Streamed: the other model has not answered yet.
    slow.set()
    await expect(answer.get_by_text("Unchecked")).to_have_count(2)
    await expect(answer).to_contain_text("A square")
    assert "Is the gate shut?" in second_model.requests[0].text

    scripted_model.default = lambda seen: safety(violence=0.8) if square_x(seen.pictures[0]) else safety()
    await owner.field("Side by side with").select_option("None")
    await owner.field("Template").select_option("Check: Safety")
    await owner.field("Frame by frame").check()
    await owner.press("Ask")
    await expect(answer).to_contain_text("Detected · 80 % sure")
    await expect(answer.get_by_role("listitem")).to_contain_text(["Violence"])
    await owner.check_page()
