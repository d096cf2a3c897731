"""Builds the services that the roles share, from the settings."""

from contextlib import AsyncExitStack, suppress
from functools import partial
from typing import Self

from pydantic import SecretStr
from redis.asyncio import Redis

from hearthwatch.alerts.dispatcher import OutboxDispatcher
from hearthwatch.alerts.replies.handler import ReplyHandler
from hearthwatch.analysis.analyzer import AnalyzerDependencies
from hearthwatch.analysis.exam.results import ExamResults
from hearthwatch.analysis.experiments.reviewer_pool import ReviewerPool
from hearthwatch.analysis.experiments.router import ExperimentRouter
from hearthwatch.analysis.fallback import FallbackAlarms
from hearthwatch.analysis.provisional import ProvisionalScorer
from hearthwatch.analysis.rescoring import Rescorer
from hearthwatch.analysis.search.look_search import LookSearch
from hearthwatch.analysis.visual import VisualAnalyzer
from hearthwatch.analysis.window_inspector import WindowInspector
from hearthwatch.cameras.batch_writer import BatchWriter
from hearthwatch.cameras.look_stage import Embedder
from hearthwatch.coordination.batch_queue import BatchQueue
from hearthwatch.coordination.cluster_state import ClusterState
from hearthwatch.coordination.live_feed import LiveFeed
from hearthwatch.coordination.redis_client import RedisClient
from hearthwatch.domain.errors import StorageError
from hearthwatch.domain.recording import Stream
from hearthwatch.household.sensors import SensorService
from hearthwatch.household.service import HouseholdService
from hearthwatch.inspection.text_eraser import TextEraser
from hearthwatch.metrics import Metrics
from hearthwatch.models.calibration import load_calibration
from hearthwatch.models.catalogue import ModelCache, default_folder
from hearthwatch.recording.indexer import SegmentIndexer
from hearthwatch.recording.segment_files import SegmentWriter
from hearthwatch.runtime.config.settings import Settings, secret_value
from hearthwatch.runtime.embedded_valkey import ValkeyServer
from hearthwatch.runtime.models.image import ImageModelHost
from hearthwatch.runtime.models.manager import ModelManager
from hearthwatch.runtime.models.perception import PerceptionModels
from hearthwatch.runtime.page_address import PageAddress
from hearthwatch.runtime.storage_factory import create_database, create_library, create_media_store, prepare


class Container:
    """Holds one process's shared services. Building it connects to nothing; `async with` does."""

    def __init__(self, settings: Settings, redis_client: Redis | None = None) -> None:
        self.settings = settings
        self.metrics = Metrics()
        self.database = create_database(settings)
        self.media = create_media_store(settings)
        self.address = PageAddress(settings, self.database)
        self.dispatcher = OutboxDispatcher(self.database, self.media, self.metrics, self.address.url)
        self.fallback = FallbackAlarms(self.database, self.dispatcher.direct, settings.context_off)
        self.recordings = create_library(settings, self.database)
        # Other machines can read a bucket, but not this folder.
        self.segments = SegmentIndexer(
            self.database, self.recordings.folder, offers_spans=not settings.media_bucket
        )
        self._valkey = None if redis_client or settings.redis_url else ValkeyServer()
        url = self._valkey.url if self._valkey else secret_value(settings.redis_url) or ""
        self.redis = RedisClient(redis_client or url)
        self.batch_queue = BatchQueue(self.redis)
        self.cluster_state = ClusterState(self.redis)
        self.live_feed = LiveFeed(self.redis)
        rescorer = Rescorer(self.database, self.dispatcher, settings.context_off)
        self.household = HouseholdService(self.database, self.dispatcher, rescorer)
        self.replies = ReplyHandler(self.database, self.household)
        scorer = ProvisionalScorer(settings.context_off, self.dispatcher)
        self.sensors = SensorService(self.database, self.media, self.cluster_state, scorer)
        model_cache = ModelCache(default_folder())
        self.perception = PerceptionModels(settings, model_cache)
        self.models = ModelManager(settings, model_cache, self.metrics)
        self.image = ImageModelHost(settings, model_cache, self.models.prompts)
        self.embedder: Embedder = self.image
        """The image model for live cameras. A worker process replaces it with that of the main process."""
        self.look_search = LookSearch(self.database, self.image)
        reviewers = ReviewerPool(self.models.language, self.models.prompts, self.models.server_at)
        self.router = ExperimentRouter(
            self.database,
            self.models.language,
            reviewers,
            self.metrics,
            settings.score_policy,
            ExamResults(settings.data_dir),
        )
        self.windows = WindowInspector(
            self.database,
            self.media,
            self.router,
            self.metrics,
            TextEraser(self.perception.text_models, settings.cache_dir),
            lambda: self.models.vision.judges,
            partial(load_calibration, model_cache),
        )
        self._closing = AsyncExitStack()

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as closing:
            closing.push_async_callback(self.database.aclose)
            await prepare(self.settings, self.database)
            await self.address.refresh()
            if self._valkey:
                closing.push_async_callback(self._valkey.stop)
                await self._valkey.start()
            closing.push_async_callback(self.redis.aclose)
            closing.push_async_callback(self.models.aclose)
            closing.callback(self.image.close)
            closing.push_async_callback(self.router.reviewers.aclose)
            self._closing = closing.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._closing.aclose()

    @property
    def worker_settings(self) -> Settings:
        """The settings for a worker process, which lead it to the embedded Valkey."""
        embedded = {"redis_url": SecretStr(self._valkey.url)} if self._valkey else {}
        return self.settings.model_copy(update=embedded)

    async def refresh_image_model(self) -> None:
        """Start the image model if it has arrived, and have it follow the live prompt version."""
        with suppress(StorageError):  # Cameras are looked at even while the database is away.
            await self.router.refresh()
        await self.image.refresh(self.router.live_version)

    def analyzer_dependencies(self) -> AnalyzerDependencies:
        return AnalyzerDependencies(
            database=self.database,
            batch_queue=self.batch_queue,
            cluster_state=self.cluster_state,
            metrics=self.metrics,
            language=self.models.language,
            router=self.router,
            visual=VisualAnalyzer(self.media, self.perception.enricher, lambda: self.models.vision.captioner),
            windows=self.windows,
            rescore_looks=self.image.rescored,
            alerts=self.dispatcher,
            policy=self.settings.score_policy,
            fixed_fallback=self.settings.fixed_fallback,
            off=self.settings.context_off,
        )

    def batch_writer(self) -> BatchWriter:
        scorer = ProvisionalScorer(self.settings.context_off, self.dispatcher)
        return BatchWriter(self.database, self.media, self.batch_queue, self.metrics, scorer, self.fallback)

    def segment_writer(self, camera_id: int, stream: Stream = Stream.SMALL) -> SegmentWriter:
        return SegmentWriter(self.recordings.folder, camera_id, stream, self.segments.note)
