"""Reads the older files of an upload folder, beside the pipeline that reads the new ones."""

from collections.abc import Sequence

from hearthwatch.cameras.batcher import Batcher
from hearthwatch.cameras.pipeline import CameraPipeline, FrameFailures
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.frames import Frame
from hearthwatch.domain.tracks import TrackedObject
from hearthwatch.perception.pipeline import PerceptionPipeline
from hearthwatch.perception.tamper.monitor import TamperMonitor
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.workers.recording import CameraRecorders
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
        self._frames = container.metrics.frames.labels(camera.name)
        source = folder.split_off_backlog(
            UploadLedger(container.database, camera.id, lambda: self.pipeline.wait_until_written())
        )
        self.recorders = CameraRecorders(camera, container, source)
        self.pipeline: CameraPipeline = CameraPipeline(
            source.frames(),
            perception,
            self.tamper,
            Batcher(camera.id, self.recorders.wanted.add),
            container.batch_writer(),
            self._on_frame,
            failures,
        )
        perception.wait_to_retry = self.pipeline.wait_for_detector
        self._source = source

    async def run(self) -> None:
        """Read until the folder's source stops. A failure stops that too, so that both start afresh."""
        try:
            self.recorders.start()
            await self.pipeline.run(live=True)
        finally:
            self._source.stop()
            await self.recorders.stop()

    def _on_frame(self, frame: Frame, _: Sequence[TrackedObject]) -> None:
        self._frames.inc()
        self.recorders.add_frame(frame)
