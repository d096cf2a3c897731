"""Reads the older files of an upload folder, beside the pipeline that reads the new ones."""

from functools import partial

from hearthwatch.cameras.batcher import Batcher
from hearthwatch.cameras.pipeline import CameraPipeline, FrameFailures
from hearthwatch.domain.cameras import Camera
from hearthwatch.perception.pipeline import PerceptionPipeline
from hearthwatch.perception.tamper.monitor import TamperMonitor
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.workers.upload_ledger import UploadLedger
from hearthwatch.video.uploads.watch_folder import WatchFolderSource


class BacklogReader:
    """A pipeline with its own tracks and batches, so that old pictures never mix into a present visit."""

    def __init__(
        self,
        camera: Camera,
        container: Container,
        folder: WatchFolderSource,
        perception: PerceptionPipeline,
        failures: FrameFailures,
    ) -> None:
        self.perception, self.tamper = perception, TamperMonitor()
        self._batch_writer = container.batch_writer()
        frames = container.metrics.frames.labels(camera.name)
        source = folder.split_off_backlog(
            UploadLedger(container.database, camera.id, lambda: self.pipeline.wait_until_written())
        )
        self.pipeline: CameraPipeline = CameraPipeline(
            source.frames(),
            perception,
            self.tamper,
            Batcher(camera.id, partial(self._batch_writer.clips.record, source)),
            self._batch_writer,
            lambda *_: frames.inc(),
            failures,
        )
        perception.wait_to_retry = self.pipeline.wait_for_detector
        self._source = source

    async def run(self) -> None:
        """Read until the folder's source stops. A failure stops that too, so that both start afresh."""
        try:
            await self.pipeline.run(live=True)
        finally:
            self._source.stop()
            self._batch_writer.clips.journals.release_all()
