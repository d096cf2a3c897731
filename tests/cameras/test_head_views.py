import numpy as np

from hearthwatch.cameras.head_views import MAX_VIEWS, HeadViews


def kept(width_px_at, seconds):
    views = HeadViews()
    for t_s in np.arange(0, seconds, 0.2).round(1).tolist():
        views.offer(t_s, width_px_at(t_s), lambda t_s=t_s: [t_s])
    return [t_s for (t_s,) in views.best_first()]


def test_the_views_of_a_long_stay_span_it_and_keep_its_arrival_and_its_nearest_moment():
    times = kept(lambda t_s: 200 if 50 <= t_s < 51 else 100, 90)
    assert MAX_VIEWS / 2 < len(times) <= MAX_VIEWS
    assert 50 <= times[0] < 51
    assert sorted(times)[:3] == [0, 0.4, 0.8]
    assert max(times) > 80


def test_someone_coming_is_rated_above_someone_going():
    times = kept(lambda t_s: 200 - 40 * abs(t_s - 3), 6)
    assert max(times[:5]) <= 3.6
