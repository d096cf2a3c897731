"""Sends a known picture through the detector, the scorer and the rules, so that no intruder has to."""

import asyncio
import logging
import time
from datetime import UTC, datetime, timedelta

from hearthwatch.alerts.reach import load_setup, reach_of
from hearthwatch.alerts.rules import build_alarm, channel_thresholds
from hearthwatch.analysis.event_builder import build_draft
from hearthwatch.context.loader import context_without_history
from hearthwatch.context.scene import Scene
from hearthwatch.domain.batches import Batch, Detection
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.errors import HearthwatchError, ModelError, ModelUnavailableError
from hearthwatch.domain.events import EventDraft
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.home import Home, Mode
from hearthwatch.domain.household import Household
from hearthwatch.domain.self_test import SelfTestResult
from hearthwatch.domain.tracks import Label
from hearthwatch.domain.zones import Zone, ZoneKind
from hearthwatch.perception.boxes import iou
from hearthwatch.perception.detection.base import Detector
from hearthwatch.perception.detection.known_picture import PERSON, draw_person
from hearthwatch.runtime.container import Container
from hearthwatch.scoring.assess import assess
from hearthwatch.store.db.database import Database
from hearthwatch.store.repositories.preferences import SELF_TEST
from hearthwatch.threads import in_daemon_thread

EVERY = timedelta(days=1)
AGAIN_AFTER_FAILING = timedelta(minutes=1)
ANSWER_WITHIN_S = 45
STAY_S = 90
_CAMERA = Camera(id=0, name="Self-test", url="", zones=(Zone(name="Door", kind=ZoneKind.ENTRY),))

log = logging.getLogger(__name__)


class SelfTest:
    """Runs the self-test in a process that has the detector: once a day, and when it is asked for."""

    def __init__(self, container: Container) -> None:
        self._container = container

    async def run_if_due(self) -> None:
        """Run the test if it is due, and store its result. Call it every few seconds."""
        database, perception = self._container.database, self._container.perception
        async with database.read() as session:
            log_so_far = await SELF_TEST.load(session)
        last, now = log_so_far.last, datetime.now(UTC)
        is_fresh = last and timedelta() <= now - last.at < (EVERY if last.passed else AGAIN_AFTER_FAILING)
        if perception.is_loading or (is_fresh and not log_so_far.is_requested):
            return
        result = await self._run()
        if not result.passed and (watchdog := perception.watchdog):
            await in_daemon_thread(watchdog.restart)
            result = await self._run()
        async with database.write() as session:
            await SELF_TEST.change(session, lambda _: SELF_TEST.model(last=result))

    async def _run(self) -> SelfTestResult:
        perception, part = self._container.perception, "detector"
        async with self._container.database.read() as session:
            setup = await load_setup(session)
        try:
            box, confidence = await in_daemon_thread(lambda: find_known_person(perception.detector()))
            part = "scorer"
            draft = score_stay_at_door(box, confidence)
            part = "rules"
            unreached = []
            mode = setup.home.mode_now(now := datetime.now(UTC))
            for camera in filter(lambda camera: camera.is_on_in(mode), setup.cameras.values()):
                alarm = _as_if_from(draft, camera, mode, now)
                build_alarm(alarm, None, setup.home)
                reached = channel_thresholds(alarm, setup.alerting, setup.home, setup.audience(camera, now))
                if not reached or not reach_of(setup, camera, now).channels:
                    unreached.append(camera.name)
        except Exception as error:  # Finding any error on this path is the purpose of the test.
            is_expected = isinstance(error, HearthwatchError)
            log.warning("The self-test failed in the %s: %s", part, error, exc_info=not is_expected)
            problem = str(error) if is_expected else f"The {part} failed with {type(error).__name__}"
            return SelfTestResult(at=datetime.now(UTC), problem=problem)
        return SelfTestResult(at=datetime.now(UTC), risk_score=draft.risk_score, unreached=tuple(unreached))


async def request_self_test(database: Database) -> None:
    """Have a process with the detector run the test now, and wait for it. Raises ModelUnavailableError."""
    async with database.write() as session:
        await SELF_TEST.change(session, lambda old: old.model_copy(update={"is_requested": True}))
    deadline_s = time.monotonic() + ANSWER_WITHIN_S
    while time.monotonic() < deadline_s:
        await asyncio.sleep(0.25)
        async with database.read() as session:
            if not (await SELF_TEST.load(session)).is_requested:
                return
    raise ModelUnavailableError("The detector is not ready. The self-test will run as soon as it is")


def find_known_person(detector: Detector) -> tuple[Box, float]:
    """Return the known picture's person as the detector finds them, with its confidence. Blocking."""
    picture = draw_person()
    height, width = picture.shape[:2]
    found = detector.detect(picture, input_px=(256, 192))
    for xyxy_px, confidence, name in zip(found.xyxy_px, found.confidence, found.class_name, strict=True):
        box = Box(*(xyxy_px / (width, height, width, height)).tolist())
        if name == Label.PERSON and iou(box, PERSON) > 0.5:
            return box, float(confidence)
    raise ModelError(
        f"The detector {detector.name} answers, but does not find the person in the test picture"
    )


def score_stay_at_door(box: Box, confidence: float) -> EventDraft:
    """Score a stranger who stays at the door at 2 a.m. while nobody is home. It must be an alarm."""
    start = datetime.now(UTC).replace(hour=2)
    times = [start + timedelta(seconds=second) for second in range(STAY_S)]
    detections = [Detection(1, start, at, Label.PERSON, box, confidence) for at in times]
    batch = Batch("self-test", _CAMERA.id, start, times[-1], mode=Mode.AWAY)
    scene = Scene(batch, detections, context_without_history(batch, _CAMERA, Home(), Household(), ()))
    draft = build_draft(scene, assess(scene.facts))
    if not draft.risk_level.is_alarming:
        raise HearthwatchError(f"A stranger who stays at the door at night scores only {draft.risk_score}")
    return draft


def _as_if_from(draft: EventDraft, camera: Camera, mode: Mode, now: datetime) -> EventDraft:
    """Return the test's event as if it had happened now, in every zone of this camera."""
    place = {"camera_id": camera.id, "camera": camera.name, "zones": tuple(z.name for z in camera.zones)}
    return draft.model_copy(update=place | {"mode": mode, "started_at": now, "ended_at": now})
