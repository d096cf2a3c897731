import pytest

from hearthwatch.domain.risk import Evidence
from hearthwatch.scoring.claims import is_fit_to_show


@pytest.mark.parametrize(
    ("text", "codes", "is_fit"),
    [
        ("A courier leaves a box at the door.", (), True),
        ("Someone is forcing a way in.", (), False),
        ("Someone is forcing a way in.", ("forces_entry",), True),
        ("A man waits. There is no sign of a weapon or of theft.", (), True),
        ("No mask is worn, but he holds a knife.", (), False),
        ("He walks up. He walks up. He walks up. He walks up.", (), False),
        ("word " * 10 + "x" * 300, (), False),
        ("", (), False),
    ],
)
def test_a_models_words_are_shown_only_if_the_evidence_holds_them(text, codes, is_fit):
    assert is_fit_to_show(text, [Evidence(code, 1, "") for code in codes], max_chars=300) is is_fit
