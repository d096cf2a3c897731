"""The process that downloads DETR and saves it for OpenVINO, at the path that it is given."""

import json
import os
import sys
import warnings
from functools import partial
from typing import Any

from hearthwatch.perception.detection.detr import EXIT_NO_DOWNLOAD, EXIT_NO_PACKAGE, LABELS_KEY, REPOSITORY
from hearthwatch.perception.inference.openvino_runtime import ov

_IMAGENET_MEAN = (0.485, 0.456, 0.406)
_IMAGENET_STD = (0.229, 0.224, 0.225)


def main(path: str) -> int:
    os.environ["HF_HUB_DISABLE_TELEMETRY"] = "1"
    warnings.simplefilter("ignore")  # The tracer warns of each check on a shape.
    try:
        detr = _download()
    except ImportError:
        return EXIT_NO_PACKAGE
    except OSError:
        return EXIT_NO_DOWNLOAD
    ov.save_model(_convert(detr), path, compress_to_fp16=True)
    return 0


def _download() -> Any:
    import transformers

    library: Any = transformers
    library.logging.set_verbosity_error()  # It would list harmless unused weights.
    library.logging.disable_progress_bar()
    load = partial(library.DetrForObjectDetection.from_pretrained, REPOSITORY, attn_implementation="eager")
    try:
        return load().eval()
    except ImportError:
        raise
    except Exception:  # A file in Hugging Face's cache may be cut short, and each reader has its own error.
        return load(force_download=True).eval()


def _convert(detr: Any) -> ov.Model:
    import torch

    class PlainDetr(torch.nn.Module):  # type: ignore[misc]
        """RGB from 0 to 1 in; chances and boxes out."""

        def __init__(self) -> None:
            super().__init__()
            self.detr = detr
            self.mean = torch.tensor(_IMAGENET_MEAN).view(1, 3, 1, 1)
            self.std = torch.tensor(_IMAGENET_STD).view(1, 3, 1, 1)

        def forward(self, rgb: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
            output = self.detr(pixel_values=(rgb - self.mean) / self.std)
            return output.logits.softmax(-1), output.pred_boxes

    jit: Any = torch.jit
    with torch.no_grad():
        traced = jit.trace(PlainDetr().eval(), torch.zeros(1, 3, 96, 128), check_trace=False)
        model = ov.convert_model(traced, input=[1, 3, -1, -1])
    names = detr.config.id2label
    model.set_rt_info(json.dumps([names.get(index, "N/A") for index in range(max(names) + 1)]), LABELS_KEY)
    return model


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
