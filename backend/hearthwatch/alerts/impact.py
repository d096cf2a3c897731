"""Says what depends on a camera, zone, channel or setting, before it is changed or removed."""

from collections.abc import Iterator
from dataclasses import replace

from pydantic import Field

from hearthwatch.alerts.reach import Setup, alarm_rules, rule_title, setup_problems
from hearthwatch.domain.alerts import MAX_RULES, Channel, Rule
from hearthwatch.domain.base import FrozenModel, Id
from hearthwatch.domain.cameras import MAX_ZONES, Camera
from hearthwatch.domain.errors import NotFoundError
from hearthwatch.domain.home import Hours, Mode, TimeZone
from hearthwatch.domain.retention import Retention
from hearthwatch.domain.rule_edits import after_camera_edit, checked_rules, without_channel
from hearthwatch.domain.text import counted, listed
from hearthwatch.domain.zones import Zone, identified


class ProposedChange(FrozenModel):
    """A change that has not been made yet. Naming only a camera or a channel stands for editing it."""

    camera_id: Id | None = None
    channel_id: Id | None = None
    remove: bool = False
    switch_off: bool = False
    zones: tuple[Zone, ...] | None = Field(None, max_length=MAX_ZONES, description="The camera's new zones.")
    rules: tuple[Rule, ...] | None = Field(None, max_length=MAX_RULES)
    time_zone: TimeZone | None = None
    away_schedule: tuple[Hours, ...] | None = Field(None, max_length=50)
    retention: Retention | None = None


def impact_of(change: ProposedChange, setup: Setup) -> list[str]:
    """Return a sentence for each thing that depends on the change. Raises NotFoundError and InputError."""
    after, sentences = _applied(change, setup), list(_on_the_clock(change, setup))
    known = set(setup_problems(setup))
    # Other rules may have moved up the list, so a problem is known by its words and not by its rule's number.
    causes = {problem.partition(" (")[2] or problem for problem in known}
    problems = [each for each in setup_problems(after) if (each.partition(" (")[2] or each) not in causes]
    if change.camera_id is not None and change.zones is not None:
        sentences += _on_zones(setup.cameras[change.camera_id], setup, after, problems)
    elif change.camera_id is not None:
        sentences += _on_camera(setup.cameras[change.camera_id], change, setup, problems)
    if change.channel_id is not None:
        sentences += _on_channel(setup.channels[change.channel_id], change, setup, problems)
    sentences += [f"After this, {problem[0].lower()}{problem[1:]}" for problem in problems]
    return [f"{sentence}." for sentence in (*sentences, *_lost_cover(setup, after))]


def _applied(change: ProposedChange, setup: Setup) -> Setup:
    cameras, channels, alerting = dict(setup.cameras), dict(setup.channels), setup.alerting
    if change.camera_id is not None:
        if (camera := cameras.get(change.camera_id)) is None:
            raise NotFoundError(f"There is no camera {change.camera_id}")
        if change.remove:
            del cameras[camera.id]
        elif change.zones is not None:
            cameras[camera.id] = camera.model_copy(update={"zones": identified(change.zones, camera.zones)})
        alerting = after_camera_edit(alerting, setup.cameras, cameras)
    if change.channel_id is not None:
        if (channel := channels.get(change.channel_id)) is None:
            raise NotFoundError(f"There is no channel {change.channel_id}")
        if change.remove:
            del channels[channel.id]
            alerting = without_channel(alerting, channel.id)
        elif change.switch_off:
            channels[channel.id] = channel.model_copy(update={"enabled": False})
    if change.rules is not None:
        rules = checked_rules(change.rules, alerting.rules, cameras, channels)
        alerting = alerting.model_copy(update={"rules": rules})
    return replace(setup, cameras=cameras, channels=channels, alerting=alerting)


def _titled(setup: Setup) -> list[tuple[str, Rule]]:
    return [(rule_title(number, rule), rule) for number, rule in enumerate(setup.alerting.rules, 1)]


def _is_among(title: str, problems: list[str]) -> bool:
    return any(problem.startswith(f"{title} ") for problem in problems)


