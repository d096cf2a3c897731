"""The entries of the household, and members' faces."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.errors import NotFoundError
from hearthwatch.domain.household import Entry, Household, Kind
from hearthwatch.store.tables.core import FaceRow, HouseholdRow

FACES_PER_MEMBER = 20

Face = tuple[float, ...]


async def load_household(session: AsyncSession) -> Household:
    """Load all entries of the household."""
    kinds: dict[str, dict[int, Any]] = defaultdict(dict)
    rows = await session.execute(select(HouseholdRow.__table__).order_by(HouseholdRow.id))
    for entry_id, kind, entry in rows:
        kinds[f"{kind}s"][entry_id] = entry
    return Household.model_validate(kinds)


async def add_entry(session: AsyncSession, kind: Kind, entry: Entry) -> int:
    """Store a new entry, and return its id."""
    row = HouseholdRow(kind=kind, entry=entry.model_dump(mode="json"))
    session.add(row)
    await session.flush()
    return row.id


async def replace_entry(session: AsyncSession, kind: Kind, entry_id: int, entry: Entry) -> None:
    """Replace an entry. Raises NotFoundError."""
    (await _row(session, kind, entry_id)).entry = entry.model_dump(mode="json")


async def remove_entry(session: AsyncSession, kind: Kind, entry_id: int) -> None:
    """Delete an entry, and a member's faces with it. Raises NotFoundError."""
    await session.delete(await _row(session, kind, entry_id))


async def _row(session: AsyncSession, kind: Kind, entry_id: int) -> HouseholdRow:
    row = await session.get(HouseholdRow, entry_id)
    if row is None or row.kind != kind:
        raise NotFoundError(f"There is no {kind} {entry_id}")
    return row


async def load_faces(session: AsyncSession) -> dict[int, list[Face]]:
    """Return the face embeddings by member id."""
    faces = defaultdict(list)
    for member_id, vector in await session.execute(select(FaceRow.member_id, FaceRow.vector)):
        faces[member_id].append(tuple(vector))
    return dict(faces)


async def add_faces(session: AsyncSession, member_id: int, faces: Sequence[Face]) -> None:
    """Add face embeddings to a member, dropping the oldest beyond the limit."""
    await _row(session, "member", member_id)
    session.add_all(FaceRow(member_id=member_id, vector=list(face)) for face in faces)
    own = FaceRow.member_id == member_id
    newest = select(FaceRow.id).where(own).order_by(FaceRow.id.desc()).limit(FACES_PER_MEMBER)
    await session.flush()
    await session.execute(delete(FaceRow).where(own, FaceRow.id.not_in(newest)))


async def remove_faces(session: AsyncSession, member_id: int | None = None) -> None:
    """Delete one member's face embeddings, or everyone's."""
    await session.execute(
        delete(FaceRow).where(*([] if member_id is None else [FaceRow.member_id == member_id]))
    )
