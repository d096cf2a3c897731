"""Says how a search is understood."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from hearthwatch.api.dependencies import CallerDep, ContainerDep
from hearthwatch.domain.base import FrozenModel
from hearthwatch.store.maintenance.reindex import is_index_current
from hearthwatch.store.repositories.cameras import list_removed_cameras
from hearthwatch.store.repositories.timeline import read_search

router = APIRouter(prefix="/api", tags=["events"])


class SearchReading(FrozenModel):
    read_as: list[str] = Field(description="An event must hold every one of these.")
    complete: bool = Field(description="False while older events are being indexed anew.")
    looks_like: str = Field(description="What `/api/search/pictures` would look for. It may be empty.")


class RemovedCamera(FrozenModel):
    id: int
    name: str


@router.get("/search")
async def explain_search(
    q: Annotated[str, Query(max_length=200)], caller: CallerDep, container: ContainerDep
) -> SearchReading:
    """Shows how `/api/events` reads its `q`."""
    async with container.database.read() as session:
        reading = await read_search(session, q, caller.camera_ids)
        return SearchReading(
            read_as=reading.titles, complete=await is_index_current(session), looks_like=reading.description
        )


@router.get("/search/removed-cameras")
async def list_removed(container: ContainerDep) -> list[RemovedCamera]:
    """Lists the removed cameras and analysed files whose events can be found by `camera_id`."""
    async with container.database.read() as session:
        return [RemovedCamera(id=each.id, name=each.name) for each in await list_removed_cameras(session)]
