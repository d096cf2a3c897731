"""Checks that the cameras which are about to be imported from Frigate can be watched."""

from collections.abc import Sequence
from functools import partial

from hearthwatch.devices.probing import count_pixels, open_ports, try_each
from hearthwatch.domain.cameras import CameraSetup
from hearthwatch.domain.errors import LoginError, SourceError
from hearthwatch.video.urls import parse_network_address

TIMEOUT_S = 45


async def check_restreams(cameras: Sequence[CameraSetup]) -> dict[str | None, str]:
    """Return what is wrong with each camera, by its name in Frigate. Raises SourceError if none sends video.

    A camera that is switched off is not looked at.
    """
    cameras = [camera for camera in cameras if camera.enabled]
    if not cameras:
        return {}
    addresses = [parse_network_address(camera.url) for camera in cameras]
    host, port = addresses[0].host_name, addresses[0].port or 0
    if not await open_ports(host, [port]):
        raise SourceError(
            f"Frigate answers, but its restreams at {addresses[0].host} do not, so nothing was imported. "
            f"Open port {port} in Frigate's compose file, or under Network in its Home Assistant add-on"
        )
    outcomes = await try_each([partial(count_pixels, address) for address in addresses], TIMEOUT_S)
    if any(isinstance(outcome, LoginError) for outcome in outcomes):
        raise LoginError(
            "Frigate's restreams have a login that is missing or wrong here, so nothing was imported. "
            "Enter the user and password that its configuration gives under go2rtc, rtsp"
        )
    if all(isinstance(outcome, SourceError) for outcome in outcomes):
        raise SourceError(
            "None of the new cameras' restreams sends video, so nothing was imported. "
            f"Check that they play in Frigate. {cameras[0].name}: {next(iter(outcomes), 'no answer')}"
        )
    faults = {camera.frigate_camera: "there was no time to try it" for camera in cameras[len(outcomes) :]}
    return faults | {
        camera.frigate_camera: f"is offline. Check that its restream plays in Frigate ({outcome})"
        for camera, outcome in zip(cameras, outcomes, strict=False)
        if isinstance(outcome, SourceError)
    }
