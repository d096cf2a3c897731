"""Builds the vision back ends, the guard and the inspectors from the settings."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from pydantic import SecretStr

from hearthwatch.domain.errors import (
    InputError,
    ModelError,
    ModelMissingError,
    ModelRefusedError,
    PromptError,
)
from hearthwatch.inspection.captions import Captioner
from hearthwatch.inspection.frame_selection import FrameSelectionConfig
from hearthwatch.inspection.guard import Guard
from hearthwatch.inspection.inspector import Backend, Inspector
from hearthwatch.inspection.llava import Llava
from hearthwatch.inspection.questions import Questions
from hearthwatch.inspection.window_questions import Judge
from hearthwatch.llm.client import ModelClient, ModelEndpoint, ServerInfo
from hearthwatch.llm.prompt_files import PromptFiles
from hearthwatch.llm.yes_no import ChatYesNo, YesNoModel
from hearthwatch.models.catalogue import ModelCache, default_folder
from hearthwatch.models.llama_server import TIMEOUT_S, LlamaServer
from hearthwatch.models.on_demand import OnDemandServer
from hearthwatch.models.smolvlm.embedded import EmbeddedYesNo
from hearthwatch.runtime.config.settings import Settings, secret_value

RETRIES = 2  # Three tries in all.
GUARD_TIMEOUT_S = 20  # Keywords stand in for it, so it is not worth a long wait or a second try.
NO_MODEL = "There is no vision model: run `hearthwatch models pull vision`, or set VLLM_URL"

# The analyzer's model is the first of these that is there. The one to compare with is never its model.
_MAIN_MODELS = ("server", "llava", "built_in")


class VisionBackends:
    """Holds the vision models by name. Where one is missing, `inspector` and `probe` say how to get it."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        files = _files_of(settings)
        self.questions = create_questions(settings)
        self.choice = create_frame_selection_config(settings)
        self.guard = Guard(files, self._guard_client())
        self._inspectors: dict[str, Inspector] = {}
        self._served: dict[str, YesNoModel] = {}
        self._retired: list[Inspector] = []
        self._embedded: tuple[EmbeddedYesNo, OnDemandServer] | None = None
        self.problem: str | None = None
        """Why LLaVA, which the settings ask for, cannot run."""

        if settings.vllm_url:
            self._add("server", self._server(settings.vllm_url, settings.vllm_api_key, settings.vllm_model))
        if settings.compare_url:
            self._add(
                "compare",
                self._server(settings.compare_url, settings.compare_api_key, settings.compare_model),
            )
        elif settings.compare_model and settings.vllm_url:
            self._add(
                "compare", self._server(settings.vllm_url, settings.vllm_api_key, settings.compare_model)
            )
        if settings.llava_model:
            try:
                llava = Llava(settings.llava_model, files, timeout_s=settings.nemotron_read_timeout)
                self._add_backend("llava", llava)
            except (ModelError, PromptError) as error:
                self.problem = str(error)

    @property
    def names(self) -> list[str]:
        """The models' names, with the default first."""
        return [name for name in (*_MAIN_MODELS, "compare") if name in self._inspectors]

    @property
    def has_model(self) -> bool:
        """Whether there is a vision model, other than one to compare with."""
        return self._default() is not None

    @property
    def judges(self) -> list[Judge]:
        """The models that answer closed questions: the embedded engine, and beside it the default model."""
        judges = [Judge(self.embedded, is_served=False)] if self.embedded else []
        served = self._served.get(self._default() or "")
        return [*judges, Judge(served, is_served=True)] if served else judges

    @property
    def embedded(self) -> EmbeddedYesNo | None:
        """The embedded yes/no engine. It has been measured, so no other model takes its place."""
        return self._embedded[0] if self._embedded else None

    @property
    def has_only_embedded(self) -> bool:
        return self.has_model and self._default() not in self._served

    @property
    def captioner(self) -> Captioner | None:
        """The default model, for an event's caption. The embedded engine's would ramble and invent."""
        is_capable = self.has_model and not self.has_only_embedded
        return Captioner(self.inspector(), _files_of(self._settings)) if is_capable else None

    def inspector(self, name: str | None = None) -> Inspector:
        """Return the named or default model's inspector. Raises ModelMissingError or InputError."""
        if (found := self._inspectors.get(name or self._default() or "")) is not None:
            return found
        if name is None or not self.names or (name == "llava" and self.problem):
            raise ModelMissingError(self.problem or NO_MODEL)
        raise InputError(f"There is no model {name[:60]!r}; there are {', '.join(self.names)}")

    def inspectors(self, names: Sequence[str]) -> dict[str, Inspector]:
        """Return the inspectors of the named models, or else the default's."""
        return {name: self.inspector(name) for name in names} or {self._default() or "": self.inspector()}

    def attach(self, server: ModelEndpoint) -> None:
        """Use an embedded or language server that takes pictures. It may turn up long after the start."""
        self._add("built_in", replace(server, max_retries=RETRIES, api="chat"))

    def attach_embedded(self, name: str, model_cache: ModelCache) -> None:
        """Use a converted model: its own engine for yes or no, and llama.cpp for the rest. Starts nothing."""
        logs, files = self._settings.data_dir / "logs", model_cache.paths(name)
        llama = create_llama_server(self._settings, model_cache, files, "vision")
        on_demand = OnDemandServer(name, llama, _endpoint_of(self._settings, llama))
        engine = EmbeddedYesNo(name, files[0].parent, log_file=logs / "yes-no.log")
        self._inspectors.setdefault("built_in", Inspector(on_demand, self.guard))
        self._embedded = engine, on_demand

    async def release_unused(self) -> None:
        """End the embedded llama.cpp if it is idle."""
        if self._embedded:
            await self._embedded[1].stop_if_idle()

    async def probe(self, name: str | None = None) -> ServerInfo:
        """Ask the named or default model what it is. Raises ModelError, also if it takes no pictures."""
        info = await self.inspector(name).backend.probe()
        if info.has_vision is False:
            raise ModelRefusedError(f"{info.model} takes no pictures: start its server with a projector")
        return info

    async def aclose(self) -> None:
        """Close every back end, and end the embedded processes."""
        for inspector in (*self._inspectors.values(), *self._retired):
            await inspector.backend.aclose()
        if self._embedded:
            await self._embedded[0].aclose()
        if self.guard.client:
            await self.guard.client.aclose()

    def _default(self) -> str | None:
        return next((name for name in _MAIN_MODELS if name in self._inspectors), None)

    def _add(self, name: str, server: ModelEndpoint) -> None:
        self._add_backend(name, ModelClient(server))

    def _add_backend(self, name: str, backend: Backend) -> None:
        if earlier := self._inspectors.get(name):
            self._retired.append(earlier)  # It may be in the middle of an answer.
        self._inspectors[name], self._served[name] = Inspector(backend, self.guard), ChatYesNo(backend)

    def _server(self, url: str, api_key: SecretStr | None, model: str | None = None) -> ModelEndpoint:
        return _server_at(self._settings, url, api_key, model)

    def _guard_client(self) -> ModelClient | None:
        if not self._settings.guard_url:
            return None
        server = self._server(self._settings.guard_url, self._settings.guard_api_key)
        return ModelClient(
            replace(
                server,
                max_retries=0,
                needs_vision=False,
                read_timeout_s=min(GUARD_TIMEOUT_S, server.read_timeout_s),
            )
        )


