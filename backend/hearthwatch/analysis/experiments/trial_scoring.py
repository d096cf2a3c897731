"""Turns a model's review into the score that the event would have had."""

from hearthwatch.domain.audit import Audit
from hearthwatch.domain.exam import Grade
from hearthwatch.domain.experiments import Answer
from hearthwatch.domain.risk import ScorePolicy
from hearthwatch.llm.reviewer import Review
from hearthwatch.scoring.assess import Assessment, with_model
from hearthwatch.scoring.summary_text import reasoning


def build_answer(review: Review, audit: Audit, policy: ScorePolicy, grade: Grade) -> Answer:
    """Score a review against `audit`, the record of the event's own analysis."""
    verdict, completion = review.verdict, review.completion
    result = Assessment(audit.briefing.evidence, audit.floor)
    if verdict:
        result = with_model(
            result, verdict.risk_score, policy, grade, may_lower=review.may_lower and audit.may_lower
        )
    return Answer(
        score=result.score,
        model_score=verdict.risk_score if verdict else None,
        summary=verdict.summary if verdict else "",
        reasoning=verdict.reasoning if verdict else "",
        failure=str(review.failure) if review.failure else None,
        prompt_version=review.prompt_version,
        prompt_hash=review.prompt_hash,
        model=completion.model if completion else None,
        latency_s=completion.latency_s if completion else None,
        prompt_tokens=completion.prompt_tokens if completion else None,
        completion_tokens=completion.completion_tokens if completion else None,
    )


def evidence_answer(audit: Audit, version: int) -> Answer:
    """Give the score of the evidence alone, for a trial of questions without a language model."""
    result = Assessment(audit.briefing.evidence, audit.floor)
    weightiest = max(result.evidence, key=lambda line: line.points, default=None)
    return Answer(
        score=result.score,
        model_score=None,
        summary=weightiest.text if weightiest else "",
        reasoning=reasoning(result),
        prompt_version=version,
        prompt_hash="",
    )
