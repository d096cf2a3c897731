"""Prompt versions, and the experiments that try them."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Request
from pydantic import Field

from hearthwatch.analysis.experiments.comparison import MAX_TRIALS, Comparison, compare
from hearthwatch.analysis.experiments.manager import ExperimentManager, Proposal
from hearthwatch.api.dependencies import ContainerDep, PathId
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.errors import PromptError
from hearthwatch.domain.experiments import Answer, Experiment, Setup, Share
from hearthwatch.inspection.sentences import load_sentences
from hearthwatch.llm.prompt_files import PromptFiles
from hearthwatch.runtime.experiments import Overview, VersionSummary, overview
from hearthwatch.store.repositories.experiments import get_experiment
from hearthwatch.store.repositories.trials import finished_trials

router = APIRouter(prefix="/api", tags=["experiments"])


async def _manager(request: Request, container: ContainerDep) -> ExperimentManager:
    caller = request.state.caller
    return container.router.toggles(f"{'the page' if caller.by_cookie else 'the API'}, with {caller.name}")


ManagerDep = Annotated[ExperimentManager, Depends(_manager)]


class NewShare(FrozenModel):
    share: Share


class NewVersion(FrozenModel):
    name: str = Field(description="`terse` becomes `v3_terse`, by the next free number.")
    system: str
    user: str
    questions: str = Field("", description="For the vision model, as lines such as `fight: A brawl?`")
    sentences: str = Field("", description="For the image model, as lines such as `ordinary: a hug`")


class VersionText(VersionSummary):
    system: str
    user: str
    questions: str = ""
    sentences: str = ""


class TrialView(FrozenModel):
    event_id: int
    control: Answer | None = None
    candidate: Answer | None = None


@router.get("/experiments")
async def get_overview(container: ContainerDep) -> Overview:
    return await overview(container)


@router.post("/experiments", status_code=201)
async def start_experiment(proposal: Proposal, toggles: ManagerDep) -> Experiment:
    """Starts an experiment. One A/B test or shadow may run at a time, and one replay beside it."""
    return await toggles.start(proposal)


@router.post("/experiments/roll-back")
async def roll_back(toggles: ManagerDep) -> Setup:
    """Undoes the last promotion, and gives what is live now."""
    return await toggles.roll_back()


@router.get("/experiments/{experiment_id}")
async def get_comparison(experiment_id: PathId, container: ContainerDep) -> Comparison:
    return await compare(container.database, experiment_id)


@router.get("/experiments/{experiment_id}/trials")
async def list_trials(
    experiment_id: PathId, container: ContainerDep, limit: Annotated[int, Query(ge=1, le=MAX_TRIALS)] = 100
) -> list[TrialView]:
    """What each side made of each event, the newest first."""
    async with container.database.read() as session:
        await get_experiment(session, experiment_id)
        trials = await finished_trials(session, experiment_id, limit=limit)
    return [TrialView.model_validate({"event_id": trial.event_id, **trial.answers}) for trial in trials]


@router.patch("/experiments/{experiment_id}")
async def set_share(experiment_id: PathId, change: NewShare, toggles: ManagerDep) -> Experiment:
    return await toggles.set_share(experiment_id, change.share)


@router.post("/experiments/{experiment_id}/stop")
async def stop_experiment(experiment_id: PathId, toggles: ManagerDep) -> Experiment:
    return await toggles.stop(experiment_id)


@router.post("/experiments/{experiment_id}/promote")
async def promote(experiment_id: PathId, toggles: ManagerDep) -> Experiment:
    """Makes the candidate live."""
    return await toggles.promote(experiment_id)


@router.post("/prompts", status_code=201)
async def add_version(new: NewVersion, toggles: ManagerDep) -> VersionSummary:
    """Adds a prompt version. It is refused unless it renders for every kind of event."""
    return VersionSummary.model_validate(
        await toggles.add_version(new.name, new.system, new.user, new.questions, new.sentences)
    )


@router.get("/prompts/{version}")
async def get_version(
    version: Annotated[str, Path(description="A number or a name.")], container: ContainerDep
) -> VersionText:
    found = await asyncio.to_thread(container.models.prompts.version, version)
    questions, _ = await container.windows.live_questions(found.number)
    lines = "\n".join(f"{observation}: {text}" for observation, text in questions.items())
    try:
        by_kind = await container.image.sentences(found.number)
    except PromptError:  # The shipped ones stand in, and health says why.
        by_kind = await asyncio.to_thread(load_sentences, PromptFiles(None))
    sentences = "\n".join(f"{kind}: {text}" for kind, texts in by_kind.items() for text in texts)
    return VersionText.model_validate(found).model_copy(update={"questions": lines, "sentences": sentences})
