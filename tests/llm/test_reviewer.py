import pytest

from hearthwatch.domain.briefing import Briefing
from hearthwatch.domain.errors import (
    ModelUnavailableError,
    PromptError,
    PromptTooLongError,
    UnusableReplyError,
)
from hearthwatch.domain.risk import Evidence
from hearthwatch.llm.client import ModelClient, ModelEndpoint
from hearthwatch.llm.prompts import PromptLibrary
from hearthwatch.llm.reviewer import Reviewer
from hearthwatch.llm.sanitise import estimate_tokens
from tests.support.scripted_model import TOO_LONG, Fault, ScriptedModel, verdict

PROWLER = Briefing(
    camera="Driveway",
    local_time="Tuesday 23:07",
    situation=("The household is home", "It is quiet hours"),
    activity=("A stranger stayed 18 s, 9 s of it at a parked car",),
    zone=("street, driveway, gone in 18 s",),
    baseline=("3.2 times the usual for this hour",),
    evidence=(
        Evidence("stranger", 20, "A stranger came into view"),
        Evidence("quiet_hours", 20, "During quiet hours"),
        Evidence("at_parked_vehicle", 25, "Stayed 9 s at a parked car"),
    ),
)
CROWD = PROWLER.model_copy(
    update={"activity": tuple(f"Person {n} crossed the square, " + "and went on, " * 15 for n in range(200))}
)


def reviewer_at(url, **options):
    return Reviewer(ModelClient(ModelEndpoint(url, backoff_s=0, **options)), PromptLibrary(None))


async def test_a_real_server_gives_a_verdict_mostly_from_its_cache(llama):
    reviewer = reviewer_at(llama.url, api_key=llama.api_key, read_timeout_s=900)
    await reviewer.warm_up()
    review = await reviewer.review(PROWLER)
    assert review.failure is None
    assert review.verdict.summary
    cached = review.completion.cached_tokens
    assert review.completion.prompt_tokens - cached < 200 < cached / 2
    assert review.completion.prompt_tokens <= estimate_tokens(review.prompt)


async def test_the_review_holds_what_the_audit_needs(scripted_model):
    scripted_model.queue(verdict(70))
    review = await reviewer_at(scripted_model.url).review(PROWLER, 2)
    assert (review.verdict.risk_score, review.prompt_version, review.template) == (70, 2, "enriched")
    assert review.prompt_hash == PromptLibrary(None).version(2).text_hash
    assert review.prompt.split() == scripted_model.requests[0].text.split()


@pytest.mark.parametrize(
    ("step", "version", "failure", "raw"),
    [
        (Fault(503), 1, ModelUnavailableError, None),
        ("I would rather not", 1, UnusableReplyError, "I would rather not"),
        (TOO_LONG, 1, PromptTooLongError, None),
        (verdict(5), 99, PromptError, None),
    ],
)
async def test_a_fault_is_reported_and_not_raised(scripted_model, step, version, failure, raw):
    scripted_model.default = step
    review = await reviewer_at(scripted_model.url).review(CROWD, version)
    assert review.verdict is None
    assert isinstance(review.failure, failure)
    assert (review.completion and review.completion.text) == raw


async def test_a_crowd_is_cut_to_the_context_and_again_when_refused():
    with ScriptedModel(context_tokens=2800) as model:
        model.queue(TOO_LONG)
        review = await reviewer_at(model.url).review(CROWD)
    first, second = (request.text for request in model.requests)
    assert review.verdict
    assert "and 188 more" in first
    assert "and 194 more" in second
    assert "+25 Stayed 9 s at a parked car" in second


async def test_warming_up_a_dead_server_raises(dead_url):
    with pytest.raises(ModelUnavailableError):
        await reviewer_at(dead_url).warm_up()
