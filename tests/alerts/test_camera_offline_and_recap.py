from datetime import UTC, date, datetime, time, timedelta

import time_machine

from hearthwatch.alerts import camera_offline
from hearthwatch.alerts.recap import build_day_recap, send_recap_when_due
from hearthwatch.domain.cameras import CameraSetup, CameraStatus
from hearthwatch.domain.gaps import Gap
from hearthwatch.store.repositories import cameras
from hearthwatch.store.repositories.gaps import add_gaps
from hearthwatch.store.repositories.preferences import HOME
from tests.alerts.test_rules import alerts, snooze, with_channels
from tests.support.visits import NIGHT, NOON, add_camera, analysed, at_the_car


async def watched_camera(container):
    async with container.database.write() as session:
        return await cameras.add_camera(session, CameraSetup(name="Porch", url="porch.mp4"))


def status(condition, **more):
    problem = "It refused the password"
    return {1: CameraStatus(condition=condition, since=datetime.now(UTC), problem=problem, **more)}


class Watch:
    """Two processes' monitors, on a clock that the test moves."""

    def __init__(self, container):
        self._container, self._now_s = container, 0
        self._monitors = [
            camera_offline.OfflineMonitor(container.database, lambda: self._now_s) for _ in range(2)
        ]

    async def told_after(self, seconds, statuses, complete=True):
        for step_s in (0, seconds):
            self._now_s += step_s
            for monitor in self._monitors:
                await monitor.check(statuses, complete=complete)
        return [alert.title for alert in await alerts(self._container)]


async def test_the_wait_for_a_first_key_frame_is_no_outage(container):
    await with_channels(container)
    await watched_camera(container)
    told_after = Watch(container).told_after
    assert await told_after(45, status("connecting")) == []
    assert await told_after(30, {1: CameraStatus(condition="connecting", since=NOON)}) == ["Porch is offline"]


async def test_a_camera_that_is_off_or_private_is_neither_offline_nor_back(container):
    await with_channels(container)
    await watched_camera(container)
    told_after = Watch(container).told_after
    assert await told_after(99, status("off")) == []
    assert await told_after(30, status("offline")) == ["Porch is offline"]
    assert await told_after(99, status("private")) == ["Porch is offline"]


async def test_an_outage_is_told_once_by_two_processes_and_so_is_its_end(container):
    await with_channels(container)
    await watched_camera(container)
    told_after = Watch(container).told_after
    assert await told_after(29, status("offline")) == [], "a hiccup is no outage"
    assert await told_after(99, {}, complete=False) == [], "with Redis away, another process may have it"
    assert await told_after(30, status("offline")) == ["Porch is offline"]
    assert (
        await told_after(59, status("ok")) == await told_after(30, status("offline")) == ["Porch is offline"]
    )
    assert await told_after(60, status("ok")) == ["Porch is offline", "Porch is back"]
    await told_after(30, {})
    assert [alert.body for alert in await alerts(container)][::2] == [
        "It refused the password",
        camera_offline._UNWATCHED,
    ]


async def test_an_unreliable_camera_is_told_once_and_again_only_when_it_is_gone_or_back(container):
    await with_channels(container)
    await watched_camera(container)
    told_after = Watch(container).told_after
    for _ in range(3):
        await told_after(70, status("ok", lost_share=0.8))
        assert await told_after(40, status("offline", lost_share=0.8)) == ["Porch is unreliable"]
    assert "80% of the last minutes" in (await alerts(container))[0].body
    assert (await told_after(30, status("offline")))[1:] == ["Porch is offline"]
    assert (await told_after(99, status("ok", lost_share=0.5)))[1:] == ["Porch is offline"]
    assert (await told_after(60, status("ok")))[2:] == ["Porch is back"]


async def test_the_alert_that_a_camera_is_back_says_from_when_to_when(container):
    await with_channels(container)
    camera = await watched_camera(container)
    told_after = Watch(container).told_after
    await told_after(30, status("offline"))
    since, until = NIGHT, datetime.now(UTC)
    async with container.database.write() as session:
        await add_gaps(
            session, [Gap(camera_id=camera.id, camera="Porch", since=since, until=until, causes=("offline",))]
        )
    await told_after(60, status("ok"))
    span = f"from Tue 13 Jan, 02:00 to {until:%a %d %b, %H:%M}"
    assert (await alerts(container))[-1].body.endswith(f"Porch was not watched {span}: there was no picture.")


async def test_an_outage_that_outlasts_a_snooze_is_told_then(container):
    await with_channels(container, **snooze(None, 0, 30))
    await watched_camera(container)
    watch = Watch(container)
    await watch.told_after(30, status("frozen"))
    assert [alert.deliveries for alert in await alerts(container)] == [[]]
    await with_channels(container, 0, snoozes=())
    await watch.told_after(1, status("frozen"))
    assert len((await alerts(container))[-1].deliveries) == 1
    async with container.database.read() as session:
        recap = await build_day_recap(session, None)
    assert recap.sentences == [
        "No events were recorded.",
        "Porch went offline, so something may have been missed.",
    ]


async def test_the_recap_tells_the_local_day(container_on_both):
    container = container_on_both
    camera = await add_camera(container)
    prowler = await analysed(container, camera, NIGHT, *at_the_car())
    for hours in (0, 1, 11.5):
        await analysed(container, camera, NOON + timedelta(hours=hours))
    async with container.database.write() as session:
        await HOME.change(session, lambda home: home.model_copy(update={"time_zone": "Europe/Berlin"}))
        recap, next_day = [await build_day_recap(session, date(2026, 1, day)) for day in (13, 14)]
    assert recap.headline == "1 incident worth a look"
    assert recap.sentences == [
        "3 events: 1 high and 2 low.",
        f"03:00, Driveway: {prowler.summary.rstrip('.')}.",
    ]
    assert recap.highlights[0].id == prowler.id
    assert sum(next_day.counts.values()) == 1


async def test_the_recap_is_sent_once_a_day_even_when_its_hour_comes_twice(container):
    await with_channels(container, recap_at=time(1, 30))
    async with container.database.write() as session:
        await HOME.change(session, lambda home: home.model_copy(update={"time_zone": "Europe/London"}))
    first_half_past_one = datetime(2026, 10, 25, 0, 30, tzinfo=UTC)
    sent = []
    for minutes in (-1, 0, 45, 61, 600, 25 * 60):
        with time_machine.travel(first_half_past_one + timedelta(minutes=minutes)):
            await send_recap_when_due(container.database)
        sent.append(len(await alerts(container)))
    assert sent == [0, 1, 1, 1, 1, 2]
