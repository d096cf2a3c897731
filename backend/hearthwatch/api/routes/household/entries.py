"""Members, vehicles, pets, expected visits and routines."""

from datetime import UTC, datetime

from fastapi import APIRouter
from pydantic import computed_field
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.api.dependencies import ContainerDep, PathId
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.errors import InputError, about_field
from hearthwatch.domain.household import Entry, ExpectedVisit, Kind, Member, Pet, Routine, StoredPet, Vehicle
from hearthwatch.domain.occurrences import Presence, Report
from hearthwatch.domain.plates import plate_problem
from hearthwatch.household import routines
from hearthwatch.store.repositories import household
from hearthwatch.store.repositories.cameras import list_cameras
from hearthwatch.store.repositories.occurrences import REPORTS

router = APIRouter(prefix="/api/household", tags=["household"])


class Stored(FrozenModel):
    id: int


class MemberView(Member, Stored):
    faces: int
    presence: Presence
    reported_at: datetime | None
    has_address: bool
    """Whether a private address has been made for their phone."""
    problem: str | None


class VehicleView(Vehicle, Stored):
    @computed_field(description="Why its plate can never be recognised.")  # type: ignore[prop-decorator]
    @property
    def problem(self) -> str | None:
        return plate_problem(self.plate)


class PetView(StoredPet, Stored):
    pass


class VisitView(ExpectedVisit, Stored):
    pass


class RoutineView(Routine, Stored):
    in_words: str


class HouseholdView(FrozenModel):
    members: list[MemberView]
    vehicles: list[VehicleView]
    pets: list[PetView]
    visits: list[VisitView]
    routines: list[RoutineView]


@router.get("")
async def get_household(container: ContainerDep) -> HouseholdView:
    async with container.database.read() as session:
        found, faces = await household.load_household(session), await household.load_faces(session)
        reports = await REPORTS.load(session)

    def view(key: int, entry: Entry) -> dict[str, object]:
        more = _member_fields(reports.of(key), len(faces.get(key, ()))) if isinstance(entry, Member) else {}
        return (
            dict(entry) | more | {"id": key, "in_words": entry.sentence if isinstance(entry, Routine) else ""}
        )

    return HouseholdView.model_validate(
        {kinds: [view(key, entry) for key, entry in entries.items()] for kinds, entries in found}
    )


def _member_fields(report: Report, faces: int) -> dict[str, object]:
    return {
        "faces": faces,
        "presence": report.presence(datetime.now(UTC)),
        "reported_at": report.at,
        "has_address": report.address_digest is not None,
        "problem": report.problem,
    }


@router.get("/offers")
async def list_offers(container: ContainerDep) -> list[routines.Offer]:
    """The routines that the owner's answers suggest. None applies before it is accepted."""
    async with container.database.read() as session:
        return await routines.load_offers(session)


@router.post("/offers/{offer_id}/accept", status_code=201)
async def accept_offer(offer_id: PathId, container: ContainerDep) -> Stored:
    async with container.database.write() as session:
        return Stored(id=await routines.accept(session, offer_id))


@router.delete("/offers/{offer_id}", status_code=204)
async def decline_offer(offer_id: PathId, container: ContainerDep) -> None:
    async with container.database.write() as session:
        await routines.decline(session, offer_id)


async def _check(session: AsyncSession, entry: Entry, entry_id: int = 0) -> None:
    """Refuse a plate, an expected visit or a routine that could never apply. A stored plate may stay."""
    if isinstance(entry, Vehicle) and (problem := plate_problem(entry.plate)):
        stored = (await household.load_household(session)).vehicles.get(entry_id)
        if stored is None or stored.plate != entry.plate:
            with about_field("plate"):
                raise InputError(problem)
    if not isinstance(entry, ExpectedVisit | Routine):
        return
    entry.hours.require_a_day("the routine" if isinstance(entry, Routine) else "the visit")
    cameras = {camera.id: camera for camera in await list_cameras(session)}
    if (
        unknown := ({entry.camera_id} if isinstance(entry, Routine) else set(entry.camera_ids))
        - cameras.keys()
    ):
        raise InputError(f"There is no camera {min(unknown)}. It may have been removed")
    if isinstance(entry, Routine) and set(entry.zone_ids) - {
        zone.id for zone in cameras[entry.camera_id].zones
    }:
        raise InputError(f"{cameras[entry.camera_id].name} has no such zone. It may have been removed")


def _add_routes(kind: Kind, model: type[Entry]) -> None:
    async def add(entry: model, container: ContainerDep) -> Stored:  # type: ignore[valid-type]
        async with container.database.write() as session:
            await _check(session, entry)
            return Stored(id=await household.add_entry(session, kind, entry))

    async def replace(entry_id: PathId, entry: model, container: ContainerDep) -> Stored:  # type: ignore[valid-type]
        async with container.database.write() as session:
            await _check(session, entry, entry_id)
            await household.replace_entry(session, kind, entry_id, entry)
            if kind == "routine":
                await routines.forget_examples(session)
        return Stored(id=entry_id)

    async def remove(entry_id: PathId, container: ContainerDep) -> None:
        async with container.database.write() as session:
            await household.remove_entry(session, kind, entry_id)
            await REPORTS.change(session, lambda known: known.without(entry_id))
            if kind == "routine":
                await routines.forget_examples(session)
        if kind == "member":  # Their faces went with them.
            await container.database.erase_deleted()

    router.post(f"/{kind}s", status_code=201, name=f"add_{kind}")(add)
    router.put(f"/{kind}s/{{entry_id}}", name=f"replace_{kind}")(replace)
    router.delete(f"/{kind}s/{{entry_id}}", status_code=204, name=f"remove_{kind}")(remove)


_add_routes("member", Member)
_add_routes("vehicle", Vehicle)
_add_routes("pet", Pet)
_add_routes("visit", ExpectedVisit)
_add_routes("routine", Routine)
