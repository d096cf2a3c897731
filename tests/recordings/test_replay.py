"""Replays the shared clips through the scorer. The shipped weights were fitted on them."""

from tests.support import recordings


def test_every_clip_scores_as_the_table_says():
    """After a change of rules that is meant, `scripts/recordings.py` rewrites the table."""
    expected, found = recordings.SCORES.read_text().splitlines(), recordings.score_lines(recordings.load())
    changed = [
        f"{before}  ->  {after}" for before, after in zip(expected, found, strict=True) if before != after
    ]
    assert not changed, "\n".join(changed)
    assert len(found) > 250
