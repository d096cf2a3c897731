"""Whether the house is watched: gaps, the self-test and the heartbeat."""

from datetime import UTC, datetime

from fastapi import APIRouter
from pydantic import AwareDatetime, Field

from hearthwatch.alerts.reach import Reach, load_setup, reach_of
from hearthwatch.api.dependencies import CallerDep, ContainerDep, ServiceDep
from hearthwatch.domain.base import FrozenModel, Id
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.gaps import SharedGap, shared_gaps
from hearthwatch.domain.health import Health
from hearthwatch.domain.self_test import SelfTestResult
from hearthwatch.domain.states import CameraCondition, ModelState
from hearthwatch.runtime.health.heartbeat import HeartbeatSetup, HeartbeatView
from hearthwatch.runtime.health.self_test import request_self_test
from hearthwatch.store.repositories.gaps import gaps_between
from hearthwatch.store.repositories.preferences import HOME, SELF_TEST

router = APIRouter(prefix="/api", tags=["system"])

WHY_BLIND = {
    CameraCondition.CONNECTING: "it is still connecting",
    CameraCondition.ENDED: "its video has ended",
    CameraCondition.OFF: "it is off in this mode",
    CameraCondition.PRIVATE: "it is in its privacy mode",
    CameraCondition.OFFLINE: "it is offline",
    CameraCondition.FROZEN: "its picture is frozen",
    CameraCondition.COVERED: "it is covered",
    CameraCondition.BLINDED: "it is blinded",
    CameraCondition.TURNED_AWAY: "it has been turned away",
    CameraCondition.OUT_OF_FOCUS: "it is out of focus",
    CameraCondition.BLANKED: "it has been put into its privacy mode",
}


class CameraReach(Reach):
    """Whom an alarm from one camera would reach now."""

    camera_id: int
    camera: str


class SelfTestView(FrozenModel):
    last: SelfTestResult | None = Field(description="Null until it has run once.")
    cameras: list[CameraReach] = Field(description="As of now, and not of the last run.")


@router.get("/gaps")
async def list_gaps(
    caller: CallerDep,
    container: ContainerDep,
    since: AwareDatetime | None = None,
    until: AwareDatetime | None = None,
    camera_id: Id | None = None,
) -> list[SharedGap]:
    """Lists the times of over a minute in which cameras were not watched: the newest 500, oldest first."""
    now = datetime.now(UTC)
    async with container.database.read() as session:
        gaps, home = await gaps_between(session, since, until, now), await HOME.load(session)
    gaps = [gap for gap in gaps if caller.sees(gap.camera_id)]
    return shared_gaps((gap for gap in gaps if camera_id in (None, gap.camera_id)), home, now)


@router.get("/self-test")
async def get_self_test(service: ServiceDep) -> SelfTestView:
    health = await service.health()
    async with service.container.database.read() as session:
        last, setup = (await SELF_TEST.load(session)).last, await load_setup(session)
    cameras = []
    for camera in setup.cameras.values():
        if cause := _why_no_alarm(camera, health, last):
            reach = Reach(channels=(), why_not=f"{camera.name} can raise no alarm: {cause}")
        else:
            reach = reach_of(setup, camera, datetime.now(UTC))
        cameras.append(CameraReach(camera_id=camera.id, camera=camera.name, **reach.model_dump()))
    return SelfTestView(last=last, cameras=cameras)


@router.post("/self-test")
async def run_self_test(service: ServiceDep) -> SelfTestView:
    """Sends a known picture through the detector, the scorer and the rules. It makes no event or alert."""
    await request_self_test(service.container.database)
    return await get_self_test(service)


@router.get("/heartbeat")
async def get_heartbeat(service: ServiceDep) -> HeartbeatView:
    return await service.monitor.heartbeat.view()


@router.put("/heartbeat")
async def set_heartbeat(setup: HeartbeatSetup, service: ServiceDep) -> HeartbeatView:
    await service.monitor.heartbeat.choose(setup)
    return await get_heartbeat(service)


def _why_no_alarm(camera: Camera, health: Health, self_test: SelfTestResult | None) -> str | None:
    status, detector = health.cameras.get(camera.id), health.models.get("detector")
    if not camera.enabled:
        return "it is switched off"
    if status and status.condition in (CameraCondition.OFF, CameraCondition.PRIVATE):
        return WHY_BLIND[status.condition]
    if detector and detector.state is ModelState.DOWN:
        return "the detector does not work"
    if self_test and not self_test.passed:
        return "the self-test has failed"
    if status is None:
        return "it is not being watched yet"
    return None if status.condition is CameraCondition.OK else WHY_BLIND[status.condition]
