"""What each earlier release stored and offered still works. Its record lies in `shared/released`."""

import asyncio
import hashlib
import json
import re
import tarfile
from pathlib import Path

import pytest
import typer

from hearthwatch.cli.main import app
from hearthwatch.runtime.config.loader import load_settings
from hearthwatch.runtime.config.settings import Settings, env_var_name
from tests.support.product import run_command, running
from tests.support.shared import SHARED, needs_shared

RELEASES = sorted(path for path in SHARED.glob("released/*") if path.is_dir())
pytestmark = [needs_shared, pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)]

OF_THE_MOMENT = {"free_bytes", "total_bytes", "is_quiet"}
BUILT_IN_PROMPTS = (1, 2)
# An answer that only the keywords had checked was called safe, which was wrong. It now reads "unchecked".
CORRECTED = re.compile(
    r"/api/inspections/(\S+/guard/status: 'safe' became 'unchecked'|counts/(safe|unchecked): .*)"
)


def recorded(release, name):
    return json.loads((release / name).read_text("utf-8"))


def differences(old, new, place=""):
    """Yield each place where `new` lacks or changes something of `old`. It may add fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old.keys() - OF_THE_MOMENT:
            yield from differences(old[key], new.get(key, "<missing>"), f"{place}/{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{place}/{index}")
    elif old != new:
        yield f"{place}: {old!r:.100} became {new!r:.100}"


def lasting_part(path, reply):
    """Drop what ships with the code and may be improved, and what lapses with time."""
    if path in [f"/api/prompts/{number}" for number in BUILT_IN_PROMPTS]:
        return {"number": reply["number"], "name": reply["name"]}
    if path == "/api/experiments":
        return reply | {"versions": [v for v in reply["versions"] if v["number"] not in BUILT_IN_PROMPTS]}
    if path == "/api/inspections/options":
        return {"templates": [each for each in reply["templates"] if each["own"]], "guard": reply["guard"]}
    return type(reply).__name__ if path.endswith("/false-alarms") else reply


def without_additions(old, new):
    """Drop the lines and pictures that a recap gains by giving every alarm its own."""
    shown = {event["id"] for event in old["highlights"]}
    return new | {
        "sentences": [each for each in new["sentences"] if each in old["sentences"]],
        "highlights": [event for event in new["highlights"] if event["id"] in shown],
    }


def unpack(release, data_dir):
    with tarfile.open(release / "data.tar.gz") as archive:
        archive.extractall(data_dir, filter="data")


def restore(release, data_dir):
    """The earlier releases brought revoked tokens back unasked, which was wrong. So this asks for them."""
    done = run_command("restore", release / "backup.zip", "--tokens", data_dir=data_dir)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("open_data", [unpack, restore])
async def test_stored_data_gives_the_recorded_replies_and_media(release, open_data, tmp_path):
    await asyncio.to_thread(open_data, release, tmp_path / "data")
    replies, media = recorded(release, "replies.json"), recorded(release, "media.json")
    assert replies
    assert media
    async with running(data_dir=tmp_path / "data") as product:
        changed = []
        for path, old in replies.items():
            new = (await product.http.get(path)).raise_for_status().json()
            new = without_additions(old, new) if path.startswith("/api/recap") else new
            changed += differences(lasting_part(path, old), lasting_part(path, new), path)
        assert [each for each in changed if not CORRECTED.fullmatch(each)] == []
        served = {path: (await product.http.get(path)).content for path in media}
    assert {path: hashlib.sha256(content).hexdigest() for path, content in served.items()} == media


def operations(openapi):
    """Yield each route with its id, then with each of its parameters, body types and statuses."""
    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            parts = [
                operation["operationId"],
                *(f"{each['in']} {each['name']}" for each in operation.get("parameters", ())),
                *operation.get("requestBody", {}).get("content", ()),
                *operation["responses"],
            ]
            yield from ((method, path, part) for part in parts)


def fields(openapi):
    """Yield each schema's name, alone and with each of its fields and values."""
    for name, schema in openapi["components"]["schemas"].items():
        yield from ((name, part) for part in ("", *schema.get("properties", ()), *schema.get("enum", ())))


async def test_every_route_and_field_is_still_there(release, product):
    old, new = recorded(release, "openapi.json"), await product.get("/openapi.json")
    assert set(operations(old)) - set(operations(new)) == set()
    assert set(fields(old)) - set(fields(new)) == set()


def test_every_command_and_flag_is_still_there(release):
    for name, flags in recorded(release, "cli.json").items():
        command = typer.main.get_command(app)
        for word in name.split():
            command = command.commands[word]
        present = {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}
        assert set(flags) - present <= {"--help"}, name


def test_every_setting_is_still_there(release, monkeypatch):
    names = set((release / "settings.txt").read_text().split())
    assert names
    assert names - set(map(env_var_name, Settings.model_fields)) == {"HEARTHWATCH_CONFIG"} & names
    Path("elsewhere.yaml").write_text("port: 81")
    monkeypatch.setenv("HEARTHWATCH_CONFIG", "elsewhere.yaml")
    assert load_settings().port == 81
