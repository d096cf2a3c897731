"""Listens for presence and sensors on each MQTT channel's broker, in one process at a time."""

import asyncio

from hearthwatch.alerts.channels.factory import is_broker
from hearthwatch.domain.errors import StorageError
from hearthwatch.household.broker_inputs import BrokerInputs
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.workers.tasks import cancel_and_wait
from hearthwatch.store.repositories.channels import list_channels
from hearthwatch.threads import start_task


class BrokerInputSupervisor:
    """Keeps a listener running for each broker while this process holds the lease."""

    def __init__(self, container: Container, worker: str) -> None:
        self._container, self._worker = container, worker
        self._tasks: dict[str, asyncio.Task[None]] = {}

    async def reconcile(self) -> None:
        container = self._container
        async with container.database.read() as session:
            urls = {each.url for each in await list_channels(session) if each.enabled and is_broker(each.url)}
        if urls and not await self._holds_lease():
            urls = set()
        for url, task in list(self._tasks.items()):
            if task.done():
                self._tasks.pop(
                    url
                ).result()  # Its error then reaches health, and the next call starts it again.
            elif url not in urls:
                await cancel_and_wait([self._tasks.pop(url)])
        for url in urls - self._tasks.keys():
            inputs = BrokerInputs(url, container.database, container.household, container.sensors)
            self._tasks[url] = start_task(inputs.run())

    async def stop(self) -> None:
        await cancel_and_wait(list(self._tasks.values()))

    async def _holds_lease(self) -> bool:
        try:
            return await self._container.cluster_state.acquire_lease("mqtt inputs", self._worker)
        except StorageError:
            return bool(self._tasks)