def create_questions(settings: Settings) -> Questions:
    """Create the library of questions: the shipped ones, and the owner's."""
    return Questions(_files_of(settings), settings.safety_checks)


def create_frame_selection_config(settings: Settings) -> FrameSelectionConfig:
    """Read from the settings how frames are picked from a video."""
    width, height = map(int, settings.video_compare_size.split("x"))
    return FrameSelectionConfig(settings.video_fps, settings.video_max_frames, (width, height))


def _files_of(settings: Settings) -> PromptFiles:
    return PromptFiles(settings.data_dir / "prompts")


@asynccontextmanager
async def vision_for_a_command(settings: Settings) -> AsyncIterator[VisionBackends]:
    """Yield the vision back ends. With no other model set, run an installed one while the block lasts."""
    async with AsyncExitStack() as stack:
        vision = VisionBackends(settings)
        stack.push_async_callback(vision.aclose)
        if not vision.has_model and vision.problem is None:
            if llama := await asyncio.to_thread(_installed_model, settings):
                stack.push_async_callback(llama.stop)
                await llama.start()
                await llama.ready()
                vision.attach(_endpoint_of(settings, llama))
            elif settings.nemotron_url:
                vision.attach(
                    _server_at(
                        settings, settings.nemotron_url, settings.nemotron_api_key, settings.nemotron_model
                    )
                )
                await vision.probe()
        yield vision


def _installed_model(settings: Settings) -> LlamaServer | None:
    model_cache = ModelCache(default_folder())
    files: Sequence[Path]
    if settings.language_model and settings.projector:
        files = settings.language_model, settings.projector
    elif settings.embedded_models != "none" and (entry := model_cache.best_installed("vision")):
        files = model_cache.paths(entry.name)
    else:
        return None
    return create_llama_server(settings, model_cache, files, "llama-inspect")


def create_llama_server(
    settings: Settings,
    model_cache: ModelCache,
    files: Sequence[Path],
    log_name: str,
    *,
    download: bool = True,
) -> LlamaServer:
    """Create a server for a model and any projector. Its start downloads llama.cpp if that is allowed."""
    may_download = download and settings.may_download
    return LlamaServer(
        files[0],
        files[1] if files[1:] else None,
        log_file=settings.data_dir / "logs" / f"{log_name}.log",
        find_program=partial(model_cache.llama, may_download=may_download),
    )


def _endpoint_of(settings: Settings, llama: LlamaServer) -> ModelEndpoint:
    server = _server_at(settings, llama.url, SecretStr(llama.api_key))
    return replace(server, read_timeout_s=max(server.read_timeout_s, TIMEOUT_S))


def _server_at(
    settings: Settings, url: str, api_key: SecretStr | None, model: str | None = None
) -> ModelEndpoint:
    return ModelEndpoint(
        url,
        secret_value(api_key),
        model,
        connect_timeout_s=settings.ai_connect_timeout,
        read_timeout_s=settings.nemotron_read_timeout,
        max_retries=RETRIES,
        needs_vision=True,
    )
