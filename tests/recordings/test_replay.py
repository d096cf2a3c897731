"""Replays the shared clips through the scorer. The shipped weights were fitted on them."""

from dataclasses import replace

from hearthwatch.context.sources.weights import shipped_weights
from hearthwatch.runtime.offline.replay import replay_batch, without_models
from hearthwatch.scoring.assess import assess
from tests.support import recordings

VIOLENCE = {"fight", "weapon", "robbery"}


def facts_of(recording):
    return [replay_batch(batch, shipped_weights()).scene.facts for batch in recording.batches]


def test_recognising_everyone_in_view_silences_only_the_parcel_theft():
    def top_score(all_facts):
        return max((assess(facts).score for facts in all_facts), default=0)

    def as_members(facts):
        return replace(facts, people=tuple(replace(each, recognised=True) for each in facts.people))

    clips = {name: facts_of(recording) for name, (_, recording) in recordings.load().items()}
    silenced = [
        name for name, facts in clips.items() if top_score(facts) >= 60 > top_score(map(as_members, facts))
    ]
    assert silenced == ["parcel_theft_doorbell_masked"]


def test_tracks_alone_never_suggest_violence():
    """A jostling group looks like a fight to the tracker, so only a model may say that there is one."""
    all_facts = [facts for _, each in recordings.load().values() for facts in facts_of(without_models(each))]
    assert not VIOLENCE & {finding.kind for facts in all_facts for finding in facts.findings}


def test_every_clip_scores_as_the_table_says():
    """After a change of rules that is meant, `scripts/recordings.py` rewrites the table."""
    expected, found = recordings.SCORES.read_text().splitlines(), recordings.score_lines(recordings.load())
    changed = [
        f"{before}  ->  {after}" for before, after in zip(expected, found, strict=True) if before != after
    ]
    assert not changed, "\n".join(changed)
    assert len(found) > 250