def _on_zones(camera: Camera, setup: Setup, after: Setup, problems: list[str]) -> Iterator[str]:
    old = {zone.id: zone for zone in camera.zones}
    new = after.cameras[camera.id].zones if camera.id in after.cameras else ()
    for zone in (old[gone] for gone in old.keys() - {each.id for each in new}):
        users = [
            f"The routine {each.name}"
            for each in setup.household.routines.values()
            if zone.id in each.zone_ids
        ]
        users += ["Night mode"] * (zone.id in (setup.home.night_zone_ids or ()))
        yield from (f"{title} refers to the zone {zone.name}, which will be gone" for title in users)
    for (title, rule), (_, changed) in zip(_titled(setup), _titled(after), strict=False):
        if rule.on != "risk":
            continue
        for zone in filter(changed.covers_zone, new):
            was = old.get(zone.id)
            if was is None or not rule.covers_zone(was):
                yield f"{title} will also apply in the zone {zone.name} of {camera.name}"
            elif was != zone:
                renamed = f" as {zone.name}" if zone.name != was.name else ""
                yield f"{title} refers to the zone {was.name}, and will follow it{renamed}"
        for zone in filter(rule.covers_zone, camera.zones):
            if zone.id not in {each.id for each in new} and not _is_among(title, problems):
                yield f"{title} refers to the zone {zone.name}, which will be gone"


def _on_camera(camera: Camera, change: ProposedChange, setup: Setup, problems: list[str]) -> Iterator[str]:
    dependents = [
        title
        for title, rule in _titled(setup)
        if camera.id in rule.camera_ids or (rule.on == "risk" and any(map(rule.covers_zone, camera.zones)))
    ]
    dependents += [
        f"The expected visit {visit.name}"
        for visit in setup.household.visits.values()
        if camera.id in visit.camera_ids
    ]
    dependents += [
        f"The {kind} {entry.name}"
        for kind, entries in (("routine", setup.household.routines), ("sensor", setup.household.sensors))
        for entry in entries.values()
        if entry.camera_id == camera.id
    ]
    if any(zone.id in (setup.home.night_zone_ids or ()) for zone in camera.zones):
        dependents.append("Night mode")
    yield from (f"{title} refers to {camera.name}" for title in dependents if not _is_among(title, problems))
    if change.remove and any(snooze.camera_id == camera.id for snooze in setup.alerting.snoozes):
        yield f"{camera.name} is snoozed, and that ends with it"
    if camera.questions and (change.remove or change.switch_off):
        yield f"Its {counted(len(camera.questions), 'question')} will no longer be asked"


def _on_channel(channel: Channel, change: ProposedChange, setup: Setup, problems: list[str]) -> Iterator[str]:
    for title, rule in _titled(setup):
        if change.remove and set(rule.channel_ids) == {channel.id}:
            yield f"{title} sends only to {channel.name}, and will send to every channel"
        elif channel.id in rule.channel_ids and not _is_among(title, problems):
            yield f"{title} sends to {channel.name}"
    if change.remove and len(setup.channels) == 1:
        yield f"{channel.name} is the only channel, so alerts will reach nobody"
    if setup.alerting.recap_at and channel.enabled:
        yield f"The daily recap goes to {channel.name}"


def _on_the_clock(change: ProposedChange, setup: Setup) -> Iterator[str]:
    if change.time_zone not in (None, setup.home.time_zone):
        timed = [title for title, rule in _titled(setup) if rule.hours]
        timed += [f"The expected visit {visit.name}" for visit in setup.household.visits.values()]
        timed += ["The away schedule"] if setup.home.away_schedule else []
        timed += ["The night schedule"] if setup.home.night_schedule else []
        timed += [f"The routine {routine.name}" for routine in setup.household.routines.values()]
        yield from (f"{title} keeps its hours, on the clock of {change.time_zone}" for title in timed)
    if change.away_schedule not in (None, setup.home.away_schedule):
        for title, rule in _titled(setup):
            if rule.covers_mode(Mode.HOME) != rule.covers_mode(Mode.AWAY):
                when = "while you are away" if Mode.AWAY in rule.modes else "while you are at home"
                yield f"{title} applies only {when}, which this schedule decides"


def _lost_cover(setup: Setup, after: Setup) -> Iterator[str]:
    """Name the cameras that will lose their last rule for alarms, tampering or outages."""
    if not any(channel.enabled for channel in after.channels.values()):
        return
    for trigger, sentence in (
        ("risk", "No rule will send the high alarms of {}"),
        ("tampering", "No rule will report tampering with {}"),
        ("offline", "No rule will report an outage of {}"),
    ):
        names = [
            camera.name
            for camera in after.cameras.values()
            if _is_covered(setup, setup.cameras[camera.id], trigger)
            and not _is_covered(after, camera, trigger)
        ]
        if names:
            yield sentence.format(listed(names))


def _is_covered(setup: Setup, camera: Camera, trigger: str) -> bool:
    others = [rule for rule in setup.alerting.rules if rule.on == trigger and rule.covers_camera(camera.id)]
    return any(map(setup.channels_of, alarm_rules(setup, camera) if trigger == "risk" else others))
