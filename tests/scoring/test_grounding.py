import pytest

from hearthwatch.analysis.exam.questions import QUESTIONS, briefing_of
from hearthwatch.domain.risk import Level
from hearthwatch.runtime.container import Container
from hearthwatch.scoring.grounding import unfounded_claim
from tests.support.product import settings_for
from tests.support.scripted_model import verdict
from tests.support.visits import NOON, add_camera, analysed

PROWLER, CALLER, COURIER = "A prowler at the door at night", "A short call", "A courier"


@pytest.mark.parametrize(
    ("scene", "text", "claim"),
    [
        (PROWLER, "A stranger stood at the front door for 90 s at 2 a.m. on Tuesday.", None),
        (PROWLER, "Someone waited on the doorstep in the middle of the night, at 02:00.", None),
        (PROWLER, "A stranger entered the house.", "entered the house"),
        (PROWLER, "A stranger stood at the door. Nobody entered the house.", None),
        ("Someone indoors while away", "A stranger entered the house.", None),
        (PROWLER, "A man was seen in the kitchen.", "kitchen"),
        (PROWLER, "A man was seen behind the greenhouse.", "behind the greenhouse"),
        (PROWLER, "A stranger knocked and fled.", "knock"),
        (PROWLER, "The police came.", "police"),
        (PROWLER, "A stranger stood there at 2 pm.", "2 pm"),
        (PROWLER, "A stranger stood there at 03:10.", "03:10"),
        (PROWLER, "A stranger called this afternoon.", "afternoon"),
        (PROWLER, "A stranger called on Friday.", "friday"),
        (PROWLER, "A stranger stayed for 20 minutes.", "20 minutes"),
        (PROWLER, "There is no immediate threat.", "no immediate threat"),
        (PROWLER, "A harmless visitor.", "harmless"),
        (PROWLER, "A stranger stood at the door, which is a medium risk level.", "medium risk"),
        (CALLER, "Someone stood at the door. The risk is high.", "risk is high"),
        (CALLER, "A harmless visitor. There is no threat.", None),
        (CALLER, "A courier delivered a parcel.", "courier"),
        (CALLER, "A short, direct visit by day fits a delivery.", None),
        (COURIER, "A courier delivered a parcel.", None),
        ("A sign that vouches", "A resident is at the door.", "a resident"),
        ("A member comes home", "A resident is at the door.", None),
        (CALLER, "Person 2 was recognised.", "recognised"),
        (CALLER, "An unrecognised person called. They were not recognised.", None),
        ("A member comes home", "Person 1 was recognised.", None),
        (CALLER, "A stranger who lingers by day 45 to 60.", "45 to 60"),
    ],
)
def test_words_must_rest_on_the_briefing(scene, text, claim):
    briefing = briefing_of(next(question for question in QUESTIONS if question.name == scene))
    assert unfounded_claim(text, briefing, Level.of(sum(line.points for line in briefing.evidence))) == claim


async def test_an_unfounded_summary_gives_way_to_the_rules_own(scripted_model):
    scripted_model.default = verdict(20, "A stranger entered the house", "A short stay")
    async with Container(settings_for(nemotron_url=scripted_model.url)) as container:
        event = await analysed(container, await add_camera(container), NOON)
    assert ("house" in event.summary, event.reasoning) == (False, "A short stay")
