"""An OpenVINO model, compiled for one device and shared between threads."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from queue import LifoQueue
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hearthwatch.domain.errors import InputError
from hearthwatch.perception.inference.openvino_runtime import ov

Precision = Literal["f32", "bf16"]


def read_model(path: Path) -> ov.Model:
    """Read an ONNX or OpenVINO model. Raises InputError if the file is neither."""
    try:
        return ov.Core().read_model(path)
    except Exception as error:  # Each of OpenVINO's readers has errors of its own.
        raise InputError(f"{path}: not a readable ONNX or OpenVINO model; it may be cut short") from error


class CompiledModel:
    """A network that runs `concurrency` images at once, on `threads` threads in all.

    Without a `precision`, it is the fastest that the processor has: bf16 on newer ones, and else f32.
    """

    def __init__(
        self,
        model: ov.Model,
        *,
        threads: int,
        concurrency: int,
        cache_dir: Path | None,
        precision: Precision | None = None,
        device: str = "CPU",
    ) -> None:
        config: dict[str, object] = {}
        if device == "CPU":
            config = {
                "INFERENCE_NUM_THREADS": threads,
                "NUM_STREAMS": concurrency,
                "ENABLE_CPU_PINNING": False,  # The cores are shared with decoding and the language model.
                "ENABLE_HYPER_THREADING": True,
            }
        if precision is not None:
            config["INFERENCE_PRECISION_HINT"] = precision
        if cache_dir is not None:
            config["CACHE_DIR"] = str(cache_dir)
        compiled = ov.Core().compile_model(model, device, config)
        self._idle: LifoQueue[ov.InferRequest] = LifoQueue()
        for _ in range(concurrency):
            self._idle.put(compiled.create_infer_request())

    @contextmanager
    def outputs(self, batch: NDArray[np.float32]) -> Iterator[list[NDArray[np.float32]]]:
        """The outputs for a batch of one. They are the network's own memory, valid inside the block only."""
        request = self._idle.get()
        try:
            results = request.infer(batch, share_inputs=True, share_outputs=True)
            yield [output[0] for output in results.to_tuple()]
        finally:
            self._idle.put(request)
