"""A matrix with one bit for each number of each embedding, which shortlists among a million in a moment."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hearthwatch.domain.looks import Embeddings

BLOCK = 32_768  # Rows, which then fit the processor's cache.
# Comparing only the signs of a query's larger half loses least: the others are mostly noise.
COMPARED_SHARE = 0.55

Ints = NDArray[np.int64]
Keep = Callable[[Ints, Ints], NDArray[np.bool_]]
"""Marks the wanted rows, given their cameras and Unix times."""


class _Block(NamedTuple):
    signs: NDArray[np.uint64]
    """A column for each embedding, so that each step of a comparison runs along memory."""
    keys: Ints
    """Three rows: id, camera and Unix time."""


class SignIndex:
    """Holds whether each number of an embedding lies above that number's mean. It takes 120 bytes a row."""

    def __init__(self, mean: Embeddings) -> None:
        self.mean = mean
        self._blocks: list[_Block] = []

    def __len__(self) -> int:
        return sum(block.keys.shape[1] for block in self._blocks)

    @property
    def size_bytes(self) -> int:
        return sum(block.signs.nbytes + block.keys.nbytes for block in self._blocks)

    def add(self, embeddings: Embeddings, keys: Ints) -> None:
        """Add embeddings, each with a row of id, camera and Unix time."""
        block = _Block(_packed(embeddings > self.mean).T.copy(), keys.T.copy())
        if self._blocks and self._blocks[-1].keys.shape[1] < BLOCK:
            block = _Block(*(np.hstack(pair) for pair in zip(self._blocks.pop(), block, strict=True)))
        self._blocks.append(block)

    def shortlist(self, direction: Embeddings, count: int, keep: Keep) -> list[int]:
        """Return the ids of the wanted rows that seem to reach furthest in a direction."""
        signs = _packed(direction > 0)
        compared = _packed(np.abs(direction) >= np.quantile(np.abs(direction), 1 - COMPARED_SHARE))
        ids, distances = [np.empty(0, np.int64)], [np.empty(0, np.uint16)]
        for block in self._blocks:
            if not (wanted := keep(block.keys[1], block.keys[2])).any():
                continue
            distance = np.zeros(len(wanted), np.uint16)
            for column, sign, mask in zip(block.signs, signs, compared, strict=True):
                distance += np.bitwise_count((column ^ sign) & mask)
            ids.append(block.keys[0][wanted])
            distances.append(distance[wanted])
        found, apart = np.concatenate(ids), np.concatenate(distances)
        return list((found if len(found) <= count else found[np.argpartition(apart, count)[:count]]).tolist())


def _packed(bits: NDArray[np.bool_]) -> NDArray[np.uint64]:
    return np.packbits(bits, axis=-1).view(np.uint64)
