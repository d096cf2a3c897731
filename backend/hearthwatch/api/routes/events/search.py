"""Says how a search is understood."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from hearthwatch.api.dependencies import CallerDep, ContainerDep
from hearthwatch.domain.base import FrozenModel
from hearthwatch.store.maintenance.reindex import is_index_current
from hearthwatch.store.repositories.timeline import read_search

router = APIRouter(prefix="/api", tags=["events"])


class SearchReading(FrozenModel):
    read_as: list[str] = Field(description="An event must hold every one of these.")
    complete: bool = Field(description="False while older events are being indexed anew.")


@router.get("/search")
async def explain_search(
    q: Annotated[str, Query(max_length=200)], caller: CallerDep, container: ContainerDep
) -> SearchReading:
    """Shows how `/api/events` reads its `q`."""
    async with container.database.read() as session:
        reading = await read_search(session, q, container.meanings.similar, caller.camera_ids)
        return SearchReading(read_as=reading.titles, complete=await is_index_current(session))
