"""Finds a vision model's calibration: the owner's own measurement, or else the catalogue's."""

import json
import re
from pathlib import Path

from pydantic import PositiveFloat, TypeAdapter, ValidationError

from hearthwatch.domain.errors import InputError, StorageError
from hearthwatch.inspection.window_questions import Calibration
from hearthwatch.models.catalogue import ModelCache

_SHAPE = TypeAdapter(dict[str, tuple[float, PositiveFloat]])


def load_calibration(cache: ModelCache, model: str) -> Calibration:
    """Return the calibration of the model with this exact name, which may be empty. Blocking."""
    shipped = next((entry.calibration for entry in cache.entries if entry.name == model), {})
    path = _path(cache, model)
    try:
        return shipped | _SHAPE.validate_json(path.read_bytes())
    except FileNotFoundError:
        return shipped
    except (OSError, ValidationError):
        raise InputError(f"{path} is damaged: remove it, or run `hearthwatch models calibrate`") from None


def save_calibration(cache: ModelCache, model: str, calibration: Calibration) -> Path:
    """Keep a calibration beside the models, and return its file."""
    path = _path(cache, model)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".part").write_text(json.dumps(dict(calibration), indent=1))
        return path.with_suffix(".part").replace(path)
    except OSError as error:
        raise StorageError(f"{path} cannot be written: {error.strerror}") from None


def _path(cache: ModelCache, model: str) -> Path:
    return cache.folder / "calibrations" / f"{re.sub(r'[^A-Za-z0-9_-]', '_', model)}.json"
