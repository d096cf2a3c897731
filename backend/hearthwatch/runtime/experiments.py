"""Runs shadows and replays in one process at a time, and tells how all experiments stand."""

import asyncio
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, timedelta

import filelock

from hearthwatch.analysis.experiments.question_trials import QuestionTrials
from hearthwatch.analysis.experiments.trial_runner import TrialRunner
from hearthwatch.cameras.batcher import IDLE_S, MAX_BATCH_S
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.errors import ModelUnavailableError
from hearthwatch.domain.experiments import Experiment, Progress, Setup, State, Toggle
from hearthwatch.domain.states import Role
from hearthwatch.runtime.container import Container
from hearthwatch.store.repositories import experiments as store
from hearthwatch.store.repositories.trials import load_progress

MAX_TOGGLES = 100
FOLLOW_S = 0.5
# A server takes a while to let go of a request, so reruns hang up this long before a batch can close.
NOTICE_S = 7
SOON_IDLE, SOON_TOO_LONG = timedelta(seconds=IDLE_S - NOTICE_S), timedelta(seconds=MAX_BATCH_S - NOTICE_S)


class VersionSummary(FrozenModel):
    """A prompt version's number, name and hash."""

    number: int
    name: str
    text_hash: str


class Standing(Experiment):
    progress: Progress


class Overview(FrozenModel):
    """The live setup, the prompt versions, the experiments and their latest changes."""

    live: Setup
    roll_back_to: Setup | None
    versions: list[VersionSummary]
    problems: list[str]
    """Prompt files that are refused, and what follows from it."""
    experiments: list[Standing]
    toggles: list[Toggle]


async def overview(container: Container) -> Overview:
    """Load the present state of all experiments."""
    prompts = container.models.prompts
    versions, refused = await asyncio.to_thread(lambda: (prompts.versions(), prompts.problems()))
    await container.router.refresh()
    _, question_problem = await container.windows.live_questions(container.router.live_version)
    async with container.database.read() as session:
        live, *earlier = await store.setups(session)
        experiments = await store.list_experiments(session)
        progress = await load_progress(session, [each.id for each in experiments])
        toggles = await store.list_toggles(session, limit=MAX_TOGGLES)
    return Overview(
        live=live,
        roll_back_to=next(iter(earlier), None),
        versions=[VersionSummary.model_validate(version) for version in versions],
        problems=[*filter(None, [container.router.problem, question_problem]), *refused],
        experiments=[Standing(**dict(each), progress=progress[each.id]) for each in experiments],
        toggles=toggles,
    )


def create_trial_runner(container: Container, worker: str) -> TrialRunner:
    """Create a runner that works only under the lease, and while no process has a verdict due."""

    async def may_work() -> bool:
        return await is_model_free(container) and await container.cluster_state.acquire_lease(
            "reruns", worker
        )

    return _runner(container, may_work)


async def is_model_free(container: Container) -> bool:
    """Tell whether no verdict is due. It asks the database, which knows the events of every process."""
    now = datetime.now(UTC)
    async with container.database.read() as session:
        return not await store.is_verdict_due(
            session, idle_since=now - SOON_IDLE, open_since=now - SOON_TOO_LONG
        )


def _runner(container: Container, may_work: Callable[[], Awaitable[bool]]) -> TrialRunner:
    questions = QuestionTrials(
        container.database,
        container.windows,
        container.image.sentences,
        container.image.rescored,
        container.settings.context_off,
    )
    return TrialRunner(container.router, questions, may_work)


async def run_replay(
    container: Container, experiment_id: int, on_progress: Callable[[Progress], None]
) -> None:
    """Follow a replay to its end. A running server does the work; without one, this process does."""

    async def no_event_needs_the_model() -> bool:
        return True

    runner = _runner(container, no_event_needs_the_model)
    while True:
        if await _an_analyzer_runs(container):
            await asyncio.sleep(FOLLOW_S)
        else:
            await container.models.start_embedded()
            await container.models.embedded_ready()
            await runner.step()
        async with container.database.read() as session:
            experiment = await store.get_experiment(session, experiment_id)
            on_progress((await load_progress(session, [experiment_id]))[experiment_id])
        if experiment.state is not State.RUNNING:
            return
        if experiment.problem:
            raise ModelUnavailableError(
                f"{experiment.problem}. The replay goes on under `hearthwatch serve` once that is mended, "
                f"or ends with `hearthwatch experiments stop {experiment_id}`"
            )


async def _an_analyzer_runs(container: Container) -> bool:
    if container.settings.redis_url:
        return any(Role.ANALYZER in report.roles for report in await container.cluster_state.reports())
    try:
        with filelock.FileLock(container.settings.data_dir / "serve.lock", timeout=0, mode=0o600):
            return False
    except filelock.Timeout:
        return True
