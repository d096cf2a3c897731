import asyncio
import re
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest
import redis.asyncio

from hearthwatch import HearthwatchError, NemotronAnalyzer
from scripts.reference import DOCS
from tests.support.product import environment
from tests.support.scripted_model import verdict

NOON = datetime(2026, 1, 13, 12, tzinfo=UTC)
PERSON = {"track_id": 1, "at": NOON, "label": "person", "box": (0.4, 0.3, 0.5, 0.8), "confidence": 0.9}

WITHOUT_ASYNC_WITH = """
import asyncio, sys
import redis.asyncio
from hearthwatch import NemotronAnalyzer

async def main(url):
    analyzer = NemotronAnalyzer(
        redis_client=redis.asyncio.Redis.from_url(url),
        use_enriched_context=True,
        use_enrichment_pipeline=True
    )
    await analyzer.warmup()
    event = await analyzer.analyze_batch(
        batch_id="batch_abc123", camera_id="camera1", detection_ids=[1, 2, 3]
    )
    print(event.batch_id, event.camera, event.status, event.scored_by)
    await NemotronAnalyzer().warmup()  # This one starts a Redis of its own.

asyncio.run(main(sys.argv[1]))
"""


def person_at(*seconds):
    return [PERSON | {"at": NOON + timedelta(seconds=second)} for second in seconds]


def run_program(source, *arguments, **settings):
    command = [sys.executable, "-c", source, *arguments]
    done = subprocess.run(command, env=environment(**settings), capture_output=True, text=True, timeout=200)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.slow
async def test_a_program_that_closes_nothing_gets_its_event_and_ends_cleanly(valkey, scripted_model):
    async with NemotronAnalyzer() as analyzer:
        assert await analyzer.add_detections("batch_abc123", "camera1", person_at(0, 1, 2)) == [1, 2, 3]
    scripted_model.default = verdict(20)
    said = await asyncio.to_thread(
        run_program, WITHOUT_ASYNC_WITH, valkey.url, nemotron_url=scripted_model.url
    )
    assert said == "batch_abc123 camera1 final llm\n"


@pytest.mark.slow
def test_the_example_in_the_docs_runs_twice():
    examples = re.findall(
        r"```python\n(.*?)```", (DOCS / "reference/python.md").read_text("utf-8"), re.DOTALL
    )
    (example,) = [code for code in examples if "add_detections" in code]
    promised = re.search(r"# (.+)\n", example.partition("print(")[2])[1]
    assert [run_program(example) for _ in range(2)] == [f"{promised}\n"] * 2


@pytest.mark.parametrize("decode_responses", [False, True])
async def test_a_client_that_was_handed_in_is_used_and_stays_open(valkey, decode_responses):
    async with redis.asyncio.Redis.from_url(valkey.url, decode_responses=decode_responses) as client:
        connection_id = await client.client_id()
        async with NemotronAnalyzer(redis_client=client) as analyzer:
            await analyzer.add_detections("mine", "Porch", person_at(0, 1))
            event = await analyzer.analyze_batch("mine", "Porch")
            for camera in (event.camera_id, str(event.camera_id)):
                assert await analyzer.analyze_batch("mine", camera) == event
            with pytest.raises(HearthwatchError, match="no camera Attic"):
                await analyzer.analyze_batch("mine", "Attic")
        assert await client.client_id() == connection_id
        assert int(await client.get("batch_event:mine")) == event.id


async def test_a_track_goes_on_across_calls_and_bad_detections_are_refused(database_url):
    async with NemotronAnalyzer(database_url=database_url) as analyzer:
        await analyzer.add_detections("mine", "Porch", person_at(0))
        for camera, detections, message in (
            ("Porch", [], "no detections"),
            ("Porch", [PERSON | {"box": (40, 30, 50, 80)}], "Detection 0.box.0"),
            ("Porch", [PERSON | {"box": (0.5, 0.3, 0.1, 0.5)}], "left, top, right, bottom"),
            ("Porch", [PERSON | {"at": "2026-01-13T12:00"}], "timezone"),
            ("Porch", person_at(-5), "before the start"),
            ("Garden", person_at(1), "another camera's"),
            (99, person_at(1), "no camera 99"),
        ):
            with pytest.raises(HearthwatchError, match=message):
                await analyzer.add_detections("mine", camera, detections)
        await analyzer.add_detections("mine", "Porch", person_at(70))
        event = await analyzer.analyze_batch("mine", "Porch")
        assert "lingering" in [line.code for line in event.evidence]
        with pytest.raises(HearthwatchError, match="has closed"):
            await analyzer.add_detections("mine", "Porch", person_at(71))
