"""Ranks events by how well one of their looks fits a sentence, or resembles a picture."""

import asyncio
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from operator import mul
from typing import Any, Protocol

import numpy as np
from sqlalchemy import ColumnElement, Row, func, select

from hearthwatch.analysis.search.sign_index import Ints, Keep, SignIndex
from hearthwatch.domain.events import TrackHistory
from hearthwatch.domain.frames import Image
from hearthwatch.domain.looks import EMBEDDING_SIZE, Embeddings
from hearthwatch.domain.tracks import Label
from hearthwatch.inspection.sentences import LOGIT_SCALE
from hearthwatch.store.db.database import Database, execute_core
from hearthwatch.store.tables.core import BatchRow, EventRow
from hearthwatch.store.tables.looks import LookRow

SHORTLIST = 3000
MAX_MATCHES = 24
MIN_FIT = 5.0  # In logits, above the words of `_BACKGROUND`.
RIGHTLY_FIT = 3  # So many of those words may truly describe a picture, and are passed over.
MOST_BEHIND = 2.0  # In logits, below the best of `_RIVALS`.
MIN_LIKENESS = 0.7  # The cosine of two pictures' embeddings.
CLOTHES_WEIGHT = 0.5  # Colours tell people apart far better than embeddings do.
LOADED_AT_A_TIME = 4000
REBUILD_EVERY_S = 86_400  # Deleted looks leave the index only then.

_PHRASINGS = ("a photo of {}", "cctv footage of {}")
# Whatever fits these as well as it fits a search is only a camera's picture of something.
_BACKGROUND = (
    *("something", "an object", "a place", "a room", "a street", "a garden", "a house"),
    *("a person", "people", "a man", "a woman", "an animal", "a vehicle", "a car"),
)
# A fox fits "a horse" better than it fits the background, but fits "a fox" better still.
_RIVALS = (
    *("a cat", "a dog", "a fox", "a badger", "a hedgehog", "a rabbit", "a rat", "a squirrel", "a raccoon"),
    *("a deer", "a bird", "a hen", "a horse", "a cow", "a sheep"),
    *("a car", "a van", "a lorry", "a bus", "a motorbike", "a quad bike", "a bicycle", "a scooter"),
    *("a tractor", "a pushchair"),
)


class Embedder(Protocol):
    """The image model, as a search sees it. Its methods raise ModelError."""

    async def embed_picture(self, bgr: Image) -> Embeddings: ...

    async def embed_sentences(self, sentences: Sequence[str], *, are_fixed: bool) -> Embeddings: ...


@dataclass(frozen=True)
class Scope:
    """The events among which to search: roughly, for the index, and exactly."""

    keep: Keep = lambda cameras, _: np.ones(len(cameras), bool)
    conditions: Sequence[ColumnElement[bool]] = ()


@dataclass(frozen=True)
class LookMatch:
    """An event's best look."""

    event_id: int
    look_id: int
    at: datetime
    score: float


