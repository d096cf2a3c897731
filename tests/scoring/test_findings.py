from dataclasses import replace

import pytest

from hearthwatch.scoring.assess import assess
from hearthwatch.scoring.facts import Facts
from hearthwatch.scoring.findings import weigh
from tests.support.signals import found, signal


@pytest.mark.parametrize(
    ("signals", "log_odds"),
    [
        ([signal("fight", 3), signal("fight", 2.5, "other")], 5.5),
        ([signal("fight", 3), signal("fight", 2.5)], 3),
        ([signal("fight", 3), signal("fight", 2.5, "other", from_s=9)], 3),
        ([signal("fight", 3), signal("fall", 1, "other")], 3),
        ([signal("fight", 7), signal("fight", -9, "other")], 5),
        ([signal("fight", 3), signal("fight", None, "other")], 3),
    ],
    ids=[
        "two sources add up",
        "one source does not",
        "nor do two at different times",
        "nor do two kinds",
        "no source can veto",
        "a failure is not a no",
    ],
)
def test_how_signals_combine(signals, log_odds):
    [finding] = weigh(signals, {"fight": 4})
    assert (finding.log_odds, finding.is_confirmed) == (pytest.approx(log_odds), log_odds >= 4)


def test_a_weak_signal_is_no_finding():
    assert weigh([signal("fight", 1.5), signal("fall", None)], {}) == ()


@pytest.mark.parametrize(
    ("signals", "named"),
    [
        ([signal("fire_or_smoke", 3), signal("tampers_with_vehicle", 3.5)], "something unusual"),
        ([signal("fire_or_smoke", 3), signal("fight", 2.1)], "a fight"),
        ([signal("fire_or_smoke", 5)], "fire or smoke"),
        ([replace(signal("fire_or_smoke", 2.1), text="Something flickers like a flame")], "fire or smoke"),
    ],
)
def test_a_doubt_names_only_a_kind_that_is_near_its_threshold_or_was_described(signals, named):
    [line] = assess(Facts(findings=found(*signals))).evidence
    assert (line.text, line.points) == (f"Possibly {named}, but nothing confirms it", 8)
