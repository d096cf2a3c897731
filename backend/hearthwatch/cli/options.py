"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DataDir = Annotated[Path | None, typer.Option(help="Where the database and the media are kept.")]
Detector = Annotated[Path | None, typer.Option(help="YOLO weights: .onnx, OpenVINO, .pt or .engine.")]
Threads = Annotated[int | None, typer.Option(min=1, help="The most threads that the detector may use.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Port = Annotated[int | None, typer.Option(min=0, max=65535, help="Default: 8090.")]
Host = Annotated[str | None, typer.Option(help="Default: this machine only.")]
