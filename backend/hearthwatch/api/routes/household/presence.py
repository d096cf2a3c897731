"""Whether each member is home: by a tap, or from the private address of their phone's own automation."""

import hashlib
import secrets
from typing import Literal

from fastapi import APIRouter
from pydantic import Field

from hearthwatch.api.dependencies import ContainerDep, PathId
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.errors import NotFoundError
from hearthwatch.store.repositories.household import load_household
from hearthwatch.store.repositories.occurrences import REPORTS

router = APIRouter(prefix="/api", tags=["household"])


class PresenceReport(FrozenModel):
    home: bool | None = Field(description="Null for unknown.")


class PrivateAddresses(FrozenModel):
    home: str
    out: str


@router.put("/household/members/{member_id}/presence")
async def set_presence(member_id: PathId, report: PresenceReport, container: ContainerDep) -> PresenceReport:
    """A change to home is an arrival, which explains one person. The mode may follow."""
    await container.household.set_presence(member_id, report.home)
    return report


@router.post("/household/members/{member_id}/address", status_code=201)
async def make_address(member_id: PathId, container: ContainerDep) -> PrivateAddresses:
    """Makes the two addresses that a phone sends a POST to. They are shown once, and replace earlier ones."""
    secret = secrets.token_urlsafe(24)
    await _store_digest(container, member_id, _digest(secret))
    start = f"{container.address.url()}/api/presence/{secret}"
    return PrivateAddresses(home=f"{start}/home", out=f"{start}/out")


@router.delete("/household/members/{member_id}/address", status_code=204)
async def revoke_address(member_id: PathId, container: ContainerDep) -> None:
    await _store_digest(container, member_id, None)


@router.post("/presence/{secret}/{where}")
async def report_from_phone(
    secret: str, where: Literal["home", "out"], container: ContainerDep
) -> PresenceReport:
    """Needs no token: the secret allows this for one member, and nothing else."""
    async with container.database.read() as session:
        reports = (await REPORTS.load(session)).by_entry
    member_id = next((key for key, each in reports.items() if each.address_digest == _digest(secret)), None)
    if member_id is None:
        raise NotFoundError("This address is not known. Make a new one under Household")
    await container.household.set_presence(member_id, where == "home", by_phone=True)
    return PresenceReport(home=where == "home")


async def _store_digest(container: ContainerDep, member_id: int, digest: str | None) -> None:
    async with container.database.write() as session:
        if member_id not in (await load_household(session)).members:
            raise NotFoundError(f"There is no member {member_id}")
        await REPORTS.change(session, lambda known: known.changed(member_id, address_digest=digest))


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
