"""The image model and its sentences, loaded once and shared by every camera and by the analyzer."""

import asyncio
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace

from hearthwatch.context.sources.weights import shipped_weights
from hearthwatch.domain.errors import ModelMissingError, ModelUnavailableError, PromptError
from hearthwatch.domain.frames import Image
from hearthwatch.domain.health import ModelStatus
from hearthwatch.domain.looks import LOOK_PX, Embeddings, Look
from hearthwatch.domain.states import ModelState
from hearthwatch.inspection.sentences import Sentences, SentenceScorer, load_sentences
from hearthwatch.llm.prompt_files import PromptFiles
from hearthwatch.llm.prompts import PromptLibrary
from hearthwatch.models.catalogue import ModelCache
from hearthwatch.models.siglip.image_model import ImageModel
from hearthwatch.perception.image_ops import resized
from hearthwatch.runtime.config.settings import Settings
from hearthwatch.threads import in_daemon_thread


class ImageModelHost:
    """Starts the image model once it is installed, and keeps the live prompt version's sentences ready."""

    def __init__(self, settings: Settings, model_cache: ModelCache, prompts: PromptLibrary) -> None:
        self._settings, self._model_cache, self._prompts = settings, model_cache, prompts
        self._model: ImageModel | None = None
        self._text_problem: str | None = None
        self.scorer: SentenceScorer | None = None
        """None for as long as there is no model to look with."""
        self.sentence_problem: str | None = None

    @property
    def status(self) -> ModelStatus:
        if self._model is None:
            return ModelStatus(state=ModelState.ABSENT)
        if self._text_problem:
            return ModelStatus(state=ModelState.DOWN, name=self._model.name, problem=self._text_problem)
        status = self._model.status
        is_starting = self.scorer is None and status.state is ModelState.WARM
        return status.model_copy(update={"state": ModelState.WARMING}) if is_starting else status

    @property
    def busy_s(self) -> float:
        return self._model.busy_s if self._model else 0.0

    def submit(self, bgr: Image) -> Future[Embeddings]:
        """Queue a picture. Call it only while there is a `scorer`."""
        assert self._model
        return self._model.submit(bgr)

    async def embed_picture(self, bgr: Image) -> Embeddings:
        """Embed any picture, in any role. Raises ModelError."""
        return await asyncio.wrap_future((await self._needed()).submit(resized(bgr, (LOOK_PX, LOOK_PX))))

    async def embed_sentences(self, sentences: Sequence[str], *, are_fixed: bool) -> Embeddings:
        """Embed a search's sentences, in any role. Only fixed ones are kept on disk. Raises ModelError."""
        model = await self._needed()
        embed = model.sentence_embeddings if are_fixed else model.search_embeddings
        return await in_daemon_thread(lambda: embed(sentences))

    async def refresh(self, version: int) -> None:
        """Find the model, try one that has failed, and follow the sentences. Call it every few seconds."""
        if (model := await self._installed()) is None:
            return
        try:
            sentences, self.sentence_problem = await self.sentences(version), None
        except PromptError as error:
            sentences = await asyncio.to_thread(load_sentences, PromptFiles(None))
            self.sentence_problem = f"The shipped sentences stand in: {error}"
        if model.status.state is not ModelState.WARM:
            with suppress(ModelUnavailableError):  # Its status says why.
                await in_daemon_thread(model.probe)
        try:
            self.scorer, self._text_problem = await self._scorer_of(sentences), None
        except ModelUnavailableError as error:
            self._text_problem = str(error)

    async def sentences(self, version: int) -> Sentences:
        """Load the sentences of a prompt version. Raises PromptError."""
        prompts = self._prompts
        return await asyncio.to_thread(lambda: load_sentences(prompts.files, prompts.version(version).name))

    async def rescored(self, looks: Sequence[Look], version: int) -> Sequence[Look]:
        """Score stored looks with a version's sentences. Raises PromptError and ModelError."""
        if not any(look.embedding for look in looks):
            return looks
        scorer = await self._scorer_of(await self.sentences(version))
        return [
            replace(look, scores=scorer.scores(look.vector)) if look.embedding else look for look in looks
        ]

    def close(self) -> None:
        if self._model:
            self._model.close()

    async def _installed(self) -> ImageModel | None:
        if self._model is None and self._settings.embedded_models != "none":
            entry = await asyncio.to_thread(self._model_cache.best_installed, "image")
            if entry and self._model is None:
                folder = self._model_cache.paths(entry.name)[0].parent
                self._model = ImageModel(entry.name, folder, self._settings.cache_dir)
        return self._model

    async def _needed(self) -> ImageModel:
        if (model := await self._installed()) is None:
            raise ModelMissingError("This needs the image model: run `hearthwatch models pull siglip2-base`")
        return model

    async def _scorer_of(self, sentences: Sentences) -> SentenceScorer:
        if self.scorer and self.scorer.sentences == sentences:
            return self.scorer
        model = await self._needed()
        return await in_daemon_thread(
            lambda: SentenceScorer(sentences, model.sentence_embeddings, shipped_weights().sentences)
        )
