from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hearthwatch.domain.errors import InputError
from hearthwatch.domain.zones import Zone, ZoneKind, zone_at

ZONES = [
    Zone.parse("public"),
    Zone.parse("yard=0,0.5,1,0.5,1,1,0,1"),
    Zone.parse(" Entry = 0.8,0.6, 1,0.6, 1,1"),
]


@pytest.mark.parametrize(
    ("feet", "kind"),
    [((0.5, 0.2), "public"), ((0.5, 0.7), "yard"), ((0.97, 0.7), "entry"), ((0.0, 1.0), "yard")],
)
def test_the_most_private_zone_at_the_feet_counts(feet, kind):
    assert zone_at(ZONES, feet).kind == kind


@pytest.mark.parametrize(
    "text",
    [
        "garden",
        "yard=",
        "yard=0,0,1,1",
        "yard=0,0,1,0,1",
        "yard=0,0,640,0,640,360",
        "yard=0,0,.5,.5,1,1",
        "yard=nan,0,1,0,1,1",
    ],
)
def test_a_bad_zone_is_named(text):
    with pytest.raises(InputError, match=f"zone '{text}'"):
        Zone.parse(text)


@given(
    st.sampled_from([*ZoneKind, "x"]),
    st.text() | st.lists(st.floats(-0.1, 1.1) | st.floats()).map(lambda n: str(n)[1:-1]),
)
@pytest.mark.slow
def test_any_text_gives_a_usable_zone_or_an_input_error(kind, corners):
    with suppress(InputError):
        zone = Zone.parse(f"{kind}={corners}")
        assert len(zone.corners) >= 3
        assert all(0 <= value <= 1 for corner in zone.corners for value in corner)
