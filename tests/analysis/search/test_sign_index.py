import numpy as np

from hearthwatch.analysis.search import sign_index
from hearthwatch.analysis.search.sign_index import SignIndex


def test_the_shortlist_holds_the_best_rows_of_the_wanted_camera(monkeypatch):
    monkeypatch.setattr(sign_index, "BLOCK", 1500)
    random = np.random.default_rng(0)
    vectors, direction = random.normal(3, 1, (5000, 768)).astype(np.float32), random.normal(0, 1, 768)
    vectors[101:121] += 0.4 * direction  # These match, at one camera and the other.
    index, ids = SignIndex(vectors.mean(axis=0)), np.arange(5000)
    for part in np.array_split(ids, 7):
        index.add(vectors[part], np.stack([part, part % 2, part], axis=1))
    found = index.shortlist(direction, 250, lambda cameras, _: cameras == 1)
    assert (len(index), len(found), {each % 2 for each in found}) == (5000, 250, {1})
    assert set(range(101, 121, 2)) <= set(found)
    assert index.shortlist(direction, 250, lambda _, times: times < 0) == []
