"""Zones get ids, by which rules refer to them, and rules and hours that could never apply are mended.

Events note when they were reviewed and under what circumstances they were judged. Channels note whose they
are, and when the owner heard them ring.
"""

from typing import Any
from uuid import uuid4

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"

cameras = sa.table(
    "cameras", sa.column("id"), sa.column("zones", sa.JSON()), sa.column("listed", sa.Boolean())
)
channels = sa.table("channels", sa.column("id"))
preferences = sa.table("preferences", sa.column("name"), sa.column("value", sa.JSON()))
events = sa.table("events", sa.column("feedback"), sa.column("ended_at"), sa.column("reviewed_at"))


def upgrade() -> None:
    op.add_column("events", sa.Column("reviewed_at", sa.DateTime()))
    op.add_column("events", sa.Column("circumstances", sa.JSON()))
    op.create_index("ix_events_reviewed_at", "events", ["reviewed_at"])
    op.add_column("channels", sa.Column("recipient", sa.Text()))
    op.add_column("channels", sa.Column("confirmed_at", sa.DateTime()))
    op.execute(events.update().where(events.c.feedback.is_not(None)).values(reviewed_at=events.c.ended_at))

    connection = op.get_bind()
    zones = {}
    for camera_id, drawn in connection.execute(
        sa.select(cameras.c.id, cameras.c.zones).where(cameras.c.listed)
    ).all():
        zones[camera_id] = [zone | {"id": uuid4().hex[:12]} for zone in drawn]
        connection.execute(cameras.update().where(cameras.c.id == camera_id).values(zones=zones[camera_id]))
    channel_ids = set(connection.scalars(sa.select(channels.c.id)))
    for name, value in connection.execute(sa.select(preferences)).all():
        if name == "alerting" and "rules" in value:
            value["rules"] = [_mended_rule(rule, zones, channel_ids) for rule in value["rules"]]
        elif name == "home":
            _drop_hours_on_no_day(value)
        else:
            continue
        connection.execute(preferences.update().where(preferences.c.name == name).values(value=value))


def _mended_rule(rule: dict[str, Any], zones: dict[int, list[Any]], channel_ids: set[int]) -> dict[str, Any]:
    names, camera_ids = {name.casefold() for name in rule["zones"]}, rule["camera_ids"]
    own = [zone for key, drawn in zones.items() if key in camera_ids or not camera_ids for zone in drawn]
    return rule | {
        "zone_ids": [zone["id"] for zone in own if zone["name"].casefold() in names],
        "camera_ids": [each for each in camera_ids if each in zones] or camera_ids,
        "channel_ids": [each for each in rule["channel_ids"] if each in channel_ids],
    }


def _drop_hours_on_no_day(home: dict[str, Any]) -> None:
    """They never held, so the mode and the scores stay as they were."""
    if home.get("quiet_hours") and not home["quiet_hours"]["days"]:
        home["quiet_hours"] = None
    home["away_schedule"] = [hours for hours in home.get("away_schedule", ()) if hours["days"]]
