"""Sums up a day's events in a few sentences, and sends that as the daily recap."""

from collections import Counter
from collections.abc import Collection
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from pydantic import Field
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.alerts.system_notices import notify_all
from hearthwatch.alerts.watching import Watching, load_watching
from hearthwatch.domain.alerts import Alert, AlertKind
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.events import Event, Feedback
from hearthwatch.domain.gaps import GapCause
from hearthwatch.domain.home import Home
from hearthwatch.domain.risk import Level
from hearthwatch.domain.text import counted, listed
from hearthwatch.store.db.database import Database, acquire_write_lock
from hearthwatch.store.repositories.outbox import ALERTING, alerts_between, last_alert
from hearthwatch.store.repositories.preferences import HOME, SELF_TEST
from hearthwatch.store.repositories.timeline import activity, count_dismissed, riskiest

HIGHLIGHTS = 6
TOLD_IN_WORDS = 3  # So many incidents get a line. Every alarm gets one in any case.
MAX_LINES = 200
MAX_LINES_SENT = 6  # Pushover takes 1,024 characters, and the gaps come after these lines.
# A machine that was off at the chosen hour sends the recap late, but not in the middle of the night.
AT_MOST_LATE = timedelta(hours=2)


class Recap(FrozenModel):
    """A summary of the events in a period."""

    since: datetime
    until: datetime
    headline: str
    sentences: list[str]
    counts: dict[Level, int]
    highlights: list[Event] = Field(description="Every alarm, and the worst event of the riskiest incidents.")
    watching: Watching


async def build_day_recap(
    session: AsyncSession, day: date | None, camera_ids: Collection[int] | None = None
) -> Recap:
    """Build the recap of a local day, by default today, for some cameras or with None for all."""
    home = await HOME.load(session)
    day = day or home.local(datetime.now(UTC)).date()
    start = datetime.combine(day, time(), ZoneInfo(home.time_zone))
    return await _recap(session, home, start, start + timedelta(days=1), MAX_LINES, camera_ids)


async def send_recap_when_due(database: Database) -> None:
    """Queue the recap of the last 24 hours once its time has come, at most once a day."""
    async with database.read() as session:
        hour, home = (await ALERTING.load(session)).recap_at, await HOME.load(session)
    if hour is None:
        return
    now = home.local(datetime.now(UTC))
    due = datetime.combine(now.date() - timedelta(days=now.time() < hour), hour, now.tzinfo)
    if now - due > AT_MOST_LATE:
        return
    async with database.read() as session:
        if await last_alert(session, thread := f"recap-{due:%Y-%m-%d}"):
            return
        recap = await _recap(session, home, due - timedelta(days=1), now, MAX_LINES_SENT)
    async with database.write() as session:
        await acquire_write_lock(session)
        if await last_alert(session, thread):
            return
        alert = Alert(
            thread=thread,
            kind=AlertKind.RECAP,
            at=now.astimezone(UTC),
            title=f"The last 24 hours: {recap.headline.lower()}",
            body=" ".join((*recap.sentences, *recap.watching.sentences())),
            event_id=recap.highlights[0].id if recap.highlights else None,
        )
        await notify_all(session, alert)


async def _recap(
    session: AsyncSession,
    home: Home,
    since: datetime,
    until: datetime,
    max_lines: int,
    camera_ids: Collection[int] | None = None,
) -> Recap:
    levels = [(home.local(at), level) for at, level in await activity(session, since, until, camera_ids)]
    counts = Counter(level for _, level in levels)
    events, alarm_count = await riskiest(session, since, until, camera_ids, limit=MAX_LINES)
    by_incident: dict[int | None, Event] = {}
    for event in events:
        by_incident.setdefault(event.incident_id, event)
    leads = list(by_incident.values())
    notable = [event for event in leads if _is_alarm(event) or event.risk_level is not Level.LOW]
    told = [event for event in events if _is_alarm(event) or event in notable[:TOLD_IN_WORDS]][:max_lines]
    watching = await load_watching(session, home, since, until, camera_ids)
    in_gaps = {camera_id for gap in watching.gaps for camera_id in gap.camera_ids}
    outages = await alerts_between(session, AlertKind.OFFLINE, since, until)
    outages = [each for each in outages if camera_ids is None or each.camera_id in camera_ids]
    cameras = list(dict.fromkeys(each.camera or "" for each in outages if each.camera_id not in in_gaps))
    sentences = [_overview(counts, is_calm=not notable), *(_line(event, home) for event in told)]
    if alarm_count > len(told):
        sentences.append(f"The timeline has {counted(alarm_count - len(told), 'more alarm')}.")
    if dismissed := await count_dismissed(session, since, until, camera_ids):
        sentences.append(f"You marked {counted(dismissed, 'event')} as a false alarm or as your own.")
    if len(levels) >= 10:
        hour, _ = Counter(at.hour for at, _ in levels).most_common(1)[0]
        sentences.append(f"The busiest hour began at {hour:02}:00.")
    if cameras:
        sentences.append(f"{listed(cameras)} went offline, so something may have been missed.")
    return Recap(
        since=since.astimezone(UTC),
        until=until.astimezone(UTC),
        headline=f"{counted(len(notable), 'incident')} worth a look"
        if notable
        else await _calm_headline(session, watching, had_outage=bool(cameras)),
        sentences=sentences,
        counts={level: counts[level] for level in Level},
        highlights=[event for event in events if _is_alarm(event) or event in leads[:HIGHLIGHTS]],
        watching=watching,
    )


async def _calm_headline(session: AsyncSession, watching: Watching, *, had_outage: bool) -> str:
    """Word the headline of a period with nothing to look at, which is all clear only if it was watched."""
    if had_outage or any(set(gap.causes) != {GapCause.SWITCHED_OFF} for gap in watching.gaps):
        return "Nothing unusual was seen, but there were gaps"
    last = (await SELF_TEST.load(session)).last
    if watching.self_test and last and not last.passed:
        return "Nothing unusual was seen, but the self-test failed"
    return "Nothing unusual was seen"


def _is_alarm(event: Event) -> bool:
    return event.risk_level.is_alarming or event.feedback is Feedback.MORE_SERIOUS


def _line(event: Event, home: Home) -> str:
    marked = " You marked it as more serious." if event.feedback is Feedback.MORE_SERIOUS else ""
    return f"{home.local(event.started_at):%H:%M}, {event.camera}: {event.summary.rstrip('.')}.{marked}"


def _overview(counts: Counter[Level], *, is_calm: bool) -> str:
    if not counts:
        return "No events were recorded."
    if is_calm and set(counts) == {Level.LOW}:
        return f"{counted(counts.total(), 'event')} of low risk, and nothing else."
    shares = [f"{counts[level]} {level}" for level in reversed(Level) if counts[level]]
    return f"{counted(counts.total(), 'event')}: {listed(shares)}."
