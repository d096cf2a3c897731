"""Writes the recap's lines on gaps in watching and on the self-test."""

from collections.abc import Collection
from datetime import UTC, datetime

from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.gaps import GapCause, SharedGap, shared_gaps
from hearthwatch.domain.home import Home
from hearthwatch.domain.text import counted
from hearthwatch.store.repositories.gaps import gaps_between
from hearthwatch.store.repositories.preferences import SELF_TEST

GAPS_IN_WORDS = 5


class Watching(FrozenModel):
    """Whether the house was watched during a period."""

    gaps: list[SharedGap] = []
    self_test: str | None = None
    """The result of a self-test in the period, in one line."""

    def sentences(self) -> list[str]:
        told = [gap.text for gap in self.gaps[:GAPS_IN_WORDS]]
        if more := len(self.gaps) - len(told):
            told.append(f"The recap page lists {counted(more, 'more gap')}.")
        return [*told, *filter(None, [self.self_test])]


async def load_watching(
    session: AsyncSession, home: Home, since: datetime, until: datetime, camera_ids: Collection[int] | None
) -> Watching:
    """Load a period's gaps and self-test. Cameras switched off before the period are left out."""
    now = datetime.now(UTC)
    gaps = [
        gap
        for gap in await gaps_between(session, since, until, now)
        if gap.since >= since or gap.causes[0] is not GapCause.SWITCHED_OFF
        if camera_ids is None or gap.camera_id in camera_ids
    ]
    result = (await SELF_TEST.load(session)).last
    if result and result.unreached and camera_ids is not None:  # Its sentence may name any camera.
        result = None
    line = result.sentence(home) if result and since <= result.at <= until else None
    return Watching(gaps=shared_gaps(gaps, home, now), self_test=line)
