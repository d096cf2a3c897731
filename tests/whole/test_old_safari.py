"""The page runs on iOS 16.0. `tsc` refuses newer JavaScript built-ins, and this finds what it cannot."""

import json
import re
from pathlib import Path

import pytest

FRONTEND = Path(__file__).resolve().parents[2] / "frontend"

# The version of Safari that brought each feature, from MDN's compatibility data.
NEWER_SCRIPT = {
    r"\(\?<[!=]": "16.4",
    r"\b(?:OffscreenCanvas|(?:De)?[cC]ompressionStream|wakeLock|showPicker|roundRect)\b": "16.4",
    r"\b(?:fromAsync|isWellFormed|toWellFormed)\b": "16.4",
    r"\bURL\.canParse|\b(?:show|hide|toggle)Popover\b": "17",
    r"\b(?:Map|Object)\.groupBy|\bwithResolvers\b|\bAbortSignal\.any|\bcheckVisibility\b": "17.4",
    r"\bURL\.parse|\bstartViewTransition\b|\brequestIdleCallback\b": "18 or later",
}
NEWER_STYLE = {
    r"color-mix\(|last baseline": "16.2",
    r"\dr?lh\b|@property|\((?:width|height) ?[<>]|\(from ": "16.4",
    r"&|:user-(?:in)?valid": "16.5",
    r"light-dark\(|@scope|@starting-style|allow-discrete": "17.4 or 17.5",
    r"content-visibility|field-sizing|anchor-name|@container style": "18 or later",
}


@pytest.mark.parametrize(("suffix", "newer"), [("js", NEWER_SCRIPT), ("css", NEWER_STYLE)])
def test_the_built_page_uses_nothing_that_came_after_safari_16(suffix, newer):
    files = [path for path in FRONTEND.glob(f"dist/assets/*.{suffix}") if not path.name.startswith("docs-")]
    assert files, "run `npm run build` in frontend"
    built = "".join(path.read_text("utf-8") for path in files)
    assert {found: since for pattern, since in newer.items() for found in re.findall(pattern, built)} == {}


def test_tsc_knows_no_built_in_that_came_after_safari_16():
    options = json.loads((FRONTEND / "tsconfig.json").read_text("utf-8"))["compilerOptions"]
    assert [name for name in options["lib"] if name.startswith("ES")] == ["ES2023"]
