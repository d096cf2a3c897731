"""The search by looks: whether it finds the right shared clip, and its speed among a million looks.

The queries in `queries.tsv` and their right clips are model-labelled, from the clips' descriptions.
Each set was written before it was tried. The search's thresholds were then chosen with all three in view.
"""

import argparse
import asyncio
import csv
import statistics
import tempfile
import time
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np
from sqlalchemy import insert, select

from benchmarks.pipeline import weights
from hearthwatch.analysis.search.backfill import PictureBackfill
from hearthwatch.analysis.search.look_search import Scope
from hearthwatch.domain.looks import Embeddings, packed
from hearthwatch.runtime.config.loader import load_settings
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.offline.cases import read_table
from hearthwatch.runtime.offline.file_analysis import open_file_analysis
from hearthwatch.store.repositories.events import load_events
from hearthwatch.store.tables.looks import LookRow
from tests.support.shared import SHARED
from tests.support.visits import NOON, add_camera, analysed

QUERIES = Path(__file__).with_name("queries.tsv")
LOOKS = 1_000_000


def queries() -> dict[str, dict[str, set[str]]]:
    """Return each set's queries, with their right clips."""
    sets: dict[str, dict[str, set[str]]] = {}
    with QUERIES.open(encoding="utf-8") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            sets.setdefault(row["set"], {})[row["query"]] = set((row["clips"] or "").split())
    return sets


async def rank(container: Container, name: str, rights: dict[str, set[str]]) -> dict[str, list[int]]:
    async with container.database.read() as session:
        clips = {event.id: event.camera for event in await load_events(session)}
    results, found, absent = {}, [], []
    print(f"The {name} set")
    for query, right in rights.items():
        matches = await container.look_search.by_sentence(query, Scope())
        results[query] = [each.look_id for each in matches[:3]]
        first = list(dict.fromkeys(clips[each.event_id] for each in matches))[:3]
        (found if right else absent).append(bool(right & set(first)) if right else not first)
        if not (found if right else absent)[-1]:
            print(f"  {query}: {', '.join(first) or 'nothing'}")
    print(f"The right clip is among the first three for {sum(found)} of {len(found)} queries.")
    print(f"Nothing is found for {sum(absent)} of {len(absent)} things that no clip shows.", flush=True)
    return results


async def among_a_million(container: Container, before: dict[str, list[int]]) -> None:
    """The further looks are blends of two real ones, which are like them and fit no query better."""
    event, random = await analysed(container, await add_camera(container), NOON), np.random.default_rng(0)
    async with container.database.read() as session:
        stored = b"".join(await session.scalars(select(LookRow.embedding)))
    real = np.frombuffer(stored, "<f2").astype(np.float32).reshape(-1, 768)
    for start in range(len(real), LOOKS, 20_000):
        blends = sum(real[random.integers(len(real), size=min(20_000, LOOKS - start))] for _ in range(2))
        blends /= np.linalg.norm(blends, axis=1, keepdims=True)
        row = {
            "batch_id": event.batch_id,
            "at": NOON - timedelta(days=1),
            "region": [],
            "track_ids": [],
            "scores": {},
        }
        async with container.database.write() as session:
            await (await session.connection()).execute(
                insert(LookRow), [row | {"embedding": packed(each)} for each in blends]
            )
    times_ms, kept, text_ms = [], [], []
    embed = container.image.embed_sentences

    async def timed_embed(sentences: Sequence[str], *, are_fixed: bool) -> Embeddings:
        began_s, embeddings = time.perf_counter(), await embed(sentences, are_fixed=are_fixed)
        text_ms.append((time.perf_counter() - began_s) * 1000)
        return embeddings

    container.image.embed_sentences = timed_embed
    for query in [next(iter(before)), *before]:
        began_s = time.perf_counter()
        matches = await container.look_search.by_sentence(query, Scope())
        times_ms.append((time.perf_counter() - began_s) * 1000)
        kept += [before[query][0] in {each.look_id for each in matches}] if before[query] else []
    began_s = time.perf_counter()
    for _ in range(LOOKS // len(blends)):
        blends @ real[0]
    exact_ms = (time.perf_counter() - began_s) * 1000
    print(f"Among {LOOKS:,} looks, the first search takes {times_ms[0] / 1000:.1f} s to build the index.")
    print(
        f"Later ones take {statistics.median(times_ms[1:]):.0f} ms, and {max(times_ms[1:]):.0f} ms at most."
    )
    print(f"Of that, embedding the words takes {statistics.median(text_ms):.0f} ms.")
    print(f"The best match stays for {sum(kept[1:])} of {len(kept) - 1} queries.")
    print(f"The index takes {container.look_search.size_bytes / 1e6:.0f} MB.")
    print(f"A plain matrix would take {LOOKS * real[0].nbytes / 1e6:.0f} MB, and at least {exact_ms:.0f} ms.")


async def main(data_dir: Path, *, is_timed: bool) -> None:
    settings = load_settings(
        data_dir=data_dir, detector=weights(), threads=1, embedded_models="installed", vllm_url=None
    )
    is_new = not (data_dir / "hearthwatch.db").exists()
    async with open_file_analysis(settings, save=True, waits_for_models=False) as analysis:
        container = analysis.container
        container.windows.judges = list  # The vision model adds no look, and would take most of the time.
        for table in ("clips", "more_clips") if is_new else ():
            for case in read_table(SHARED / table / "labels.tsv"):
                await analysis.analyze(case.job)
        backfill = PictureBackfill(container.database, container.media, container.image)
        while not await backfill.work():
            pass
        results = [await rank(container, name, rights) for name, rights in queries().items()]
        if is_timed:
            await among_a_million(container, results[0])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--keep", type=Path, help="a folder in which to keep the analysed clips; it times nothing"
    )
    kept_in = parser.parse_args().keep
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(main(kept_in or Path(scratch), is_timed=kept_in is None))
