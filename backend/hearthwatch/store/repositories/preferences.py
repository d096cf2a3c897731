"""Stores what the owner sets in the web UI, as one validated document for each name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from pydantic import BaseModel
from sqlalchemy import bindparam, select
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.cameras import FrigateLink
from hearthwatch.domain.home import Home
from hearthwatch.domain.self_test import SelfTestLog
from hearthwatch.store.db.database import acquire_write_lock, execute_core, upsert
from hearthwatch.store.tables.core import PreferenceRow

T = TypeVar("T", bound=BaseModel)

_VALUE = select(PreferenceRow.value).where(PreferenceRow.name == bindparam("name"))


@dataclass(frozen=True)
class Preference(Generic[T]):
    """A named JSON document in the database, read and written as a pydantic model."""

    name: str
    model: type[T]

    async def load(self, session: AsyncSession) -> T:
        value = (await execute_core(session, _VALUE, name=self.name)).scalar()
        return self.model.model_validate(value or {})

    async def change(self, session: AsyncSession, change: Callable[[T], T]) -> T:
        await acquire_write_lock(session)
        changed = change(await self.load(session))
        value = changed.model_dump(mode="json")
        insert = upsert(session, PreferenceRow).values(name=self.name, value=value)
        await session.execute(insert.on_conflict_do_update(index_elements=["name"], set_={"value": value}))
        return changed

    async def set_default(self, session: AsyncSession, first: T) -> None:
        insert = upsert(session, PreferenceRow).values(name=self.name, value=first.model_dump(mode="json"))
        await session.execute(insert.on_conflict_do_nothing())


HOME = Preference("home", Home)
FRIGATE = Preference("frigate", FrigateLink)
SELF_TEST = Preference("self_test", SelfTestLog)
