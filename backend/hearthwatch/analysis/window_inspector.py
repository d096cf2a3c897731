"""Asks the vision models about a window where the cheaper sources leave a doubt, and stores their answers."""

import asyncio
import itertools
import time
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager

from hearthwatch.analysis.experiments.router import ExperimentRouter
from hearthwatch.context.question_choice import first_questions, follow_up_questions, is_worth_asking
from hearthwatch.context.scene import Scene
from hearthwatch.domain.batches import MediaItem
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.errors import (
    HearthwatchError,
    ModelMissingError,
    ModelUnavailableError,
    NotFoundError,
    PromptError,
    StorageError,
)
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.signals import probability_of
from hearthwatch.domain.text import listed
from hearthwatch.domain.vision import MAX_WINDOW_FAILURES, WindowAnswer, WindowResult
from hearthwatch.inspection.text_eraser import TextEraser
from hearthwatch.inspection.window_questions import (
    MAX_QUESTION_CHARS,
    Calibration,
    Judge,
    learn_calibration,
    load_questions,
    strength_of,
)
from hearthwatch.llm.prompt_files import PromptFiles
from hearthwatch.llm.sanitise import one_line
from hearthwatch.llm.yes_no import YesNoModel
from hearthwatch.metrics import Metrics
from hearthwatch.store.db.database import Database
from hearthwatch.store.media.store import MediaStore
from hearthwatch.store.repositories import windows
from hearthwatch.store.repositories.cameras import list_cameras
from hearthwatch.video.images import cropped_round, decode_image, encode_jpeg

SAMPLE_URL = "sample.avi"
ORDINARY_EVENTS = 100
COOLDOWN_S = 15  # A model that has failed is left alone this long, so that events do not queue behind it.


def is_sample(camera: Camera) -> bool:
    """Tell the looping sample camera from a real one."""
    return camera.url == SAMPLE_URL


