"""Marks as `slow` the tests that use footage, a large model or a real server. `--quick` leaves them out."""

import inspect
from functools import cache

from tests.support.product import detector_path
from tests.support.shared import needs_shared

FOLDERS = {"browser", "deployment", "faults", "monitoring"}
# Fixtures, helpers and constants. A test is slow if it names one, or if a fixture or helper of its does.
NAMES = {
    *("FOOTAGE", "SHARED", "STILLS", "YOLO", "sample_video"),
    *("pull_smolvlm", "smolvlm", "torch", "transformers"),
    *("MediaMtx", "NtfyServer", "RtspServer", "chromium", "mosquitto", "postgres", "s3_bucket", "moto_url"),
    *("HEARTHWATCH", "run_isolated", "run_service"),
}


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Leave out the slow tests.")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: takes seconds. tests/support/slow.py marks most by itself.")
    if config.getoption("quick"):
        config.option.markexpr = (
            f"({config.option.markexpr}) and not slow" if config.option.markexpr else "not slow"
        )


def pytest_ignore_collect(collection_path, config):
    """Even importing these takes seconds."""
    is_slow_folder = collection_path.name in FOLDERS and collection_path.parent.name == "tests"
    return (config.getoption("quick") and is_slow_folder) or None


def pytest_itemcollected(item):
    if is_slow(item):
        item.add_marker("slow")


def is_slow(item):
    if FOLDERS & set(item.path.relative_to(item.config.rootpath).parts):
        return True
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    if parameters.get("database_url") == "postgresql" or needs_shared.mark in item.iter_markers():
        return True
    fixtures = [found[-1].func for found in item._fixtureinfo.name2fixturedefs.values()]
    return bool(NAMES & set(item.fixturenames)) or any(map(_uses_slow_name, [item.function, *fixtures]))


@cache
def _uses_slow_name(function):
    """Follow the global names in its code through the tests' own functions and classes."""
    waiting, seen = (
        [function],
        {detector_path.__wrapped__},
    )  # Every setting names the detector; few tests load it.
    while waiting:
        each = waiting.pop()
        each = inspect.unwrap(getattr(getattr(each, "hypothesis", None), "inner_test", each))
        if each in seen or not str(each.__module__).startswith("tests."):
            continue
        seen.add(each)
        if inspect.isclass(each):
            waiting += filter(inspect.isfunction, vars(each).values())
        elif inspect.isfunction(each):
            names = _names_in(each.__code__)
            if names & NAMES:
                return True
            used = (each.__globals__.get(name) for name in names)
            waiting += [one for one in used if inspect.isclass(one) or inspect.isroutine(one)]
    return False


def _names_in(code):
    return set(code.co_names).union(*map(_names_in, filter(inspect.iscode, code.co_consts)))
