"""Gathers the health of the whole system from every process."""

import asyncio
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

from hearthwatch.alerts.reach import unreachable_rules
from hearthwatch.coordination.cluster_state import WorkerStatus
from hearthwatch.domain.alerts import Channel
from hearthwatch.domain.batches import BatchState
from hearthwatch.domain.cameras import Camera, CameraStatus
from hearthwatch.domain.errors import InputError, StorageError
from hearthwatch.domain.health import Health, ModelStatus, Problem, Queue
from hearthwatch.domain.states import CameraCondition, ModelState, Role
from hearthwatch.domain.text import duration
from hearthwatch.runtime.command_line import command_line
from hearthwatch.runtime.config.settings import Settings
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.health.heartbeat import HEARTBEAT_RESULT
from hearthwatch.runtime.systemd import starts_by_itself
from hearthwatch.store.media.disk_space import DiskUsage
from hearthwatch.store.repositories.batches import backlog
from hearthwatch.store.repositories.cameras import list_cameras
from hearthwatch.store.repositories.channels import list_channels
from hearthwatch.store.repositories.preferences import SELF_TEST

TIMEOUT_S = 4
LONG_WAIT_S = 300


async def all_reports(container: Container, own: WorkerStatus) -> tuple[list[WorkerStatus], Problem | None]:
    """Return every process's status, and the Redis problem if any. `own` stands for this process."""
    try:
        return [*(r for r in await container.cluster_state.reports() if r.worker != own.worker), own], None
    except StorageError as error:
        return [*container.cluster_state.own_workers.values(), own], Problem(part="redis", message=str(error))


async def check_health(container: Container, own: WorkerStatus) -> Health:
    """Check the processes, database, queue, cameras, channels and disk."""
    reports, redis_problem = await all_reports(container, own)
    problems = [redis_problem] if redis_problem else list(_missing_roles(reports))
    statuses = {camera_id: status for report in reports for camera_id, status in report.cameras.items()}
    models = {job: status for report in reports for job, status in report.models.items()}
    queue, cameras, channels = None, [], []
    try:
        async with asyncio.timeout(TIMEOUT_S), container.database.read() as session:
            cameras, queue = await list_cameras(session), _queue(await backlog(session))
            channels = [channel for channel in await list_channels(session) if channel.enabled]
            problems += [Problem(part="rules", message=text) for text in await unreachable_rules(session)]
            self_test = (await SELF_TEST.load(session)).last
            if failure := (await HEARTBEAT_RESULT.load(session)).problem:
                problems.append(Problem(part="heartbeat", message=f"The heartbeat fails: {failure}"))
        if self_test and self_test.problem and not _is_down(models.get("detector")):
            problems.append(Problem(part="self-test", message=f"The self-test fails. {self_test.problem}"))
        problems += [
            *_camera_problems(cameras, statuses),
            *_queue_problems(queue),
            *_channel_problems(channels),
        ]
    except (StorageError, TimeoutError) as error:
        problems.append(Problem(part="database", message=str(error) or "The database does not answer"))
    problems += [each for each in _process_problems(reports) if queue or each.part != "database"]
    disk = await asyncio.to_thread(DiskUsage.at, container.settings.data_dir)
    if disk.is_low:
        problems.append(Problem(part="disk", message=f"Only {disk.free_bytes / 1e6:.0f} MB of disk is free"))
    notes = {part: why for report in reports for part, why in report.missing.items()}
    notes |= {
        job: model.problem or "None is set up"
        for job, model in models.items()
        if model.state is ModelState.ABSENT
    }
    if backlogs := list(_upload_backlogs(cameras, statuses)):
        notes["uploads"] = f"{'. '.join(backlogs)}. New ones go first"
    if queue and not channels:
        notes["alerts"] = "No channel is set up, so alerts reach nobody"
    if not await asyncio.to_thread(starts_by_itself):
        notes["service"] = not_installed(container.settings)
    return Health(
        status="down" if queue is None else "degraded" if problems else "ok",
        problems=problems,
        notes=[Problem(part=part, message=why) for part, why in notes.items()],
        models=models,
        cameras=statuses,
        queue=queue,
    )