class WindowInspector:
    """Gives the vision model one window at a time, that of the riskiest event first."""

    def __init__(
        self,
        database: Database,
        media: MediaStore,
        router: ExperimentRouter,
        metrics: Metrics,
        eraser: TextEraser,
        judges: Callable[[], Sequence[Judge]],
        calibration: Callable[[str], Calibration],
    ) -> None:
        """The judges are fetched at each use, because one may load or download while batches are analysed."""
        self.judges, self.calibration = judges, calibration
        self._database, self._media, self._router, self._metrics = database, media, router, metrics
        self._eraser = eraser
        self._lock = _PriorityLock()
        self._outages: dict[bool, tuple[float, str]] = {}
        self._names: dict[bool, str] = {}
        """Both are by `Judge.is_served`. A served model's name is known once it has answered."""

    def model(self) -> YesNoModel | None:
        """Return the most capable model, if there is one."""
        return judges[-1].model if (judges := self.judges()) else None

    @property
    def outage(self) -> str | None:
        """Why no model is asked at present, if all of them have just failed."""
        outages = [self._outage_of(judge) for judge in self.judges()]
        return outages[-1] if outages and all(outages) else None

    async def inspect(self, scene: Scene, item: MediaItem, *, priority: int) -> WindowResult:
        """Return a window's result, and ask the models unless it is stored. A failure is in the result."""
        async with self._lock.held(priority):
            async with self._database.read() as session:
                stored = await windows.load_results(session, item.batch_id)
                has_cameras = any(
                    each.enabled and not is_sample(each) for each in await list_cameras(session)
                )
            earlier = next((result for result in stored if result.picture == item.name), None)
            if earlier and earlier.is_settled and earlier.is_needed:
                return earlier
            # The sample plays for ever, so it gets one window for each event, and none beside a real camera.
            if is_sample(scene.context.camera) and (has_cameras or any(each.answers for each in stored)):
                result = WindowResult(picture=item.name, at=item.at)
            else:
                questions, _ = await self.live_questions(self._router.version_for(item.batch_id)[0])
                result = await self._ask_safely(scene, item, questions, earlier.failures if earlier else 0)
            if result != earlier:
                async with self._database.write() as session:
                    await windows.save_result(session, item.batch_id, result)
            return result

    async def ask_own(
        self, media: Sequence[MediaItem], texts: Sequence[str], region: Box | None = None, *, priority: int
    ) -> list[float]:
        """Return the probability of yes for each of the owner's questions. Raises HearthwatchError.

        They are asked about the event's picture or a region of it, since a window is cropped to its people.
        """
        snapshot = next((item for item in media if item.kind == "snapshot"), None)
        if snapshot is None:
            raise NotFoundError("No picture is kept of this event")
        questions = [
            f"{one_line(text, MAX_QUESTION_CHARS).rstrip('?. ')}? Answer yes or no." for text in texts
        ]
        async with self._lock.held(priority):
            if not (judges := self.judges()):
                raise ModelMissingError("There is no vision model")
            if outage := self._outage_of(judges[-1]):
                raise ModelUnavailableError(outage)
            jpeg = await self._media.get(snapshot.key)
            if region:
                jpeg = await asyncio.to_thread(
                    lambda: encode_jpeg(cropped_round(decode_image(jpeg, "Its picture"), region))
                )
            try:
                reply = await judges[-1].model.ask(jpeg, questions)
            except ModelUnavailableError as error:
                self._outages[judges[-1].is_served] = time.monotonic() + COOLDOWN_S, str(error)
                raise
        self._metrics.model_seconds.labels("vision").observe(reply.latency_s)
        if not reply.has_probabilities:
            return [float(log_odds > 0) for log_odds in reply.log_odds]
        return [round(probability_of(log_odds), 3) for log_odds in reply.log_odds]

    async def live_questions(self, version: int) -> tuple[dict[str, str], str | None]:
        """Load a version's questions. If its file is refused, return the shipped ones and the reason."""
        try:
            return await self.questions(version), None
        except PromptError as error:
            shipped = await asyncio.to_thread(load_questions, PromptFiles(None))
            return shipped, f"The shipped questions stand in: {error}"

    async def questions(self, version: int) -> dict[str, str]:
        """Load the questions of a prompt version. Raises PromptError."""
        prompts = self._router.reviewers.prompts
        return await asyncio.to_thread(lambda: load_questions(prompts.files, prompts.version(version).name))

    async def picture(self, window: MediaItem) -> bytes:
        """Load a window as the model is to see it. Raises HearthwatchError."""
        return await asyncio.to_thread(self._eraser.erase, await self._media.get(window.key), window.name)

    async def ask(self, scene: Scene, item: MediaItem, questions: Mapping[str, str]) -> WindowResult:
        """Ask every model about a window without storing anything. Raises HearthwatchError."""
        if not self.judges():
            raise ModelMissingError("No vision model is set up")
        result = WindowResult(picture=item.name, at=item.at)
        for judge in self.judges():
            result = await self._ask_one(judge, scene, item, questions, result)
        return result

    def _outage_of(self, judge: Judge) -> str | None:
        until_s, why = self._outages.get(judge.is_served, (0.0, ""))
        return why if time.monotonic() < until_s else None

    async def _calibrations(self, judge: Judge) -> tuple[Calibration, Calibration]:
        """Return a model's measured calibration, and the one that it has learnt from ordinary events."""
        if (name := self._names.get(judge.is_served) or getattr(judge.model, "name", None)) is None:
            return {}, {}
        if measured := await asyncio.to_thread(self.calibration, judge.calibration_name(name)):
            return measured, {}
        async with self._database.read() as session:
            past = await windows.ordinary_results(session, events=ORDINARY_EVENTS)
        answers = (answer for result in past for answer in result.answers if answer.model == name)
        return {}, learn_calibration((answer.question, answer.log_odds) for answer in answers)

    async def _ask_one(
        self, judge: Judge, scene: Scene, item: MediaItem, questions: Mapping[str, str], result: WindowResult
    ) -> WindowResult:
        """Add one model's answers to the result."""
        jpeg, answers, latency_s = await self.picture(item), list[WindowAnswer](), 0.0
        measured, learnt = await self._calibrations(judge)
        while True:
            strengths = {answer.observation: answer.strength for answer in answers}
            is_measured = bool(measured) and all(answer.measured for answer in answers)
            wanted = first_questions(scene, item, is_measured=is_measured)
            wanted += follow_up_questions(strengths, is_measured=is_measured)
            if not (
                asked := [
                    each for each in dict.fromkeys(wanted) if each in questions.keys() - strengths.keys()
                ]
            ):
                return _joined(result, answers, latency_s)
            reply = await judge.model.ask(jpeg, [questions[each] for each in asked])
            if self._names.get(judge.is_served) != reply.model:
                self._names[judge.is_served] = reply.model
                measured, learnt = await self._calibrations(judge)
            latency_s += reply.latency_s
            answers += [
                WindowAnswer(
                    observation=observation,
                    question=(text := questions[observation]),
                    log_odds=round(log_odds, 3),
                    strength=strength_of(
                        text, log_odds, measured or learnt, has_probabilities=reply.has_probabilities
                    ),
                    model=reply.model,
                    measured=reply.has_probabilities and text in measured,
                )
                for observation, log_odds in zip(asked, reply.log_odds, strict=True)
            ]

    async def _ask_safely(
        self, scene: Scene, item: MediaItem, questions: Mapping[str, str], failures: int
    ) -> WindowResult:
        """Ask the models that are needed. One without any calibration is, since it must learn."""
        result, is_in_doubt = WindowResult(picture=item.name, at=item.at), is_worth_asking(scene, item)
        failure, is_needed = None if self.judges() else "There is no vision model", False
        for judge in self.judges():
            try:
                if not is_in_doubt and any(await self._calibrations(judge)):
                    continue
                is_needed = True
                if outage := self._outage_of(judge):
                    failure = outage
                    continue
                result = await self._ask_one(judge, scene, item, questions, result)
            except HearthwatchError as error:
                self._metrics.errors.labels("vision").inc()
                failure = str(error)
                if isinstance(error, ModelUnavailableError | StorageError):
                    self._outages[judge.is_served] = time.monotonic() + COOLDOWN_S, failure
                else:
                    failures = MAX_WINDOW_FAILURES if isinstance(error, NotFoundError) else failures + 1
        if result.answers:
            self._metrics.model_seconds.labels("vision").observe(result.latency_s)
            # Waiting for a model that is away would hold up the windows that the other one can answer.
            failures = MAX_WINDOW_FAILURES if failure else 0
        return result.model_copy(
            update={"failure": failure, "failures": failures, "is_needed": is_needed or bool(failure)}
        )


def _joined(result: WindowResult, answers: Sequence[WindowAnswer], latency_s: float) -> WindowResult:
    every = (*result.answers, *answers)
    return result.model_copy(
        update={
            "answers": every,
            "model": listed(list(dict.fromkeys(answer.model or "" for answer in every))),
            "measured": all(answer.measured for answer in every),
            "latency_s": result.latency_s + latency_s,
        }
    )


class _PriorityLock:
    """A lock that goes to the waiter with the highest priority."""

    def __init__(self) -> None:
        self._waiting: list[tuple[int, int]] = []
        self._arrivals = itertools.count()
        self._changed = asyncio.Condition()
        self._is_held = False

    @asynccontextmanager
    async def held(self, priority: int) -> AsyncIterator[None]:
        place = -priority, next(self._arrivals)
        async with self._changed:
            self._waiting.append(place)
            try:
                await self._changed.wait_for(lambda: not self._is_held and min(self._waiting) == place)
                self._is_held = True
            finally:
                self._waiting.remove(place)
                self._changed.notify_all()
        try:
            yield
        finally:
            async with self._changed:
                self._is_held = False
                self._changed.notify_all()
