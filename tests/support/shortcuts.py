"""Spares each test the set-up work whose result is always the same. Child processes still do all of it."""

from difflib import get_close_matches
from functools import cache

import pytest

from hearthwatch.runtime import storage_factory
from hearthwatch.runtime.config import loader
from hearthwatch.store.db.migrate import migrate


@pytest.fixture(scope="session", autouse=True)
def _shortcuts():
    migrated = []

    async def migrate_or_copy(database, **options):
        """A new SQLite database is migrated once, and copied after that: it takes longer than most tests."""
        is_new = database.file and not database.file.stat().st_size
        if is_new and migrated:
            database.file.write_bytes(migrated[0])
        await migrate(database, **options)
        if is_new and not migrated:
            await database.engine.dispose()  # The last connection empties the log into the file.
            migrated.append(database.file.read_bytes())

    @cache
    def close_matches(name, variables, *limits):
        return get_close_matches(name, variables, *limits)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(storage_factory, "migrate", migrate_or_copy)
        patch.setattr(
            loader,
            "get_close_matches",
            lambda name, among, *rest: close_matches(name, frozenset(among), *rest),
        )
        yield
