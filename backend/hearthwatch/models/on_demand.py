"""A llama.cpp server for inspections that takes memory only while it is in use."""

import asyncio
import time

from hearthwatch.domain.errors import ModelError
from hearthwatch.llm.client import Completion, ModelClient, ModelEndpoint, Request, ServerInfo
from hearthwatch.llm.types import OnText
from hearthwatch.models.llama_server import LlamaServer

IDLE_S = 600  # Someone on the Ask page asks again well within this.


class OnDemandServer:
    """An inspection back end that starts its server for the first request, and stops it once idle."""

    def __init__(self, name: str, server: LlamaServer, endpoint: ModelEndpoint) -> None:
        self.server = server
        self._name, self._client = name, ModelClient(endpoint)
        self._lock = asyncio.Lock()
        self._requests, self._used_at = 0, 0.0

    async def complete(self, request: Request, *, on_text: OnText | None = None) -> Completion:
        """Wait for the model to load, and then answer as `ModelClient` does."""
        self._requests += 1
        try:
            async with self._lock:
                await self.server.start()
                try:
                    await self.server.ready()
                except ModelError:
                    await self.server.stop()  # The next request tries again, and nothing does until then.
                    raise
            return await self._client.complete(request, on_text=on_text)
        finally:
            self._requests -= 1
            self._used_at = time.monotonic()

    async def probe(self) -> ServerInfo:
        """Describe the model without starting it."""
        return ServerInfo(self._name, self.server.context_tokens, has_vision=True)

    async def stop_if_idle(self) -> None:
        """Give the memory back if nothing has been asked for a while."""
        if not self._requests and time.monotonic() - self._used_at > IDLE_S:
            async with self._lock:
                await self.server.stop()

    async def aclose(self) -> None:
        """Stop the server for good."""
        await self.server.stop()
        await self._client.aclose()
