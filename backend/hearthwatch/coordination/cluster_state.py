"""Shares state between processes through Redis: camera leases, worker status and live images."""

from collections.abc import Iterable
from contextlib import suppress

from pydantic import ValidationError

from hearthwatch.coordination.redis_client import RedisClient
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.cameras import CameraStatus
from hearthwatch.domain.health import ModelStatus
from hearthwatch.domain.states import Role

LEASE_S = 12  # It spans several heartbeats, so that one slow moment does not hand a camera over.
PICTURE_TTL_S = 5
PICTURE_WANTED_S = 15

_ACQUIRE = """
local holder = redis.call('GET', KEYS[1])
if holder and holder ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'EX', ARGV[2])
return 1
"""
_RELEASE = "if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end"
# Redis's own clock decides, so that the machines' clocks need not agree.
_REPORT = """
redis.call('SET', 'worker:' .. ARGV[1], ARGV[2], 'EX', ARGV[3])
redis.call('SADD', KEYS[1], ARGV[1])
"""
_REPORTS = """
local reports = {}
for _, worker in ipairs(redis.call('SMEMBERS', KEYS[1])) do
  local report = redis.call('GET', 'worker:' .. worker)
  if report then table.insert(reports, report) else redis.call('SREM', KEYS[1], worker) end
end
return reports
"""


class WorkerStatus(FrozenModel):
    """The status that one process publishes about itself."""

    worker: str
    roles: tuple[Role, ...]
    parent: str | None = None
    """The main process of a worker that `serve` has started by itself."""
    cameras: dict[int, CameraStatus] = {}
    models: dict[str, ModelStatus] = {}
    problems: dict[str, str] = {}
    missing: dict[str, str] = {}
    """Optional models that give no evidence at present, and why."""


class ClusterState:
    """Reads and writes the expiring Redis keys by which processes coordinate."""

    def __init__(self, redis: RedisClient) -> None:
        self._redis = redis
        self.own_workers: dict[str, WorkerStatus] = {}
        """What this process's workers have told it directly, by their names. It stands in for Redis."""

    async def acquire_lease(self, lease: str, worker: str) -> bool:
        """Take or renew a lease. Return False if another worker holds it."""
        return bool(await self._redis.script(_ACQUIRE, [f"lease:{lease}"], worker, LEASE_S))

    async def release(self, lease: str, worker: str) -> None:
        await self._redis.script(_RELEASE, [f"lease:{lease}"], worker)

    async def report(self, report: WorkerStatus, *, for_s: int = LEASE_S) -> None:
        await self._redis.script(_REPORT, ["workers"], report.worker, report.model_dump_json(), for_s)

    async def deregister(self, worker: str) -> None:
        await self._redis.command("DEL", f"worker:{worker}")

    async def reports(self) -> list[WorkerStatus]:
        """Return the status of every live process."""
        reports = []
        for text in await self._redis.script(_REPORTS, ["workers"]):
            with suppress(ValidationError):  # During an upgrade, another release may have written it.
                reports.append(WorkerStatus.model_validate_json(text))
        return reports

    async def picture(self, camera_id: int) -> bytes | None:
        """Request a camera's live image and return the latest. The first call finds none yet."""
        await self._redis.command("SET", f"picture_wanted:{camera_id}", 1, "EX", PICTURE_WANTED_S)
        jpeg: bytes | None = await self._redis.command("GET", f"picture:{camera_id}")
        return jpeg

    async def pictures_wanted(self, camera_ids: Iterable[int]) -> list[int]:
        ids = list(camera_ids)
        requests = await self._redis.command("MGET", *(f"picture_wanted:{i}" for i in ids)) if ids else []
        return [camera_id for camera_id, request in zip(ids, requests, strict=True) if request]

    async def post_picture(self, camera_id: int, jpeg: bytes) -> None:
        await self._redis.command("SET", f"picture:{camera_id}", jpeg, "EX", PICTURE_TTL_S)
