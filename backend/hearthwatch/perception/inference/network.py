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
            model = _with_stable_names(model)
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


def _with_stable_names(model: ov.Model) -> ov.Model:
    """Return a copy whose nodes and outputs are named by their place.

    OpenVINO numbers new nodes with a counter of the process, and the names are part of its cache's key. So
    each start could add another copy of the same network to the cache.
    """
    copy = model.clone()
    copy.set_friendly_name("network")
    for place, node in enumerate(copy.get_ordered_ops()):
        node.set_friendly_name(f"node_{place}")
        notes = node.get_rt_info()
        for key in [key for key in notes if key.startswith("fused_names")]:  # These hold its earlier names.
            del notes[key]
    for place, output in enumerate(copy.outputs):
        output.set_names({f"output_{place}"})
    return copy
