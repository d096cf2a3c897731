"""Works out whom an alarm would reach, and which rules and expected visits can never apply."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.alerts import Alerting, Channel, Rule
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.home import Home
from hearthwatch.domain.household import ExpectedVisit, Household
from hearthwatch.domain.risk import Level
from hearthwatch.domain.text import listed
from hearthwatch.domain.zones import Zone, ZoneKind, can_hold_someone
from hearthwatch.store.repositories.cameras import list_cameras
from hearthwatch.store.repositories.channels import list_channels
from hearthwatch.store.repositories.household import load_household
from hearthwatch.store.repositories.outbox import ALERTING
from hearthwatch.store.repositories.preferences import HOME


class Reach(FrozenModel):
    """The channels that a high alarm from one camera would go to, and what limits that."""

    channels: tuple[str, ...]
    why_not: str | None


@dataclass(frozen=True)
class Setup:
    """The owner's cameras, channels, rules and household, detached from the database."""

    cameras: Mapping[int, Camera]
    channels: Mapping[int, Channel]
    alerting: Alerting
    home: Home
    household: Household

    def channels_of(self, rule: Rule) -> list[Channel]:
        """Return the enabled channels that the rule sends to."""
        return [each for each in self.channels.values() if each.enabled and rule.reaches(each.id)]

    def audience(self, camera: Camera, now: datetime) -> list[Channel]:
        """Return the enabled channels that may hear of the camera."""
        return [each for each in self.channels.values() if each.takes(camera, now)]

    def cameras_of(self, rule: Rule) -> list[Camera]:
        return [each for each in self.cameras.values() if rule.covers_camera(each.id)]


async def load_setup(session: AsyncSession) -> Setup:
    """Load all that decides where alerts go."""
    return Setup(
        {camera.id: camera for camera in await list_cameras(session)},
        {channel.id: channel for channel in await list_channels(session)},
        await ALERTING.load(session),
        await HOME.load(session),
        await load_household(session),
    )


async def alarm_reach(session: AsyncSession, camera: Camera, now: datetime) -> Reach:
    """Return whom a high alarm from this camera would reach now."""
    return reach_of(await load_setup(session), camera, now)


async def unreachable_rules(session: AsyncSession) -> list[str]:
    """Return a sentence for each rule or expected visit that can never apply or reaches nobody.

    A home with no channel at all is still being set up, so its rules are not reported for reaching nobody.
    """
    return list(setup_problems(await load_setup(session)))


def reach_of(setup: Setup, camera: Camera, now: datetime) -> Reach:
    """Return whom a high alarm from this camera would reach now, under this setup."""
    mode, local = setup.home.mode_now(now), setup.home.local(now)
    for_camera = alarm_rules(setup, camera)
    in_mode = [rule for rule in for_camera if rule.covers_mode(mode)]
    in_force = [rule for rule in in_mode if rule.applies(camera.id, mode, local)]
    enabled = {each.id: each for rule in in_force for each in setup.channels_of(rule)}.values()
    allowed = [each for each in enabled if each.takes(camera, now)]
    channels = [each for each in allowed if not setup.alerting.is_snoozed(camera.id, now, each)]
    obstacles = [
        (not setup.channels, "no channel is set up"),
        (not any(each.enabled for each in setup.channels.values()), "every channel is switched off"),
        (not for_camera, "no rule sends its high alarms"),
        (not in_mode, f"no rule sends its high alarms in the mode {mode}"),
        (not in_force, "no rule sends its high alarms at this hour"),
        (not enabled, "the channels of its rules are switched off or removed"),
        (not allowed, "its rules send only to people who may not see it, or no longer"),
        (not channels, "its alerts are snoozed"),
    ]
    if cause := next((cause for is_so, cause in obstacles if is_so), None):
        return Reach(channels=(), why_not=f"An alarm from {camera.name} would reach nobody: {cause}")
    names = [each.name for each in channels]
    working = [
        rule for rule in in_force if any(rule.reaches(each.id) and not each.problem for each in channels)
    ]
    why_not = None
    if not working:
        why_not = f"An alarm from {camera.name} would go only to {listed(names)}, where the last alert failed"
    elif all(rule.zones for rule in working):
        zones = dict.fromkeys(zone.name for rule in working for zone in _live_zones(rule, camera))
        why_not = f"An alarm from {camera.name} is sent only for someone in {listed(list(zones))}"
    return Reach(channels=tuple(names), why_not=why_not)


