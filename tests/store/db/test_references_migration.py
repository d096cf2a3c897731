"""Rules and hours as earlier releases stored them are mended."""

from contextlib import aclosing

from sqlalchemy import insert

from hearthwatch.alerts.reach import load_setup, setup_problems
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.storage_factory import create_database, make_private
from hearthwatch.store.db.migrate import migrate
from hearthwatch.store.tables.alerts import ChannelRow
from hearthwatch.store.tables.core import CameraRow, HouseholdRow, PreferenceRow
from tests.support.product import settings_for

NO_DAY = {"start": "22:00:00", "end": "06:00:00", "days": []}
ANY = {"on": "risk", "camera_ids": [], "zones": [], "hours": None, "channel_ids": []}
RULES = [
    ANY | {"zones": ["drive"], "camera_ids": [2, 3], "channel_ids": [1, 9]},
    ANY | {"zones": ["Drive", "Renamed"], "hours": NO_DAY, "channel_ids": [9]},
]


async def test_rules_get_zone_ids_and_lose_what_is_gone(database_url):
    settings = settings_for(database_url=database_url)
    make_private(settings.data_dir)
    camera = {
        "url": "",
        "loop": False,
        "enabled": False,
        "note": "",
        "zones": [{"name": "Drive", "kind": "yard"}],
    }
    rows = [
        *((CameraRow, camera | {"name": f"{number}", "listed": number != 3}) for number in (1, 2, 3)),
        (ChannelRow, {"setup": {"name": "Phone", "url": "http://127.0.0.1:9"}, "enabled": True}),
        (PreferenceRow, {"name": "alerting", "value": {"rules": RULES}}),
        (PreferenceRow, {"name": "home", "value": {"quiet_hours": NO_DAY, "away_schedule": [NO_DAY]}}),
        (HouseholdRow, {"kind": "visit", "entry": {"name": "Cleaner", "hours": NO_DAY}}),
    ]
    async with aclosing(create_database(settings)) as database:
        await migrate(database, to="0011")
        async with database.write() as session:
            for table, row in rows:
                await session.execute(insert(table).values(row))
    async with Container(settings) as container, container.database.read() as session:
        setup = await load_setup(session)
    (first, second), ids = setup.alerting.rules, tuple(each.zones[0].id for each in setup.cameras.values())
    assert len(set(filter(None, ids))) == 2
    assert (first.zone_ids, first.camera_ids, first.channel_ids) == (ids[1:], (2,), (1,))
    assert (second.zone_ids, len(second.hours.days), second.channel_ids) == (ids, 7, ())
    assert (setup.home.quiet_hours, setup.home.away_schedule) == (None, ())
    assert list(setup_problems(setup)) == [
        "Rule 2 (high events and above) applies only in part: none of its cameras has the zone Renamed",
        "The expected visit Cleaner never applies: it is on no day",
    ]
