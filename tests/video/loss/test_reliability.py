import pytest

from hearthwatch.video.loss.reliability import Reliability


def shares(is_up, seconds):
    """What is said each second of a camera that `is_up(t_s)`."""
    reliability, said = Reliability(), []
    for t_s in range(seconds):
        if is_up(t_s):
            reliability.heard(t_s)
        else:
            reliability.lost(t_s)
        said.append(reliability.lost_share(t_s))
    return said


@pytest.mark.parametrize(
    ("fine_s", "up_s", "down_s", "within_s"), [(0, 6, 25, 70), (900, 6, 25, 80), (0, 3, 3, 70)]
)
def test_a_camera_that_comes_and_goes_is_unreliable_without_a_pause(fine_s, up_s, down_s, within_s):
    said = shares(lambda t_s: t_s < fine_s or (t_s - fine_s) % (up_s + down_s) < up_s, fine_s + 1200)
    assert not any(said[: fine_s + 30])
    assert all(said[fine_s + within_s :])
    assert said[-1] == pytest.approx(down_s / (up_s + down_s), abs=0.03)


@pytest.mark.parametrize(
    "is_up",
    [
        lambda t_s: t_s % 60 >= 3,
        lambda t_s: not (100 < t_s < 190 or 220 < t_s < 310),
        lambda t_s: t_s > 400,
        lambda t_s: t_s > 12 or t_s % 4 < 2,
    ],
    ids=["hiccups", "two reboots", "set up late", "a rough start"],
)
def test_ordinary_outages_are_not_unreliability(is_up):
    assert not any(shares(is_up, 900))


@pytest.mark.parametrize("stays_up", [True, False])
def test_it_ends_once_the_camera_stays_up_or_down(stays_up):
    said = shares(lambda t_s: t_s % 31 < 6 if t_s < 310 else stays_up, 700)
    assert all(said[100:550])
    assert not any(said[610:])


def test_damage_is_told_while_there_was_much_of_it_in_the_last_minute():
    reliability, said = Reliability(), []
    for step in range(500):
        if step < 70:
            reliability.damaged(step / 5, 0.2)
        said.append(reliability.damage_problem(step / 5))
    assert (said[10], said[-1]) == (None, None)
    assert "14 s of the last minute" in said[100]
