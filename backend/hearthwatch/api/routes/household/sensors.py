"""Door contacts, doorbells, motion sensors and smoke alarms."""

from datetime import datetime

from fastapi import APIRouter
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.api.dependencies import ContainerDep, PathId
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.errors import InputError
from hearthwatch.domain.household import Sensor
from hearthwatch.domain.occurrences import Report
from hearthwatch.store.repositories import household
from hearthwatch.store.repositories.cameras import camera_names
from hearthwatch.store.repositories.occurrences import REPORTS

router = APIRouter(prefix="/api/sensors", tags=["sensors"])


class SensorView(Sensor):
    id: int
    on: bool | None
    reported_at: datetime | None
    problem: str | None


class SensorState(FrozenModel):
    on: bool


@router.get("")
async def list_sensors(container: ContainerDep) -> list[SensorView]:
    async with container.database.read() as session:
        sensors, reports = (await household.load_household(session)).sensors, await REPORTS.load(session)
    return [_view(key, sensor, reports.of(key)) for key, sensor in sensors.items()]


@router.post("", status_code=201)
async def add_sensor(sensor: Sensor, container: ContainerDep) -> SensorView:
    async with container.database.write() as session:
        await _check(session, sensor)
        return _view(await household.add_entry(session, "sensor", sensor), sensor, Report())


@router.put("/{sensor_id}")
async def replace_sensor(sensor_id: PathId, sensor: Sensor, container: ContainerDep) -> SensorView:
    async with container.database.write() as session:
        await _check(session, sensor)
        await household.replace_entry(session, "sensor", sensor_id, sensor)
        return _view(sensor_id, sensor, (await REPORTS.load(session)).of(sensor_id))


@router.delete("/{sensor_id}", status_code=204)
async def remove_sensor(sensor_id: PathId, container: ContainerDep) -> None:
    async with container.database.write() as session:
        await household.remove_entry(session, "sensor", sensor_id)
        await REPORTS.change(session, lambda known: known.without(sensor_id))


@router.put("/{sensor_id}/state")
async def set_state(sensor_id: PathId, state: SensorState, container: ContainerDep) -> SensorState:
    """On means open, pressed, motion or smoke."""
    await container.sensors.set_state(sensor_id, state.on)
    return state


async def _check(session: AsyncSession, sensor: Sensor) -> None:
    if sensor.camera_id is not None and sensor.camera_id not in await camera_names(session):
        raise InputError(f"There is no camera {sensor.camera_id}. It may have been removed")


def _view(sensor_id: int, sensor: Sensor, report: Report) -> SensorView:
    return SensorView(
        **dict(sensor), id=sensor_id, on=report.is_on, reported_at=report.at, problem=report.problem
    )
