"""Members, vehicles, pets and expected visits."""

from fastapi import APIRouter
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.api.dependencies import ContainerDep, PathId
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.errors import InputError
from hearthwatch.domain.household import Entry, ExpectedVisit, Kind, Member, Pet, StoredPet, Vehicle
from hearthwatch.store.repositories import household
from hearthwatch.store.repositories.cameras import camera_names

router = APIRouter(prefix="/api/household", tags=["household"])


class Stored(FrozenModel):
    id: int


class MemberView(Member, Stored):
    faces: int


class VehicleView(Vehicle, Stored):
    pass


class PetView(StoredPet, Stored):
    pass


class VisitView(ExpectedVisit, Stored):
    pass


class HouseholdView(FrozenModel):
    members: list[MemberView]
    vehicles: list[VehicleView]
    pets: list[PetView]
    visits: list[VisitView]


@router.get("")
async def get_household(container: ContainerDep) -> HouseholdView:
    async with container.database.read() as session:
        found, faces = await household.load_household(session), await household.load_faces(session)
    return HouseholdView.model_validate(
        {
            kinds: [
                dict(entry) | {"id": key, "faces": len(faces.get(key, ()))} for key, entry in entries.items()
            ]
            for kinds, entries in found
        }
    )


async def _check(session: AsyncSession, entry: Entry) -> None:
    """Refuse an expected visit that could never apply."""
    if isinstance(entry, ExpectedVisit):
        entry.hours.require_a_day("the visit")
        if unknown := set(entry.camera_ids) - (await camera_names(session)).keys():
            raise InputError(f"There is no camera {min(unknown)}. It may have been removed")


def _add_routes(kind: Kind, model: type[Entry]) -> None:
    async def add(entry: model, container: ContainerDep) -> Stored:  # type: ignore[valid-type]
        async with container.database.write() as session:
            await _check(session, entry)
            return Stored(id=await household.add_entry(session, kind, entry))

    async def replace(entry_id: PathId, entry: model, container: ContainerDep) -> Stored:  # type: ignore[valid-type]
        async with container.database.write() as session:
            await _check(session, entry)
            await household.replace_entry(session, kind, entry_id, entry)
        return Stored(id=entry_id)

    async def remove(entry_id: PathId, container: ContainerDep) -> None:
        async with container.database.write() as session:
            await household.remove_entry(session, kind, entry_id)
        if kind == "member":  # Their faces went with them.
            await container.database.erase_deleted()

    router.post(f"/{kind}s", status_code=201, name=f"add_{kind}")(add)
    router.put(f"/{kind}s/{{entry_id}}", name=f"replace_{kind}")(replace)
    router.delete(f"/{kind}s/{{entry_id}}", status_code=204, name=f"remove_{kind}")(remove)


_add_routes("member", Member)
_add_routes("vehicle", Vehicle)
_add_routes("pet", Pet)
_add_routes("visit", ExpectedVisit)
