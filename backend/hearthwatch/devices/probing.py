"""Tries whether streams send video, several at a time and without waiting for a key frame."""

import asyncio
import threading
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import TypeVar

from hearthwatch.domain.errors import LoginError, SourceError
from hearthwatch.threads import in_daemon_thread
from hearthwatch.video.connection import connect
from hearthwatch.video.urls import CameraUrl

AT_ONCE = 4  # Recorders limit their connections, and some are in use already.
CONNECT_TIMEOUT_S = 3
TIMEOUT_S = 20

T = TypeVar("T")


async def open_ports(host: str, ports: Sequence[int]) -> list[int]:
    """Return those of a host's ports that accept a connection."""

    async def is_open(port: int) -> bool:
        with suppress(OSError):
            async with asyncio.timeout(CONNECT_TIMEOUT_S):
                _, writer = await asyncio.open_connection(host, port)
            writer.close()
            return True
        return False

    answers = await asyncio.gather(*map(is_open, ports))
    return [port for port, answer in zip(ports, answers, strict=True) if answer]


async def count_pixels(address: CameraUrl) -> int:
    """Return the pixels in a stream's picture, or 0 if they are not known yet. Raises SourceError."""

    def count() -> int:
        with connect(address, stopped, key_frame_wait_s=0.5) as connection:
            try:
                for packet in connection.packets:
                    if size := packet.coding.width * packet.coding.height:
                        return size
                    for frame in connection.decoder.decode(packet):
                        return frame.width * frame.height
            except SourceError:
                if connection.coding and connection.has_skipped_video():
                    return connection.coding.width * connection.coding.height
                raise
        raise SourceError(f"{address.host} sends no picture")

    stopped = threading.Event()
    try:
        async with asyncio.timeout(TIMEOUT_S):
            return await in_daemon_thread(count)
    except TimeoutError:
        raise SourceError(f"{address.host} sends no picture") from None
    finally:
        stopped.set()


async def try_each(trials: Sequence[Callable[[], Awaitable[T]]], timeout_s: float) -> list[T | SourceError]:
    """Run trials that share a login, and return their results or errors in order.

    The first runs alone, so that a wrong login is sent once. The list ends early after a rejected login, and
    when the time is up.
    """

    async def outcome(trial: Callable[[], Awaitable[T]]) -> T | SourceError:
        try:
            return await trial()
        except SourceError as error:
            return error

    outcomes: list[T | SourceError] = []
    with suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            while len(outcomes) < len(trials) and not any(isinstance(each, LoginError) for each in outcomes):
                batch = trials[len(outcomes) :][: AT_ONCE if outcomes else 1]
                outcomes += await asyncio.gather(*map(outcome, batch))
    return outcomes