def setup_problems(setup: Setup) -> Iterator[str]:
    """Yield a sentence for each rule or expected visit that can never apply or reaches nobody."""
    rules = setup.alerting.rules
    if setup.channels and not any(each.enabled for each in setup.channels.values()):
        yield "Every channel is switched off, so alerts reach nobody"
    if not any(rule.on == "risk" for rule in rules):
        yield "There is no rule for risky events, so no alarm is sent"
    for number, rule in enumerate(rules, 1):
        if problem := rule_problem(setup, rule):
            yield f"{rule_title(number, rule)} {problem}"
    for visit in setup.household.visits.values():
        if problem := visit_problem(setup, visit):
            yield f"The expected visit {visit.name} {problem}"


def rule_title(number: int, rule: Rule) -> str:
    """Name a rule by its place in the list and by what it alerts on."""
    subjects = {
        "risk": "critical events"
        if rule.min_level is Level.CRITICAL
        else f"{rule.min_level} events and above",
        "tampering": "tampering",
        "offline": "a camera offline",
        "at_door": "someone at the door",
        "parcel": "a parcel left",
        "vehicle": "a vehicle",
        "ring": "a ring",
        "member_home": "a member home",
    }
    return f"Rule {number} ({subjects[rule.on]})"


def rule_problem(setup: Setup, rule: Rule) -> str | None:
    """Say why a rule cannot do what it says, in words that follow its title."""
    cameras = setup.cameras_of(rule)
    if rule.camera_ids and not cameras:
        return "never applies: its camera has been removed"
    if rule.channel_ids and not setup.channels_of(rule):
        off = [each.name for each in setup.channels.values() if rule.reaches(each.id)]
        if not off:
            return "reaches nobody: its channel has been removed"
        return f"reaches nobody: {listed(off)} {'is' if len(off) == 1 else 'are'} switched off"
    has_entry = any(zone.kind is ZoneKind.ENTRY for camera in cameras for zone in camera.zones)
    if rule.on in ("at_door", "parcel") and not has_entry:
        return "never applies: none of its cameras has an entry zone"
    if rule.on != "risk":
        return None
    drawn = {zone.name.casefold() for camera in cameras for zone in camera.zones if rule.covers_zone(zone)}
    live = {zone.name.casefold() for camera in cameras for zone in _live_zones(rule, camera)}
    causes = [
        f"the zone {name} is ignored, or covered by other zones"
        if name.casefold() in drawn
        else f"none of its cameras has the zone {name}"
        for name in rule.zones
        if name.casefold() not in live
    ]
    return f"{'applies only in part' if live else 'never applies'}: {listed(causes)}" if causes else None


def visit_problem(setup: Setup, visit: ExpectedVisit) -> str | None:
    """Say why an expected visit can never apply, in words that follow its name."""
    if not visit.hours.days:
        return "never applies: it is on no day"
    if visit.camera_ids and setup.cameras.keys().isdisjoint(visit.camera_ids):
        return "never applies: its camera has been removed"
    return None


def alarm_rules(setup: Setup, camera: Camera) -> list[Rule]:
    """Return the rules that match a high alarm from this camera, in some zone and at some time."""
    return [
        rule
        for rule in setup.alerting.rules
        if rule.on == "risk"
        and rule.min_level is not Level.CRITICAL
        and rule.covers_camera(camera.id)
        and (not rule.zones or _live_zones(rule, camera))
    ]


def _live_zones(rule: Rule, camera: Camera) -> list[Zone]:
    return [zone for zone in camera.zones if rule.covers_zone(zone) and can_hold_someone(zone, camera.zones)]
