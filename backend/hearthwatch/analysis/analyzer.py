"""Analyses a closed batch in three steps: read, ask the models with no session open, write once."""

import time
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from uuid import uuid4

from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.alerts.dispatcher import OutboxDispatcher
from hearthwatch.analysis.caveats import model_caveats
from hearthwatch.analysis.event_builder import build_draft
from hearthwatch.analysis.experiments.router import ExperimentRouter, RoutedReview
from hearthwatch.analysis.experiments.shadow import ShadowAnalysis, run_shadow
from hearthwatch.analysis.inputs import AnalysisInput, load_input
from hearthwatch.analysis.llm_gateway import LlmGateway, build_exchange
from hearthwatch.analysis.metrics import count_event, count_models
from hearthwatch.analysis.owner_answers import answer_owner_questions
from hearthwatch.analysis.rescoring import Rescorer
from hearthwatch.analysis.visual import VisualAnalysis, VisualAnalyzer
from hearthwatch.analysis.window_inspector import WindowInspector
from hearthwatch.context import baseline
from hearthwatch.context.loader import ContextSource
from hearthwatch.context.prompt_context import build_briefing
from hearthwatch.context.scene import Scene
from hearthwatch.coordination.batch_queue import BatchQueue
from hearthwatch.coordination.cluster_state import ClusterState
from hearthwatch.domain.audit import Audit
from hearthwatch.domain.batches import BatchState
from hearthwatch.domain.belonging import Reason
from hearthwatch.domain.briefing import Briefing
from hearthwatch.domain.errors import ModelError, NotFoundError, PromptError, StorageError
from hearthwatch.domain.events import Circumstances, Event, EventDraft
from hearthwatch.domain.experiments import ABTestConfig
from hearthwatch.domain.looks import Look
from hearthwatch.domain.risk import ScorePolicy
from hearthwatch.domain.states import CameraCondition
from hearthwatch.domain.vision import WindowResult
from hearthwatch.llm.reviewer import Review
from hearthwatch.metrics import Metrics
from hearthwatch.scoring.assess import Assessment, assess, with_fixed_fallback, with_model
from hearthwatch.scoring.claims import is_fit_to_show
from hearthwatch.scoring.grounding import unfounded_claim
from hearthwatch.store.db.database import Database
from hearthwatch.store.repositories import batches, events

MAX_CHARS = {"summary": 300, "reasoning": 1500}
MAX_UNUSABLE_REPLIES = 3  # At temperature 0, a fourth reply would be the same again.
FRESH_FOR = timedelta(minutes=2)  # A model that was away for a moment may still raise an alarm this long.


@dataclass(frozen=True)
class AnalyzerDependencies:
    """The services and settings that an analysis needs."""

    database: Database
    batch_queue: BatchQueue
    cluster_state: ClusterState
    metrics: Metrics
    language: LlmGateway
    router: ExperimentRouter
    visual: VisualAnalyzer
    windows: WindowInspector
    rescore_looks: Callable[[Sequence[Look], int], Awaitable[Sequence[Look]]]
    alerts: OutboxDispatcher
    policy: ScorePolicy = ScorePolicy.BOUNDED
    fixed_fallback: bool = False
    off: frozenset[ContextSource] = frozenset()


@dataclass(frozen=True)
class _Outcome:
    scene: Scene
    draft: EventDraft
    audit: Audit
    state: BatchState
    unusable: bool
    routed: RoutedReview | None


@dataclass
class _Stopwatch:
    seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        started = time.monotonic()
        yield
        self.seconds[name] = round(time.monotonic() - started, 4)