def not_installed(settings: Settings) -> str:
    """Say that Hearthwatch is no service, with the command that installs it as it runs now."""
    command = command_line(settings, "service", "install", flags=("host", "port", "data_dir"))
    return f"Hearthwatch does not start again by itself after a power cut or a crash. Run `{command}`"


async def vision_notes(container: Container) -> dict[str, str]:
    """Say what holds the vision model back: a refused question file, or a missing calibration."""
    _, problem = await container.windows.live_questions(container.router.live_version)
    return await _calibration_notes(container) | ({"questions": problem} if problem else {})


async def _calibration_notes(container: Container) -> dict[str, str]:
    """Say so if the vision model in use has no calibration, or one that cannot be read."""
    model = container.models.statuses["vision"].name
    if model is None or not (judges := container.windows.judges()):
        return {}
    try:
        if await asyncio.to_thread(container.windows.calibration, judges[-1].calibration_name(model)):
            return {}
    except InputError as error:
        return {"calibration": str(error)}
    return {
        "calibration": f"The vision model {model} has not been measured, "
        "so only clear, consistent answers count. "
        "`hearthwatch models calibrate` measures it"
    }


def _is_down(model: ModelStatus | None) -> bool:
    return model is not None and model.state is ModelState.DOWN


def _queue(waiting: dict[BatchState, tuple[int, datetime]]) -> Queue:
    now = datetime.now(UTC)
    oldest_s = (now - waiting.get(BatchState.CLOSED, (0, now))[1]).total_seconds()
    return Queue.model_validate(
        {state: count for state, (count, _) in waiting.items()} | {"oldest_s": oldest_s}
    )


def _missing_roles(reports: Sequence[WorkerStatus]) -> Iterator[Problem]:
    for role in (Role.CAMERA, Role.ANALYZER):
        if not any(role in report.roles for report in reports):
            yield Problem(part=role, message=f"No process with the role {role} is running")


def _camera_problems(cameras: Sequence[Camera], statuses: dict[int, CameraStatus]) -> Iterator[Problem]:
    for camera in cameras:
        status = statuses.get(camera.id)
        if camera.enabled and status is None:
            yield Problem(part="camera", message=f"{camera.name} is not being watched yet")
        elif camera.enabled and status and status.condition.is_fault:
            why = (
                f": {status.problem}"
                if status.condition is CameraCondition.OFFLINE and status.problem
                else ""
            )
            yield Problem(
                part="camera", message=f"{camera.name} is {status.condition.replace('_', ' ')}{why}"
            )
        elif camera.enabled and status and status.problem:  # Such as an upload that was skipped.
            yield Problem(part="camera", message=f"{camera.name}: {status.problem}")


def _upload_backlogs(cameras: Sequence[Camera], statuses: dict[int, CameraStatus]) -> Iterator[str]:
    for camera in cameras:
        if (status := statuses.get(camera.id)) and (backlog := status.backlog):
            yield f"{camera.name} has read {backlog.read:,} of {backlog.total:,} older uploads"


def _queue_problems(queue: Queue) -> Iterator[Problem]:
    if queue.oldest_s > LONG_WAIT_S:
        yield Problem(
            part="queue", message=f"Events have waited {duration(queue.oldest_s)} for their analysis"
        )
    if queue.set_aside:
        yield Problem(part="queue", message=f"Events whose analysis kept failing: {queue.set_aside}")


def _channel_problems(channels: Sequence[Channel]) -> Iterator[Problem]:
    for channel in channels:
        if channel.problem:
            yield Problem(
                part="alerts", message=f"Alerts do not get through to {channel.name}: {channel.problem}"
            )


def _process_problems(reports: Sequence[WorkerStatus]) -> list[Problem]:
    found = [(part, message) for report in reports for part, message in report.problems.items()]
    overloads = [each for each in found if each[0] == "overload"]
    found = [each for each in found if each[0] != "overload"] + overloads[:1]  # They differ only in a figure.
    found += [
        (job, f"The {job} model is down: {model.problem}")
        for report in reports
        for job, model in report.models.items()
        if model.state is ModelState.DOWN
    ]
    return [Problem(part=part, message=message) for part, message in dict.fromkeys(found)]
