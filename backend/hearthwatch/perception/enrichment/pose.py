"""Crouching, lying and reaching, from YOLO's 17 joints.

A posture adds to a score, so each is named only when the joints that define it are all plainly seen.
"""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hearthwatch.domain.errors import InputError, ModelMissingError
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Posture
from hearthwatch.perception.boxes import iou, scaled
from hearthwatch.perception.enrichment.crops import TrackCrop
from hearthwatch.perception.image_ops import as_batch, letterbox
from hearthwatch.perception.inference.network import CompiledModel, read_model

Joints = NDArray[np.float32]
"""17 rows of x, y and confidence, in COCO's order."""

NO_MODEL = "There is no pose model; `hearthwatch models pull` fetches one"

MIN_PERSON_PX = 80
UPRIGHT_ASPECT = 0.55  # Width over height. None of the postures fits into a narrower box.
INPUT_PX = 224
PERSON_CONFIDENCE = 0.5
JOINT_CONFIDENCE = 0.7
SAME_PERSON_IOU = 0.55

LYING_DEG = 65  # From upright, of both the trunk and the legs: a courier's legs stay upright as he bends.
CROUCH_KNEE_DEG = 75  # A chair bends the knee to about 90°.
CROUCH_HIP_HEIGHT = 0.6  # Above the ankles, in trunk lengths. Standing is 1.6, sitting 0.9.
REACH_ELBOW_DEG = 150
REACH_ARM_DEG = 80  # From hanging. An arm held out for a parcel or a door bell stays lower, or bent.

_SHOULDER, _ELBOW, _WRIST, _HIP, _KNEE, _ANKLE = 5, 7, 9, 11, 13, 15  # The left; the right follows each.
_SIDES = (0, 1)
_UP = np.array([0, -1], np.float32)


class PoseEstimator:
    """Finds a person's joints with YOLO pose."""

    def __init__(self, path: Path | None, *, threads: int, cache_dir: Path | None) -> None:
        if path is None or not path.is_file():
            raise ModelMissingError(NO_MODEL)
        model = read_model(path)
        shape = model.outputs[0].get_partial_shape()
        if len(shape) != 3 or not (shape[1] == 56 or shape[2] == 57):
            raise InputError(f"{path.name} is not a YOLO pose model")
        if model.input().get_partial_shape()[2].is_dynamic:
            model.reshape([1, 3, INPUT_PX, INPUT_PX])
        height, width = model.input().get_partial_shape().get_max_shape()[2:]
        self._canvas_px = width, height
        self._network = CompiledModel(model, threads=threads, concurrency=1, cache_dir=cache_dir)

    def joints(self, crop: TrackCrop) -> Joints | None:
        """Of the crop's own subject, and not of someone beside them."""
        canvas, scale = letterbox(crop.bgr, (INPUT_PX, INPUT_PX), self._canvas_px)
        batch = as_batch(canvas)
        with self._network.outputs(batch) as outputs:
            people = _people(outputs[0])
        subject = scaled(crop.box_px, scale)
        own = [row for row in people if iou(Box(*row[:4].tolist()), subject) >= SAME_PERSON_IOU]
        return max(own, key=lambda row: float(row[4]))[-51:].reshape(17, 3) if own else None


def _people(output: NDArray[np.float32]) -> NDArray[np.float32]:
    """Rows that start with corners and a confidence, from YOLO26's [N, 57] or the earlier [56, N]."""
    if output.shape[1] == 57:
        return output[output[:, 4] >= PERSON_CONFIDENCE]
    rows = output.T[output[4] >= PERSON_CONFIDENCE]
    return np.hstack([rows[:, :2] - rows[:, 2:4] / 2, rows[:, :2] + rows[:, 2:4] / 2, rows[:, 4:]])


def worth_posing(crops: Sequence[TrackCrop]) -> list[TrackCrop]:
    """A box that the picture's edge cuts is wide for that reason, and the joints in it are guesses."""
    wide = [
        crop
        for crop in crops
        if crop.size_px >= MIN_PERSON_PX
        and crop.box_px.width >= UPRIGHT_ASPECT * crop.box_px.height
        and not crop.is_cut_off_below
    ]
    return wide if len(wide) >= min(len(crops), 2) else []


def read_postures(reader: PoseEstimator, crops: Sequence[TrackCrop], *, views: int) -> tuple[Posture, ...]:
    """`views` counts all of the track's crops. Of several, two must agree."""
    needed = 2 if views > 1 else 1
    votes: Counter[Posture] = Counter()
    for index, crop in enumerate(crops):
        if max(votes.values(), default=0) + len(crops) - index < needed:
            break
        if (joints := reader.joints(crop)) is not None:
            votes.update(postures_of(joints))
    return tuple(posture for posture in Posture if votes[posture] >= needed)


def postures_of(joints: Joints) -> set[Posture]:
    """Name the postures that one set of joints shows."""
    seen = joints[:, 2] >= JOINT_CONFIDENCE
    points = joints[:, :2]
    trunk_sides = [side for side in _SIDES if seen[_SHOULDER + side] and seen[_HIP + side]]
    if not trunk_sides:
        return set()
    trunk = np.mean([points[_SHOULDER + side] - points[_HIP + side] for side in trunk_sides], axis=0)
    trunk_px = float(np.linalg.norm(trunk))
    legs, arms = (
        [
            points[[joint + side for joint in limb]]
            for side in _SIDES
            if all(seen[joint + side] for joint in limb)
        ]
        for limb in ((_HIP, _KNEE, _ANKLE), (_SHOULDER, _ELBOW, _WRIST))
    )
    if legs and _is_level(trunk) and all(_is_stretched_out(leg, trunk) for leg in legs):
        return {Posture.LYING}
    postures = set()
    if legs and all(_is_folded(leg, trunk_px) for leg in legs):
        postures.add(Posture.CROUCHING)
    if any(_is_held_out(arm, trunk_px) for arm in arms):
        postures.add(Posture.REACHING)
    return postures


def _is_level(direction: Joints) -> bool:
    return LYING_DEG <= _angle_deg(direction, _UP) <= 180 - LYING_DEG


def _is_stretched_out(leg: Joints, trunk: Joints) -> bool:
    hip, _, ankle = leg
    return _is_level(ankle - hip) and _angle_deg(ankle - hip, trunk) > 120


def _is_folded(leg: Joints, trunk_px: float) -> bool:
    hip, knee, ankle = leg
    low = 0 < ankle[1] - hip[1] < CROUCH_HIP_HEIGHT * trunk_px
    return low and _angle_deg(hip - knee, ankle - knee) < CROUCH_KNEE_DEG


def _is_held_out(arm: Joints, trunk_px: float) -> bool:
    shoulder, elbow, wrist = arm
    return (
        _angle_deg(shoulder - elbow, wrist - elbow) > REACH_ELBOW_DEG
        and _angle_deg(wrist - shoulder, -_UP) > REACH_ARM_DEG
        and float(np.linalg.norm(wrist - shoulder)) > 0.8 * trunk_px
    )


def _angle_deg(first: Joints, second: Joints) -> float:
    cross = float(first[0] * second[1] - first[1] * second[0])
    return abs(math.degrees(math.atan2(cross, float(first @ second))))