class LookSearch:
    """Keeps an index of the stored looks, which it builds at the first search and then extends."""

    def __init__(self, database: Database, embedder: Embedder) -> None:
        self._database, self._embedder = database, embedder
        self._index: SignIndex | None = None
        self._last_id = self._built_with = 0
        self._built_s = 0.0
        self._lock = asyncio.Lock()
        self._fixed_words: Embeddings | None = None

    @property
    def size_bytes(self) -> int:
        return self._index.size_bytes if self._index else 0

    async def by_sentence(self, text: str, scope: Scope, *, nearest: bool = False) -> list[LookMatch]:
        """Return the events that show what a text says, the best first. `nearest` includes weak matches."""
        if self._fixed_words is None:
            self._fixed_words = await self._embedded((*_BACKGROUND, *_RIVALS), are_fixed=True)
        background, rivals = np.split(self._fixed_words, [len(_BACKGROUND)])
        [query] = await self._embedded([text], are_fixed=False)
        rows, vectors = await self._candidates(query - background.mean(axis=0), scope)
        own = LOGIT_SCALE * vectors @ query
        fits = own - LOGIT_SCALE * np.sort(vectors @ background.T)[:, -1 - RIGHTLY_FIT]
        is_clear = (fits >= MIN_FIT) & (LOGIT_SCALE * (vectors @ rivals.T).max(axis=1) - own < MOST_BEHIND)
        shown: list[int] = np.flatnonzero(is_clear | nearest).tolist()
        return _best_of_each_event([rows[index] for index in shown], fits[shown])[:MAX_MATCHES]

    async def by_picture(
        self, example: Embeddings, scope: Scope, clothes: Sequence[float] = ()
    ) -> list[LookMatch]:
        """Return the events that look most like a picture, and with `clothes` also show such a person."""
        rows, vectors = await self._candidates(example, scope, is_picture=True)
        matches = _best_of_each_event(rows, vectors @ example)
        if clothes:
            matches = await self._with_clothes(matches[: 20 * MAX_MATCHES], clothes)
        return [each for each in matches if each.score >= MIN_LIKENESS][:MAX_MATCHES]

    async def _with_clothes(self, matches: Sequence[LookMatch], clothes: Sequence[float]) -> list[LookMatch]:
        query = select(EventRow.id, EventRow.traces).where(
            EventRow.id.in_([each.event_id for each in matches])
        )
        async with self._database.read() as session:
            traces = {event_id: its for event_id, its in await session.execute(query)}  # noqa: C416
        weighed = []
        for match in matches:
            people = [
                each
                for each in map(TrackHistory.model_validate, traces.get(match.event_id, ()))
                if each.label is Label.PERSON
            ]
            # Under infrared there are no colours, and the picture's likeness stands alone.
            alike = [
                sum(map(mul, clothes, each.appearance))
                if len(each.appearance) == len(clothes)
                else match.score
                for each in people
            ]
            if alike:
                weighed.append(
                    replace(match, score=match.score + CLOTHES_WEIGHT * (max(alike) - match.score))
                )
        return sorted(weighed, key=lambda each: -each.score)

    async def _embedded(self, texts: Sequence[str], *, are_fixed: bool) -> Embeddings:
        phrased = [phrasing.format(text) for text in texts for phrasing in _PHRASINGS]
        embeddings = await self._embedder.embed_sentences(phrased, are_fixed=are_fixed)
        summed = embeddings.reshape(len(texts), -1, EMBEDDING_SIZE).sum(axis=1)
        return np.asarray(summed / np.linalg.norm(summed, axis=1, keepdims=True), np.float32)

    async def _candidates(
        self, direction: Embeddings, scope: Scope, *, is_picture: bool = False
    ) -> tuple[Sequence[Row[*tuple[Any, ...]]], Embeddings]:
        async with self._lock:
            if (index := await self._current_index()) is None:
                return [], _vectors([])
            centred = direction - index.mean * is_picture
            ids = await asyncio.to_thread(index.shortlist, centred, SHORTLIST, scope.keep)
        query = select(EventRow.id, LookRow.id, LookRow.at, LookRow.embedding).join(
            EventRow, EventRow.batch_id == LookRow.batch_id
        )
        async with self._database.read() as session:
            rows = (
                await execute_core(session, query.where(LookRow.id.in_(ids), _IS_EMBEDDED, *scope.conditions))
            ).all()
        return rows, _vectors(rows)

    async def _current_index(self) -> SignIndex | None:
        async with self._database.read() as session:
            newest = await session.scalar(select(func.max(LookRow.id))) or 0
            # The mean was taken when there were far fewer looks, or a restore has brought other ones.
            is_outdated = not self._last_id - SHORTLIST <= newest <= 4 * self._built_with
            if self._index is None or is_outdated or time.monotonic() - self._built_s > REBUILD_EVERY_S:
                spread = LookRow.id.in_(range(newest, 0, -max(newest // 1000, 1)))
                sample = (await session.execute(select(LookRow.embedding).where(spread, _IS_EMBEDDED))).all()
                self._index = SignIndex(_vectors(sample).mean(axis=0)) if sample else None
                self._last_id, self._built_with, self._built_s = 0, newest, time.monotonic()
        while self._index is not None and await self._extend(self._index):
            pass
        return self._index

    async def _extend(self, index: SignIndex) -> bool:
        query = select(LookRow.id, BatchRow.camera_id, LookRow.at, LookRow.embedding).join(BatchRow)
        query = (
            query.where(LookRow.id > self._last_id, _IS_EMBEDDED).order_by(LookRow.id).limit(LOADED_AT_A_TIME)
        )
        async with self._database.read() as session:
            rows = (await execute_core(session, query)).all()
        if rows:
            keys: Ints = np.array([(row[0], row[1], int(row[2].timestamp())) for row in rows], np.int64)
            await asyncio.to_thread(lambda: index.add(_vectors(rows), keys))
            self._last_id = rows[-1][0]
        return len(rows) == LOADED_AT_A_TIME


_IS_EMBEDDED = func.length(LookRow.embedding) > 0


def _vectors(rows: Sequence[Row[*tuple[Any, ...]]]) -> Embeddings:
    """Unpack the embeddings in the rows' last column."""
    flat = np.frombuffer(b"".join(row[-1] for row in rows), "<f2").astype(np.float32)
    return flat.reshape(-1, EMBEDDING_SIZE)


def _best_of_each_event(rows: Sequence[Row[*tuple[Any, ...]]], scores: Embeddings) -> list[LookMatch]:
    best: dict[int, LookMatch] = {}
    for index in np.argsort(-scores):
        event_id, look_id, at, _ = rows[index]
        if event_id not in best:
            best[event_id] = LookMatch(event_id, look_id, at, round(float(scores[index]), 3))
    return list(best.values())
