"""The steps of the first set-up that are still on offer."""

from fastapi import APIRouter
from pydantic import Field

from hearthwatch.analysis.window_inspector import is_sample
from hearthwatch.api.dependencies import ContainerDep
from hearthwatch.domain.base import FrozenModel
from hearthwatch.store.repositories.access.first_run import STEPS, Step, settle_steps, steps_left
from hearthwatch.store.repositories.cameras import list_cameras

router = APIRouter(prefix="/api/first-run", tags=["home"])


class FirstRun(FrozenModel):
    left: list[Step]


class SettledSteps(FrozenModel):
    steps: tuple[Step, ...] = Field(max_length=len(STEPS), description="Done, or declined.")


@router.get("")
async def get_first_run(container: ContainerDep) -> FirstRun:
    async with container.database.read() as session:
        own_cameras = [camera for camera in await list_cameras(session) if not is_sample(camera)]
        return FirstRun(left=await steps_left(session, own_cameras))


@router.post("/settled")
async def settle_first_run_steps(settled: SettledSteps, container: ContainerDep) -> FirstRun:
    """Takes steps off the offer. The password stays on it until there is one."""
    async with container.database.write() as session:
        await settle_steps(session, settled.steps)
    return await get_first_run(container)
