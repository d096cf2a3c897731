"""The history of inspections, and its export."""

import csv
import io
from collections.abc import AsyncIterator, Iterable
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from hearthwatch.api.dependencies import ContainerDep, PathId
from hearthwatch.api.downloads import BYTE_ORDER_MARK
from hearthwatch.api.routes.cameras.setup import JPEG
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.text import spreadsheet_cell
from hearthwatch.inspection.answer_validation import is_detected
from hearthwatch.jobs.history import InspectionRecord
from hearthwatch.runtime.container import Container
from hearthwatch.store.repositories import inspections

_EXPORT_PAGE = 100
_CSV_HEADER = (
    "id,at,asked,status,model,sources,text,detected,guard,guard_tier,guard_categories,flagged_words,"
    "latency_s,prompt_tokens,completion_tokens,problems\r\n"
)

router = APIRouter(prefix="/api/inspections")


class GuardCounts(FrozenModel):
    safe: int = 0
    flagged: int = 0
    unchecked: int = 0
    total: int


class InspectionPage(FrozenModel):
    items: list[InspectionRecord]
    next: int | None = Field(description="The `cursor` of the next page.")
    counts: GuardCounts = Field(description="Of the whole history.")


@router.get("")
async def list_inspections(
    container: ContainerDep,
    limit: Annotated[int, Query(ge=1, le=200)] = inspections.KEPT_THUMBNAILS,
    cursor: Annotated[int | None, Query(ge=0, lt=2**63)] = None,
    guard: Literal["safe", "flagged", "unchecked"] | None = None,
) -> InspectionPage:
    """Lists a page of inspections, the newest first."""
    async with container.database.read() as session:
        rows = await inspections.list_inspections(session, limit=limit + 1, before=cursor, guard_status=guard)
        counts = await inspections.count_by_guard_status(session)
    return InspectionPage(
        items=[InspectionRecord.of(row) for row in rows[:limit]],
        next=rows[limit - 1].id if len(rows) > limit else None,
        counts=GuardCounts(**counts, total=sum(counts.values())),
    )


@router.delete("", status_code=204)
async def clear_inspections(container: ContainerDep) -> None:
    async with container.database.write() as session:
        await inspections.delete_inspections(session)


@router.get("/export.csv", response_class=StreamingResponse, responses={200: {"content": {"text/csv": {}}}})
async def export_inspections_csv(container: ContainerDep) -> StreamingResponse:
    async def chunks() -> AsyncIterator[str]:
        yield BYTE_ORDER_MARK + _CSV_HEADER
        async for record in _all(container):
            text = io.StringIO()
            csv.writer(text).writerow(
                spreadsheet_cell("" if cell is None else str(cell)) for cell in _cells(record)
            )
            yield text.getvalue()

    return StreamingResponse(chunks(), media_type="text/csv", headers=_attachment("inspections.csv"))


@router.get("/export.json", response_model=list[InspectionRecord])
async def export_inspections_json(container: ContainerDep) -> StreamingResponse:
    async def chunks() -> AsyncIterator[str]:
        separator = ""
        yield "["
        async for record in _all(container):
            yield separator + record.model_dump_json()
            separator = ",\n"
        yield "]"

    return StreamingResponse(chunks(), media_type="application/json", headers=_attachment("inspections.json"))


@router.get("/{inspection_id}")
async def get_inspection(inspection_id: PathId, container: ContainerDep) -> InspectionRecord:
    async with container.database.read() as session:
        return InspectionRecord.of(await inspections.get_inspection(session, inspection_id))


@router.delete("/{inspection_id}", status_code=204)
async def delete_inspection(inspection_id: PathId, container: ContainerDep) -> None:
    """Deletes the inspection, and stops its job if that waits or runs."""
    async with container.database.write() as session:
        await inspections.delete_inspections(session, inspection_id)


@router.get("/{inspection_id}/thumbnail", response_class=Response, responses=JPEG)
async def get_inspection_thumbnail(inspection_id: PathId, container: ContainerDep) -> Response:
    async with container.database.read() as session:
        return Response(await inspections.get_thumbnail(session, inspection_id), media_type="image/jpeg")


async def _all(container: Container) -> AsyncIterator[InspectionRecord]:
    cursor = None
    while True:
        page = await list_inspections(container, _EXPORT_PAGE, cursor)
        for record in page.items:
            yield record
        if (cursor := page.next) is None:
            return


def _attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f"attachment; filename={name}"}


def _cells(record: InspectionRecord) -> list[object]:
    def joined(items: Iterable[str]) -> str:
        return "; ".join(dict.fromkeys(items))

    cells: list[object] = [record.id, record.at.isoformat(), record.asked]
    if (result := record.result) is None:
        return [*cells, "running"]
    guard = result.guard
    return [
        *cells,
        *(result.status, result.model, joined(picture.source for picture in result.pictures), result.text),
        joined(name for name, value in (result.answer or {}).items() if is_detected(value)),
        *(guard.status, guard.tier, joined(each.name for each in guard.categories), joined(guard.words)),
        *(
            round(result.latency_s, 2),
            result.prompt_tokens,
            result.completion_tokens,
            joined(result.problems),
        ),
    ]
