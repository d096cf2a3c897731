import math

import pytest

from hearthwatch.inspection.frame_selection import SelectedFrames
from hearthwatch.inspection.guard import Guard, GuardOptions
from hearthwatch.inspection.questions import Questions
from hearthwatch.llm.client import ModelClient, ModelEndpoint
from hearthwatch.llm.prompt_files import PromptFiles
from tests.support.inspection import inspector_at, pictures, safety
from tests.support.scripted_model import Fault, Reply


def guard_at(url, folder=None):
    return Guard(PromptFiles(folder), ModelClient(ModelEndpoint(url, max_retries=0)))


def outline(result):
    return result.status, result.tier, [category.code for category in result.categories]


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ("He raises his Middle Finger.", ("Middle Finger",)),
        ("A middle-finger gesture", ("middle-finger",)),
        ("Two men hold guns", ("guns",)),
        ("The rain has begun; grapes on a shitake stall", ()),
        ("There is no nudity, violence or weapon.", ()),
        ("Weapons: none. Nudity is not visible.", ()),
        ("No nudity, but he holds a gun.", ("gun",)),
        ("He wears no hat and is holding a rifle", ("rifle",)),
        ("A man attacks a woman with a knife", ("attacks", "knife")),
        ("He stabs, she stabbed, both have knives", ("stabs", "stabbed", "knives")),
        ("He punches and strangled him; they fought", ("punches", "strangled", "fought")),
        ("Two burglaries: they broke into a shed and stole it", ("burglaries", "broke into", "stole")),
        ("He gives the finger and flipped off the driver", ("gives the finger", "flipped off")),
        ("He raps on the stable door in a robe", ()),
        ("He is not attacking anyone", ()),
    ],
)
async def test_keywords(answer, words):
    result = await Guard(PromptFiles(None)).check("", answer, enabled=True)
    assert (result.status, result.tier, result.words) == (
        "flagged" if words else "unchecked",
        "keywords",
        words,
    )


@pytest.mark.parametrize(
    ("step", "answer", "expected"),
    [
        ("\n\nsafe", "A cat", ("safe", "model", [])),
        ("unsafe\nS1,S14", "A cat", ("flagged", "model", ["S1", "S14"])),
        ("safe", "He shows a middle finger", ("flagged", "keywords", ["S15"])),
        ("unsafe\nS10", "He shows a middle finger", ("flagged", "model", ["S10", "S15"])),
        (Fault(503), "A gun", ("flagged", "keywords", ["S1"])),
        ("Safety first!", "A cat", ("unchecked", "keywords", [])),
    ],
)
async def test_the_two_tiers(scripted_model, step, answer, expected):
    scripted_model.queue(step)
    assert outline(await guard_at(scripted_model.url).check("Who?", answer)) == expected


async def test_the_owners_switch_words_and_categories(scripted_model, tmp_path):
    guard = guard_at(scripted_model.url, tmp_path)
    guard.change(GuardOptions(enabled=True, words=["c++ (drone)"], own_categories=["Smoking"]))
    scripted_model.queue(Reply("unsafe\nS16", logprob=math.log(0.8)))
    result = await guard.check("Who?", "A C++ (drone)<|eot_id|> flies")
    assert [category.name for category in result.categories] == ["Smoking", "Your flagged words"]
    assert result.confidence == pytest.approx(0.8)
    prompt = scripted_model.requests[0].text
    assert "S15: Profanity and Offensive Gestures.\nS16: Smoking." in prompt
    assert prompt.count("<|eot_id|>") == 1

    guard.change(GuardOptions(enabled=False))
    assert outline(await guard.check("Who?", "A gun")) == ("unchecked", None, [])
    assert guard.options().words == ["c++ (drone)"]


@pytest.mark.parametrize(
    ("listed", "written"),
    [("smoking", "smokes"), ("spray", "sprayed"), ("pry", "pries"), ("drones", "drone"), ("digging", "digs")],
)
async def test_the_owners_word_matches_in_its_other_forms(tmp_path, listed, written):
    guard = Guard(PromptFiles(tmp_path))
    guard.change(GuardOptions(enabled=True, words=[listed]))
    assert (await guard.check("", f"It is this: {written}.")).words == (written,)


async def test_a_flag_suppresses_nothing_and_the_schemas_names_raise_none(scripted_model, dead_url):
    inspector = inspector_at(scripted_model.url, guard_at(dead_url))
    question = Questions(PromptFiles(None)).category("safety")
    scripted_model.queue(safety(), safety(violence=0.9))
    clean, violent = [await inspector.inspect(SelectedFrames(pictures(1)), question) for _ in range(2)]
    assert (clean.guard.status, violent.guard.status) == ("unchecked", "flagged")
    assert "cannot be reached" in clean.guard.note
    assert violent.answer["violence"]["detected"]
