"""Starts, changes and ends experiments. Each change is one transaction, with its audit record."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import UTC, datetime

from pydantic import ConfigDict, Field
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.analysis.experiments.comparison import MAX_TRIALS
from hearthwatch.analysis.experiments.reviewer_pool import ReviewerPool
from hearthwatch.domain.errors import ConflictError, InputError, ModelError
from hearthwatch.domain.experiments import Action, Experiment, Kind, Setup, Share, Split, State
from hearthwatch.inspection.sentences import load_sentences, parse_sentences
from hearthwatch.inspection.window_questions import load_questions, parse_questions
from hearthwatch.llm.prompt_files import normalised
from hearthwatch.llm.prompts import PromptVersion
from hearthwatch.store.db.database import Database, acquire_write_lock
from hearthwatch.store.repositories import experiments as store
from hearthwatch.store.repositories import trials

ITSELF = "Hearthwatch"


class Proposal(Setup):
    """An experiment to start. What its candidate leaves out is as in the live setup."""

    model_config = ConfigDict(extra="forbid")

    kind: Kind
    version: int | str | None = Field(None, description="A prompt's number or name.")  # type: ignore[assignment]
    share: Share = Field(0.1, description="Of batches that the candidate decides, in an A/B test.")
    last: int = Field(200, ge=1, le=MAX_TRIALS, description="How many stored events a replay takes.")
    labelled: bool = Field(False, description="A replay takes only events that have feedback.")

    def candidate(self, live: Setup, version: int) -> Setup:
        if self.url:
            return Setup(version=version, url=self.url, model=self.model, api_key=self.api_key or None)
        if self.api_key:
            raise InputError("An API key needs the address of its server")
        return live.model_copy(update={"version": version, "model": self.model or live.model})


class ExperimentManager:
    """Changes experiments and the live setup on behalf of one actor."""

    def __init__(self, database: Database, reviewers: ReviewerPool, actor: str) -> None:
        self._database, self._reviewers, self._actor = database, reviewers, actor

    async def start(self, proposal: Proposal) -> Experiment:
        async with self._database.read() as session:
            live = (await store.load_active_experiments(session)).live
        wanted = live.version if proposal.version is None else proposal.version
        version = await asyncio.to_thread(self._reviewers.prompts.version, wanted)
        candidate = proposal.candidate(live, version.number)
        if candidate == live:
            raise InputError(f"The candidate is what is live already ({live.title}): choose another")
        await self._check(candidate, live)
        async with self._changing() as (session, active):
            if other := active.replay if proposal.kind is Kind.REPLAY else active.on_new_events:
                raise ConflictError(f"The {other.kind.in_words} {other.id} is running: stop it first")
            share = proposal.share if proposal.kind is Kind.AB else None
            experiment = await self._start(session, proposal.kind, active.live, candidate, share)
            if proposal.kind is Kind.REPLAY:
                await trials.enlist_stored_events(session, experiment.id, proposal.last, proposal.labelled)
                if not await trials.next_waiting(session, experiment.id):
                    which = "event with feedback" if proposal.labelled else "final event"
                    raise InputError(f"There is no {which} to replay")
        return experiment

    async def set_share(self, experiment_id: int, share: float) -> Experiment:
        async with self._changing() as (session, _):
            experiment = await _running(session, experiment_id)
            if experiment.kind is not Kind.AB:
                raise InputError(f"Only an A/B test has a share; this is a {experiment.kind.in_words}")
            return await self._set_share(session, experiment, share)

    async def stop(self, experiment_id: int) -> Experiment:
        async with self._changing() as (session, _):
            return await self._stop(session, await _running(session, experiment_id))

    async def promote(self, experiment_id: int) -> Experiment:
        """Makes the candidate live. The experiment need not be running any more."""
        async with self._database.read() as session:
            experiment = await store.get_experiment(session, experiment_id)
            live = (await store.load_active_experiments(session)).live
        await self._check(experiment.candidate, live)
        async with self._changing() as (session, active):
            if experiment.candidate == active.live:
                raise ConflictError(f"That is live already: {active.live.title}")
            if active.on_new_events and active.on_new_events.id != experiment.id:
                await self._stop(session, active.on_new_events)  # Its control differs from the live setup.
            await store.push_setup(session, experiment.candidate)
            text = f"Made {experiment.candidate.title} live, in place of {active.live.title}"
            return await end(session, experiment, State.PROMOTED, self._actor, text)

    async def roll_back(self) -> Setup:
        """Undoes the last promotion. It checks nothing, so that the way back is always open."""
        async with self._changing() as (session, active):
            live, *earlier = await store.setups(session)
            if not earlier:
                raise ConflictError("Nothing has been promoted, so there is nothing to roll back")
            if active.on_new_events:
                await self._stop(session, active.on_new_events)
            await store.pop_setup(session)
            text = f"Went back from {live.title} to {earlier[0].title}"
            await store.record_toggle(session, self._actor, "roll_back", text)
        return earlier[0]

    async def add_version(
        self, name: str, system: str, user: str, questions: str = "", sentences: str = ""
    ) -> PromptVersion:
        prompts, texts = (
            self._reviewers.prompts,
            {"questions": normalised(questions), "sentences": normalised(sentences)},
        )
        parse_questions(texts["questions"], "The questions")
        parse_sentences(texts["sentences"], "The sentences")
        version = await asyncio.to_thread(prompts.add_version, name, system, user)
        for folder, content in texts.items():
            if content:
                await asyncio.to_thread(prompts.files.write, f"{folder}/{version.name}.txt", content + "\n")
        async with self._database.write() as session:
            text = f"Added the prompt {version.name}, with the hash {version.text_hash}"
            await store.record_toggle(session, self._actor, "add_version", text)
        return version

    async def follow(self, split: Split | None) -> None:
        """Makes this the A/B test that runs, or stops the one that does, with as few changes as it takes."""
        async with self._changing() as (session, active):
            running = active.on_new_events
            if split is None:
                if running and running.split:
                    await self._stop(session, running)
                return
            control = active.live.model_copy(update={"version": split.control})
            candidate = active.live.model_copy(update={"version": split.treatment})
            if running and running.split and (running.control, running.candidate) == (control, candidate):
                await self._set_share(session, running, split.share)
                return
            if running:
                await self._stop(session, running)
            await self._start(session, Kind.AB, control, candidate, split.share)

    @asynccontextmanager
    async def _changing(self) -> AsyncIterator[tuple[AsyncSession, store.ActiveExperiments]]:
        async with self._database.write() as session:
            await acquire_write_lock(session)
            yield session, await store.load_active_experiments(session)

    async def _check(self, candidate: Setup, live: Setup) -> None:
        prompts = self._reviewers.prompts
        name = (await asyncio.to_thread(prompts.version, candidate.version)).name
        for load in (load_questions, load_sentences):
            await asyncio.to_thread(load, prompts.files, name)
        if candidate.url or not candidate.has_model_of(live):
            try:
                await self._reviewers.probe(candidate)
            except ModelError as error:
                raise InputError(f"The candidate cannot be used. {error}") from None

    async def _start(
        self, session: AsyncSession, kind: Kind, control: Setup, candidate: Setup, share: float | None
    ) -> Experiment:
        experiment = await store.add_experiment(session, kind, control, candidate, share)
        text = f"Started the {kind.in_words} of {candidate.title} against {control.title}"
        text += "" if share is None else f", on {_percent(share)} of batches"
        await store.record_toggle(session, self._actor, "start", text, experiment.id)
        return experiment

    async def _set_share(self, session: AsyncSession, experiment: Experiment, share: float) -> Experiment:
        if share != experiment.share:
            text = f"Changed the share from {_percent(experiment.share or 0)} to {_percent(share)}"
            await store.record_toggle(session, self._actor, "share", text, experiment.id)
        return await store.change_experiment(session, experiment.id, share=share)

    async def _stop(self, session: AsyncSession, experiment: Experiment) -> Experiment:
        text = f"Stopped the {experiment.kind.in_words} of {experiment.candidate.title}"
        return await end(session, experiment, State.STOPPED, self._actor, text)


_ACTIONS: dict[State, Action] = {
    State.FINISHED: "finish",
    State.STOPPED: "stop",
    State.SWITCHED_OFF: "switch_off",
    State.PROMOTED: "promote",
}


async def end(
    session: AsyncSession, experiment: Experiment, state: State, actor: str, text: str
) -> Experiment:
    await trials.drop_waiting(session, experiment.id)
    await store.record_toggle(session, actor, _ACTIONS[state], text, experiment.id)
    return await store.change_experiment(
        session,
        experiment.id,
        state=state,
        ended_at=experiment.ended_at or datetime.now(UTC),
        problem=text if state is State.SWITCHED_OFF else None,
    )


async def _running(session: AsyncSession, experiment_id: int) -> Experiment:
    experiment = await store.get_experiment(session, experiment_id)
    if experiment.state is not State.RUNNING:
        raise ConflictError(f"The {experiment.kind.in_words} {experiment_id} is not running")
    return experiment


def _percent(share: float) -> str:
    return f"{share * 100:g} %"