class BatchAnalyzer:
    """Turns a closed batch into its final event, and queues that event's alerts."""

    def __init__(
        self,
        deps: AnalyzerDependencies,
        *,
        use_enriched_context: bool = True,
        use_enrichment_pipeline: bool = True,
    ) -> None:
        """Create an analyzer, with or without its two optional stages.

        `use_enriched_context` covers zones, baseline, other cameras, camera health, household and feedback.
        `use_enrichment_pipeline` covers plates, faces, pose, colours and carried objects.
        """
        self._deps = deps
        self._off = deps.off | {
            source
            for source in ContextSource
            if not (use_enrichment_pipeline if source is ContextSource.ENRICHMENT else use_enriched_context)
        }

    def is_cold(self) -> bool:
        """Return whether the language model has been silent for the last five minutes."""
        return self._deps.language.is_cold

    async def model_readiness_probe(self) -> bool:
        """Return whether the language model's server answers, has loaded its model and accepts our key."""
        return await self._deps.language.probe()

    async def warmup(self) -> bool:
        """Have the server cache the fixed part of the prompt. Return whether that succeeded."""
        await self._deps.router.refresh()
        return await self._deps.language.warm_up(self._deps.router.live_version)

    def set_ab_test_config(self, config: ABTestConfig | None) -> None:
        """Start, change or, with None, stop the A/B test. Other processes follow once it is stored."""
        self._deps.router.set_ab_test(config)

    def get_prompt_version(self, batch_id: str | None = None) -> tuple[int, bool]:
        """Return the batch's prompt version, and whether it is the treatment. No id draws a random batch."""
        return self._deps.router.version_for(uuid4().hex if batch_id is None else batch_id)

    async def run_shadow_analysis(
        self, camera_id: int | str, context: str | Mapping[str, object]
    ) -> ShadowAnalysis:
        """Ask the live setup, then the running experiment's candidate or else the newest other prompt."""
        return await run_shadow(self._deps.router, camera_id, context)

    async def analyze_batch(
        self, batch_id: str, camera_id: int, detection_ids: Sequence[int] = (), *, use_models: bool = True
    ) -> Event:
        """Return the batch's final event. Repeated and concurrent calls give the same event.

        Without `use_models` the event is scored on its evidence, and the models review it later.
        """
        if event := await self._cached_event(batch_id):
            return event
        with self._deps.router.pause_background_trials():
            return await self._analyze(batch_id, camera_id, detection_ids, use_models)

    async def _analyze(
        self, batch_id: str, camera_id: int, detection_ids: Sequence[int], use_models: bool
    ) -> Event:
        stopwatch = _Stopwatch()
        with stopwatch.step("read"):
            await self._deps.router.refresh()
            inputs = await load_input(self._deps.database, batch_id, camera_id, detection_ids, self._off)
        state = inputs.stored.state
        nothing_new = state is BatchState.AWAITING_MODEL and not await self._deps.language.available()
        if inputs.event and (state is BatchState.DONE or nothing_new):
            return inputs.event
        version, is_treatment = self._deps.router.version_for(batch_id)
        if is_treatment:
            with suppress(PromptError, ModelError):  # The live sentences' scores then stand.
                inputs = replace(inputs, looks=await self._deps.rescore_looks(inputs.looks, version))
        outcome = await self._evaluate(inputs, stopwatch, use_models)
        with stopwatch.step("write"):
            event = await self._write(inputs, outcome)
        for step, seconds in stopwatch.seconds.items():
            self._deps.metrics.analysis_seconds.labels(step).observe(seconds)
        return event

    async def _cached_event(self, batch_id: str) -> Event | None:
        try:
            if (event_id := await self._deps.batch_queue.cached_event_id(batch_id)) is None:
                return None
        except StorageError:
            return None  # The cache is optional: the database also records that the batch is done.
        async with self._deps.database.read() as session:
            event = await events.event_of_batch(session, batch_id)
        return event if event and event.id == event_id and event.status == "final" else None

    async def _evaluate(self, inputs: AnalysisInput, stopwatch: _Stopwatch, use_models: bool) -> _Outcome:
        visual, language = self._deps.visual, self._deps.language
        scene, visuals = inputs.scene(), VisualAnalysis()
        if ContextSource.ENRICHMENT not in self._off:
            with stopwatch.step("closer"):
                visuals = await visual.enrich(scene, inputs.media, inputs.faces)
        windows = inputs.windows
        if use_models:
            with stopwatch.step("vision"):
                windows = await self._inspect_windows(inputs, inputs.scene(visuals.enrichment))
                visuals = await visual.caption(
                    inputs.scene(visuals.enrichment, windows), inputs.media, visuals
                )
        with stopwatch.step("score"):
            scene = inputs.scene(visuals.enrichment, windows)
            caveats = model_caveats(scene, inputs.media, has_vision_model=bool(self._deps.windows.model()))
            visuals = replace(visuals, caveats=(*visuals.caveats, *caveats))
            result = assess(scene.facts)
            briefing = build_briefing(scene, result, await self._faulty_cameras(inputs))
        answers, unasked = await answer_owner_questions(
            self._deps.windows, inputs, priority=result.score, use_models=use_models
        )
        visuals = replace(visuals, caveats=(*visuals.caveats, *unasked))
        routed = None
        if use_models and await language.available():
            with stopwatch.step("language"):
                routed = await self._deps.router.review(inputs.stored.batch.id, briefing)
        review, reviews = (routed.review, routed.reviews) if routed else (None, [])
        audit = Audit(
            at=datetime.now(UTC),
            briefing=briefing,
            evidence_score=result.score,
            floor=result.floor,
            may_lower=not scene.is_addressed,
            model_score=review.verdict.risk_score if review and review.verdict else None,
            prompt_version=review.prompt_version if review else None,
            prompt_hash=review.prompt_hash if review else None,
            exchanges=(*visuals.exchanges, *map(build_exchange, reviews)),
            windows=tuple(windows),
            timings_s=stopwatch.seconds,
        )
        count_models(self._deps.metrics, audit, visuals, reviews)
        # An unusable reply counts as a failure of the batch. A server that is down does not.
        unusable = bool(review and review.failure and not language.status.problem)
        given_up = unusable and inputs.stored.failures + 1 >= MAX_UNUSABLE_REPLIES
        settled = audit.model_score is not None or given_up or not language.expected
        draft = await self._final_draft(scene, briefing, result, visuals, review, use_models)
        draft = draft.model_copy(update={"answers": answers})
        if (earlier := inputs.final_event) and inputs.circumstances is None:  # An older release stored it.
            draft = draft.model_copy(update={"zones": earlier.zones, "zone_ids": earlier.zone_ids})
        state = BatchState.DONE if settled else BatchState.AWAITING_MODEL
        return _Outcome(scene, draft, audit, state, unusable, routed)

    async def _inspect_windows(self, inputs: AnalysisInput, scene: Scene) -> Sequence[WindowResult]:
        """Ask about the windows that have no answers yet. Stored answers are never asked for again."""
        if self._deps.windows.model() is None:
            return inputs.windows
        priority, results = assess(scene.facts).score, {each.picture: each for each in inputs.windows}
        for item in (item for item in inputs.media if item.kind == "window"):
            results[item.name] = await self._deps.windows.inspect(scene, item, priority=priority)
            if results[item.name].answers:  # An answer that has confirmed a threat spares the other windows.
                scene = inputs.scene(scene.enrichment, list(results.values()))
        return sorted(results.values(), key=lambda result: result.at)

    async def _final_draft(
        self,
        scene: Scene,
        briefing: Briefing,
        result: Assessment,
        visuals: VisualAnalysis,
        review: Review | None,
        use_models: bool,
    ) -> EventDraft:
        deps = self._deps
        final: dict[str, object] = {"status": "final", "caveats": visuals.caveats}
        if review:
            final |= {"prompt_version": review.prompt_version, "prompt_hash": review.prompt_hash}
        if review and (verdict := review.verdict):
            may_lower = review.may_lower and not scene.is_addressed
            grade = await deps.router.grade_of(review)
            draft = build_draft(
                scene, with_model(result, verdict.risk_score, deps.policy, grade, may_lower=may_lower)
            )
            words = {
                name: text
                for name, text in (("summary", verdict.summary), ("reasoning", verdict.reasoning))
                if is_fit_to_show(text, draft.evidence, max_chars=MAX_CHARS[name])
                and unfounded_claim(text, briefing, draft.risk_level) is None
            }
            scored_by = "evidence" if deps.policy is ScorePolicy.EVIDENCE else "llm"
            return draft.model_copy(update=final | words | {"scored_by": scored_by})
        draft = build_draft(scene, with_fixed_fallback(result) if deps.fixed_fallback else result)
        why = (
            review.failure if review else deps.language.absence if use_models else "riskier events came first"
        )
        final["caveats"] = (*visuals.caveats, f"No language model has reviewed this event: {why}")
        final["reasoning"] = f"{draft.reasoning} No model has reviewed this event."
        return draft.model_copy(update=final)

    async def _faulty_cameras(self, inputs: AnalysisInput) -> dict[str, CameraCondition]:
        if ContextSource.CAMERA_HEALTH in self._off or inputs.stored.batch.file_start:
            return {}
        try:
            reports = await self._deps.cluster_state.reports()
        except StorageError:
            return {}
        return {
            inputs.camera_names[camera_id]: status.condition
            for report in reports
            for camera_id, status in report.cameras.items()
            if status.condition.is_fault and camera_id in inputs.camera_names
        }

    async def _save_event(self, session: AsyncSession, inputs: AnalysisInput, outcome: _Outcome) -> Event:
        """Save the event. One that was final keeps the owner's answer, and is late unless it is fresh."""
        scene, is_first = outcome.scene, inputs.final_event is None
        event = await events.save_event(
            session, outcome.draft, list(scene.histories.values()), may_reopen=is_first, logs_change=False
        )
        if is_first:
            circumstances = Circumstances(
                zones=scene.context.camera.zones,
                time_zone=scene.context.home.time_zone,
                quiet_hours=scene.context.home.quiet_hours,
                had_vision_model=self._deps.windows.model() is not None,
            )
            await events.save_circumstances(session, event.id, circumstances)
            return event
        had_model = inputs.circumstances is not None and inputs.circumstances.had_vision_model
        model_has_arrived = not had_model and self._deps.windows.model() is not None
        is_fresh = datetime.now(UTC) - event.ended_at <= FRESH_FOR and not model_has_arrived
        return event.model_copy(update={"is_late": not is_fresh or event.reviewed_at is not None})

    async def _write(self, inputs: AnalysisInput, outcome: _Outcome) -> Event:
        deps, batch, scene = self._deps, inputs.stored.batch, outcome.scene
        async with deps.database.write() as session:
            if not await batches.compare_and_set_state(
                session, inputs.stored, outcome.state, failed=outcome.unusable
            ):
                if existing := await events.event_of_batch(session, batch.id):
                    return existing
                raise NotFoundError(f"The batch {batch.id} was deleted during its analysis")
            event = await self._save_event(session, inputs, outcome)
            await events.link_detections(session, event.id, inputs.detections.keys())
            await batches.save_attributes(session, batch.id, scene.enrichment.attributes)
            await events.add_audit(session, event.id, outcome.audit)
            await events.append_change_log(session, event.id)
            if outcome.routed:
                await deps.router.record(session, event.id, outcome.routed, outcome.audit)
            elif not deps.language.expected and (scene.looks or any(each.answers for each in scene.windows)):
                await deps.router.record_unreviewed(session, event.id, batch.id, outcome.audit)
            if not batch.file_start:
                await baseline.learn(session, event, scene.context.home)
                await deps.alerts.queue_alerts(session, event)
        if inputs.final_event is None:
            count_event(deps.metrics, event)
            if any(each.reason is Reason.ARRIVED for each in scene.explanations.values()):
                # Someone who came just before the member may have been given this arrival.
                await Rescorer(deps.database, deps.alerts, self._off).rescore_recent(only_arrivals=True)
        if outcome.routed and outcome.routed.failed_treatment:
            await deps.router.refresh()  # This failure may have switched the A/B test off.
        if outcome.state is BatchState.DONE:
            with suppress(StorageError):
                await deps.batch_queue.remember_result(batch.id, event.id)
        return event
