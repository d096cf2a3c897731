import json
import struct
import zipfile

import gguf
import numpy as np
import pytest

from hearthwatch.models.integrity import is_cut_short
from hearthwatch.perception.inference.openvino_runtime import ov
from tests.support.shared import SHARED, needs_shared
from tests.video.making import drawn, write_video

VALUES = np.arange(640, dtype=np.float32).reshape(10, 64)


def write_gguf(path):
    writer = gguf.GGUFWriter(path, "llama")
    writer.add_token_list(["a", "bc"])
    writer.add_token_scores([0.5, 1.0])
    writer.add_tensor("plain", VALUES)
    kind = gguf.GGMLQuantizationType.Q8_0
    writer.add_tensor("small", gguf.quantize(np.tile(VALUES[0], (16, 1)), kind), raw_dtype=kind)
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_tensors_to_file()
    writer.close()


def write_safetensors(path):
    header = json.dumps({"__metadata__": {}, "a": {"data_offsets": [0, VALUES.nbytes]}}).encode()
    path.write_bytes(struct.pack("<Q", len(header)) + header + VALUES.tobytes())


def write_zip(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("data", VALUES.tobytes())


def write_openvino(path):
    given = ov.opset13.parameter([10, 64], np.float32)
    ov.save_model(ov.Model([ov.opset13.add(given, VALUES)], [given]), path.with_suffix(".xml"))


def copy_of(name):
    return lambda path: path.write_bytes((SHARED / "models" / name).read_bytes())


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.gguf", write_gguf),
        ("a.safetensors", write_safetensors),
        ("a.pt", write_zip),
        ("a.xml", write_openvino),
        ("a.bin", write_openvino),
        ("a.json", lambda path: path.write_text(json.dumps({"values": VALUES.tolist()}))),
        ("a.avi", lambda path: write_video(path, drawn(5), codec="mpeg4")),
        pytest.param("a.onnx", copy_of("yolo11n.onnx"), marks=needs_shared),
        pytest.param("a.onnx", copy_of("yolov8n-pose.onnx"), marks=needs_shared),
        pytest.param("a.pt", copy_of("yolo11n.pt"), marks=needs_shared),
    ],
)
def test_a_file_that_is_cut_anywhere_is_known(name, write, tmp_path):
    write(path := tmp_path / name)
    whole, model = path.read_bytes(), path.with_suffix(".xml") if name == "a.bin" else path
    assert not is_cut_short(model)
    for size in (0, 3, 20, 100, len(whole) // 2, len(whole) * 9 // 10, len(whole) - 3):
        path.write_bytes(whole[:size])
        assert is_cut_short(model), size
