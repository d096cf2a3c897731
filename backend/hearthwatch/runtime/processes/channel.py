"""Requests and replies, in both directions, between the main process and one of its workers."""

import asyncio
import itertools
import pickle
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, NamedTuple, Self

from prometheus_client import Metric

from hearthwatch.coordination.cluster_state import WorkerStatus
from hearthwatch.inspection.sentences import SentenceScorer
from hearthwatch.runtime.config.settings import Settings
from hearthwatch.threads import start_task

Answer = Callable[[Any], Awaitable[object]]
_LENGTH_BYTES = 4


class Assignment(NamedTuple):
    """What a worker reads from its standard input, since the settings hold secrets."""

    settings: Settings
    name: str
    parent: str
    socket_descriptor: int


class Poll(NamedTuple):
    """The main process's regular request for a `PollReply`."""

    cores: int
    new_scorer: SentenceScorer | None
    """The image model's sentences, if they have changed since the last poll."""


class PollReply(NamedTuple):
    """What the main process needs of a worker. The status is in Redis too, while that works."""

    status: WorkerStatus
    metrics: list[Metric]
    is_busy: bool
    needs_restart: bool


class Channel:
    """One end of a socket pair. It carries pickles, which is safe because no other process has an end."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer
        self._numbers = itertools.count()
        self._replies: dict[int, asyncio.Future[Any]] = {}
        self._sending = asyncio.Lock()

    @classmethod
    async def open(cls, end: socket.socket) -> Self:
        return cls(*await asyncio.open_unix_connection(sock=end))

    async def ask(self, request: object) -> Any:
        """Return the other end's reply. It waits for ever if none comes, so the caller sets the limit."""
        number = next(self._numbers)
        reply = self._replies[number] = asyncio.get_running_loop().create_future()
        try:
            await self._send(number, request, is_reply=False)
            return await reply
        finally:
            del self._replies[number]

    async def serve(self, answer: Answer) -> None:
        """Answer requests and hand out replies, until the other end closes."""

        async def reply_to(number: int, request: object) -> None:
            await self._send(number, await answer(request), is_reply=True)

        answering: set[asyncio.Task[None]] = set()
        try:
            with suppress(asyncio.IncompleteReadError, ConnectionError):
                while True:
                    length = int.from_bytes(await self._reader.readexactly(_LENGTH_BYTES))
                    number, is_reply, body = pickle.loads(await self._reader.readexactly(length))
                    if not is_reply:
                        answering.add(task := start_task(reply_to(number, body)))
                        task.add_done_callback(answering.discard)
                    elif (reply := self._replies.get(number)) and not reply.done():
                        reply.set_result(body)
        finally:
            self._writer.transport.abort()
            for task in answering:
                task.cancel()

    async def _send(self, number: int, body: object, *, is_reply: bool) -> None:
        with suppress(ConnectionError):  # `serve` returns, which tells the owner of this end.
            async with self._sending:
                await self._writer.drain()  # It comes first, so that a cancelled request fills no buffer.
                data = pickle.dumps((number, is_reply, body))
                self._writer.write(len(data).to_bytes(_LENGTH_BYTES) + data)
