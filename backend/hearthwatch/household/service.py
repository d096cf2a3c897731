"""Applies what the household says: the mode, and its answers to events."""

from datetime import UTC, datetime

from hearthwatch.context import feedback
from hearthwatch.domain.events import Event, Feedback
from hearthwatch.domain.home import Mode
from hearthwatch.store.db.database import Database
from hearthwatch.store.repositories.preferences import HOME


class HouseholdService:
    """The one way to change the mode or to answer an event, whoever asks."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def set_mode(self, mode: Mode) -> None:
        async with self._database.write() as session:
            await HOME.change(session, lambda home: home.switched(mode, datetime.now(UTC)))

    async def give_feedback(self, event_id: int, answer: Feedback | None) -> Event:
        async with self._database.write() as session:
            return await feedback.give_feedback(session, event_id, answer)
