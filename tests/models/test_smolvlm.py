import asyncio
import io
import subprocess
import sys

import PIL.Image
import PIL.ImageDraw
import psutil
import pytest

from hearthwatch.domain.errors import ModelRefusedError, ModelUnavailableError
from hearthwatch.models.smolvlm.embedded import EmbeddedYesNo

QUESTIONS = [f"Is there a {thing}? Answer yes or no." for thing in ("red circle", "blue circle", "dog")]
IN_PYTORCH = (5.85, 0.31, 0.61)  # From the maker's weights in 32 bits, through transformers.


def red_circle():
    picture, jpeg = PIL.Image.new("RGB", (512, 512), "white"), io.BytesIO()
    PIL.ImageDraw.Draw(picture).ellipse((100, 100, 400, 400), "red")
    picture.save(jpeg, "JPEG", quality=90)
    return jpeg.getvalue()


@pytest.fixture
async def model(smolvlm, tmp_path):
    model = EmbeddedYesNo("smolvlm2-500m", smolvlm[0].parent, log_file=tmp_path / "log", threads=1)
    yield model
    await model.aclose()


async def test_it_answers_and_outlasts_bad_input_a_cancelled_caller_and_a_crash(model):
    answers = await model.ask(red_circle(), QUESTIONS)
    assert (answers.model, answers.has_probabilities) == ("smolvlm2-500m", True)
    assert answers.log_odds == pytest.approx(IN_PYTORCH, abs=0.25, rel=0.1)
    child = psutil.Process(model.pid)
    assert child.nice() == min(19, psutil.Process().nice() + 2)
    assert not any("torch" in mapped.path for mapped in child.memory_maps())

    with pytest.raises(ModelRefusedError, match="not a readable JPEG"):
        await model.ask(red_circle()[:300], QUESTIONS)
    with pytest.raises(ModelRefusedError, match="longer than"):
        await model.ask(red_circle(), ["Is it? " * 200])
    abandoned = asyncio.create_task(model.ask(red_circle(), QUESTIONS[:2]))
    await asyncio.sleep(0)
    abandoned.cancel()
    alone = await model.ask(red_circle(), QUESTIONS[2:])
    assert alone.log_odds == pytest.approx(answers.log_odds[2:], abs=0.1)  # No question sees another.

    interrupted = asyncio.create_task(model.ask(red_circle(), QUESTIONS))
    await asyncio.sleep(0)
    child.kill()
    with pytest.raises(ModelUnavailableError, match="killed"):
        await interrupted
    await model.ready()
    pid = model.pid
    assert pid not in (None, child.pid)
    await model.aclose()
    assert not psutil.pid_exists(pid)


async def test_a_broken_model_says_why_and_is_not_loaded_again_and_again(tmp_path):
    model = EmbeddedYesNo("broken", tmp_path, log_file=tmp_path / "log")
    for _ in range(4):
        with pytest.raises(ModelUnavailableError, match=r"broken has stopped: .*index\.json"):
            await model.ask(red_circle(), QUESTIONS)
    assert (tmp_path / "log").read_text().count("Traceback") == 2


@pytest.mark.slow
def test_the_main_process_loads_none_of_the_engine():
    code = "import sys, hearthwatch.runtime.container; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "hearthwatch.models.smolvlm.embedded" in loaded.split()
    assert not {"xllamacpp", "gguf", "tokenizers", "torch"} & set(loaded.split())
