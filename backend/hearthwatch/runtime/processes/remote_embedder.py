"""The image model as a worker's cameras see it. The only copy runs in the main process."""

import asyncio
from concurrent.futures import Future

from hearthwatch.domain.errors import ModelUnavailableError
from hearthwatch.domain.frames import Image
from hearthwatch.domain.looks import Embeddings
from hearthwatch.inspection.sentences import SentenceScorer
from hearthwatch.runtime.processes.channel import Channel


class RemoteEmbedder:
    """Sends pictures to the main process. A camera has at most one under way, and cancels a late one."""

    def __init__(self, channel: Channel) -> None:
        self._channel, self._loop = channel, asyncio.get_running_loop()
        self.scorer: SentenceScorer | None = None

    def submit(self, bgr: Image) -> Future[Embeddings]:
        """Queue a picture, from any thread. The result raises ModelUnavailableError if the model fails."""
        return asyncio.run_coroutine_threadsafe(self._embed(bgr), self._loop)

    async def _embed(self, bgr: Image) -> Embeddings:
        reply: Embeddings | str = await self._channel.ask(bgr)
        if isinstance(reply, str):
            raise ModelUnavailableError(reply)
        return reply
