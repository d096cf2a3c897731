"""Keeps alert rules pointing at the same zones, cameras and channels while those are edited."""

from collections.abc import Collection, Mapping, Sequence

from hearthwatch.domain.alerts import Alerting, Rule
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.errors import InputError
from hearthwatch.domain.zones import Zone

Cameras = Mapping[int, Camera]


def after_camera_edit(alerting: Alerting, before: Cameras, after: Cameras) -> Alerting:
    """Return the rules and snoozes as they are once cameras or their zones have changed."""
    rules = [
        _following_zones(rule, before, after).model_copy(
            update={"camera_ids": surviving(rule.camera_ids, after)}
        )
        for rule in alerting.rules
    ]
    snoozes = [each for each in alerting.snoozes if each.camera_id is None or each.camera_id in after]
    return alerting.model_copy(update={"rules": tuple(rules), "snoozes": tuple(snoozes)})


def without_channel(alerting: Alerting, channel_id: int) -> Alerting:
    """Take a removed channel out of the rules. A rule that had no other sends to every channel."""
    rules = [
        rule.model_copy(
            update={"channel_ids": tuple(each for each in rule.channel_ids if each != channel_id)}
        )
        for rule in alerting.rules
    ]
    return alerting.model_copy(update={"rules": tuple(rules)})


def without_snoozes_of(alerting: Alerting, account_id: int) -> Alerting:
    """Drop the snoozes of an account that has been removed."""
    snoozes = tuple(each for each in alerting.snoozes if each.account_id != account_id)
    return alerting.model_copy(update={"snoozes": snoozes})


def surviving(camera_ids: tuple[int, ...], cameras: Collection[int]) -> tuple[int, ...]:
    """Drop removed cameras from a choice, unless none would be left, which would mean every camera."""
    return tuple(each for each in camera_ids if each in cameras) or camera_ids


def checked_rules(
    sent: Sequence[Rule], stored: Sequence[Rule], cameras: Cameras, channel_ids: Collection[int]
) -> tuple[Rule, ...]:
    """Return the rules that a client sent, with both names and ids of their zones. Raises InputError."""
    # A rule whose camera is gone stays in the list, and must not keep the others from being saved.
    camera_ids = {*cameras, *(each for rule in stored for each in rule.camera_ids)}
    for number, rule in enumerate(sent, 1):
        unknown = [
            *(f"camera {each}" for each in rule.camera_ids if each not in camera_ids),
            *(f"channel {each}" for each in rule.channel_ids if each not in channel_ids),
            *(f"zone {each}" for each in rule.zone_ids if not rule.zones and each not in _zones(cameras)),
        ]
        if unknown:
            raise InputError(f"Rule {number}: there is no {unknown[0]}")
    return tuple(_with_zones(rule, stored, cameras) for rule in sent)


def _with_zones(rule: Rule, stored: Sequence[Rule], cameras: Cameras) -> Rule:
    """Go by the ids if the client has chosen those, and else by the names."""
    known = _zones(cameras)
    by_id = {each: known[each] for each in rule.zone_ids if each in known}
    same_ids = [each for each in stored if each.zone_ids == rule.zone_ids]
    if any((each.zones, each.camera_ids) == (rule.zones, rule.camera_ids) for each in same_ids):
        return rule
    names = tuple(dict.fromkeys(zone.name for zone in by_id.values()))
    if by_id and ("zones" not in rule.model_fields_set or not same_ids):
        return rule.model_copy(update={"zones": names, "zone_ids": tuple(by_id)})
    by_name = _named(rule, cameras)
    if rule.zones and not by_name:  # The names may have been read before a rename, so the ids stay too.
        both = tuple(dict.fromkeys((*names, *rule.zones)))
        return rule.model_copy(update={"zones": both, "zone_ids": tuple(by_id)})
    return rule.model_copy(update={"zone_ids": tuple(by_name)})


def _following_zones(rule: Rule, before: Cameras, after: Cameras) -> Rule:
    """A removed zone leaves its name in the rule, and a zone that takes one of its names joins it."""
    old, new = _zones(before), _zones(after)
    kept = [each for each in rule.zone_ids if each in old and each in new]
    names: list[str] = []
    for name in rule.zones:
        bearers = [each for each in kept if old[each].name.casefold() == name.casefold()]
        names += [name if new[each].name == old[each].name else new[each].name for each in bearers] or [name]
    rule = rule.model_copy(update={"zones": tuple(dict.fromkeys(names))})
    joined = [
        key for key, zone in _named(rule, after).items() if key not in old or old[key].name != zone.name
    ]
    return rule.model_copy(update={"zone_ids": tuple(dict.fromkeys([*kept, *joined]))})


def _named(rule: Rule, cameras: Cameras) -> dict[str, Zone]:
    """Return the zones of the rule's cameras that bear one of its names, by id."""
    own = {key: camera for key, camera in cameras.items() if rule.covers_camera(key)}
    return {key: zone for key, zone in _zones(own).items() if rule.names_zone(zone.name)}


def _zones(cameras: Cameras) -> dict[str, Zone]:
    return {zone.id: zone for camera in cameras.values() for zone in camera.zones if zone.id}
