"""The steps of the first set-up that the owner has neither done nor declined."""

from typing import Literal, get_args

from sqlalchemy import select
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.cameras import Camera
from hearthwatch.store.repositories.access.credentials import PASSWORD
from hearthwatch.store.repositories.preferences import Preference
from hearthwatch.store.tables.alerts import ChannelRow

Step = Literal["password", "time", "camera", "zone", "entry", "phone", "alerts"]
STEPS: tuple[Step, ...] = get_args(Step)


class _FirstRun(FrozenModel):
    left: tuple[Step, ...] | None = None
    """None until the set-up has begun, and for ever in a home that had its password before."""


_FIRST_RUN = Preference("first_run", _FirstRun)


async def steps_left(session: AsyncSession, own_cameras: list[Camera]) -> list[Step]:
    """Return the steps still on offer. What has been set up on another page counts as done."""
    is_done = {
        "camera": bool(own_cameras),
        "zone": any(camera.zones for camera in own_cameras),
        "alerts": await session.scalar(select(ChannelRow.id).limit(1)) is not None,
    }
    left: list[Step] = [
        step for step in await _stored(session) if step != "password" and not is_done.get(step)
    ]
    return left if (await PASSWORD.load(session)).argon2_hash else ["password", *left]


async def settle_steps(session: AsyncSession, steps: tuple[Step, ...]) -> None:
    """Take steps that are done or declined off the offer. Call it before a first password is saved."""
    left = tuple(step for step in await _stored(session) if step not in steps)
    await _FIRST_RUN.change(session, lambda _: _FirstRun(left=left))


async def _stored(session: AsyncSession) -> tuple[Step, ...]:
    if (left := (await _FIRST_RUN.load(session)).left) is not None:
        return left
    return () if (await PASSWORD.load(session)).argon2_hash else STEPS
