"""Finds faces in photographs and in a track's crops, and turns each into 128 numbers, by dlib."""

import math
import os
import threading
from collections.abc import Iterator, Sequence
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple, cast

import cv2
import numpy as np

from hearthwatch.domain.errors import ModelMissingError
from hearthwatch.domain.frames import Image
from hearthwatch.domain.geometry import Point
from hearthwatch.perception.enrichment.crops import TrackCrop
from hearthwatch.perception.enrichment.face_matching import (
    CLEAR_VIEW,
    FaceEmbedding,
    FaceView,
    faces_of_track,
)
from hearthwatch.perception.image_ops import resized

MIN_FACE_PX = 48  # Smaller faces all come out alike.
MIN_PERSON_PX = 100  # Head and shoulders at a doorbell.
WEAK_VIEW = -0.4  # Of the finder's score, which it would itself cut off at 0.
MAX_TURN = 0.25  # How far the nose may lie off the middle, in the eyes' distance. Profiles come out alike.
TILTS = (0, 20, -20, 40, -40)  # The finder sees only upright faces, and people lean toward a doorbell.

_PHOTO_SIDE_PX = 1024
_FINDABLE_PX = 80  # The smallest face that dlib's finders see.
_HEAD_SIDE_PX = 560  # With arms or a dog in the box, a face is only a seventh of its width.
_UPRIGHT_FACE_PX, _UPRIGHT_SIDE_PX = 100, 180
_INSTALL = "Faces need the `faces` extra: run `scripts/install --with faces` in the Hearthwatch folder"


class _Place(NamedTuple):
    score: float
    centre: Point
    width_px: float
    tilt: float


class FaceEncoder:
    """Turns faces into embeddings. Raises ModelMissingError when made without the `faces` extra."""

    def __init__(self) -> None:
        # That package is not imported: it needs `pkg_resources`, which current setuptools lacks.
        package = find_spec("face_recognition_models")
        if package is None or package.origin is None or find_spec("dlib") is None:
            raise ModelMissingError(_INSTALL)
        # On a busy machine its threads wait for each other.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        dlib, models = import_module("dlib"), Path(package.origin).parent / "models"
        self._rectangle, self._aligned = dlib.rectangle, dlib.get_face_chip
        self._find = dlib.get_frontal_face_detector()
        self._verify = dlib.cnn_face_detection_model_v1(str(models / "mmod_human_face_detector.dat"))
        self._landmarks = dlib.shape_predictor(str(models / "shape_predictor_5_face_landmarks.dat"))
        self._network = dlib.face_recognition_model_v1(
            str(models / "dlib_face_recognition_resnet_model_v1.dat")
        )
        self._lock = threading.Lock()

    def read(self, bgr: Image) -> list[FaceEmbedding]:
        """Every face in a photograph, the largest first."""
        scale = min(_PHOTO_SIDE_PX / max(bgr.shape), _FINDABLE_PX / MIN_FACE_PX)
        rgb = cv2.cvtColor(bgr, cv2.COLOR_BGR2RGB)
        with self._lock:
            places = [
                self._rectangle(
                    *(round(side / scale) for side in (at.left(), at.top(), at.right(), at.bottom()))
                )
                for at in self._find(_grey(_scaled(bgr, scale)))
            ]
            return [
                tuple(self._network.compute_face_descriptor(rgb, self._landmarks(rgb, place)))
                for place in sorted(places, key=lambda place: -place.area())
                if place.width() >= MIN_FACE_PX
            ]

    def read_track(self, crops: Sequence[TrackCrop]) -> tuple[FaceEmbedding, ...]:
        """The face of one person, from all the crops of their track that show it."""
        with self._lock:
            views = [view for crop in crops if crop.size_px >= MIN_PERSON_PX and (view := self._view(crop))]
        return faces_of_track(views)

    def _view(self, crop: TrackCrop) -> FaceView | None:
        """The face at the top of the subject's box. Of two, neither: no stranger may borrow a name."""
        box = crop.box_px
        upper = crop.part(-0.1, -0.1, 1.1, min(1.3 * box.width / max(box.height, 1), 1))
        if min(upper.shape[:2]) < MIN_FACE_PX:
            return None
        margin_x, margin_y = min(0.1 * box.width, box.x1), min(0.1 * box.height, box.y1)
        heads: list[_Place] = []
        for place in sorted(self._places(upper), reverse=True):
            x, y = place.centre[0] - margin_x, place.centre[1] - margin_y
            is_head = 0.15 < x / box.width < 0.85 and 0 < y < 1.5 * place.width_px
            if is_head and all(math.dist(place.centre, each.centre) > each.width_px / 2 for each in heads):
                heads.append(place)
        own = [place for place in heads if self._is_face(upper, place)]
        return self._describe(upper, own[0]) if len(own) == 1 else None

    def _places(self, bgr: Image) -> Iterator[_Place]:
        """Whatever may be a face, at each tilt."""
        scale = min(_HEAD_SIDE_PX / max(bgr.shape), _FINDABLE_PX / MIN_FACE_PX)
        grey = _equalised(_scaled(bgr, scale))
        # The border makes room for the corners when the picture is turned.
        border_px = _FINDABLE_PX // 2
        size_px = grey.shape[1] + 2 * border_px, grey.shape[0] + 2 * border_px
        for tilt in TILTS:
            turn = _turn((grey.shape[1] / 2, grey.shape[0] / 2), tilt, 1, size_px)
            found, scores, _ = self._find.run(_warped(grey, turn, size_px), 0, WEAK_VIEW)
            for at, score in zip(found, scores, strict=True):
                x, y = cv2.invertAffineTransform(turn) @ (at.center().x, at.center().y, 1) / scale
                if at.width() / scale >= MIN_FACE_PX:
                    yield _Place(score, (x, y), at.width() / scale, tilt)

    def _is_face(self, bgr: Image, place: _Place) -> bool:
        """A weak find may be a dog or a fold of cloth, so the slow finder must agree."""
        if place.score >= CLEAR_VIEW:
            return True
        return bool(self._verify(cv2.cvtColor(_equalised(_upright(bgr, place)), cv2.COLOR_GRAY2RGB)))

    def _describe(self, bgr: Image, place: _Place) -> FaceView | None:
        upright, rim_px = _upright(bgr, place), (_UPRIGHT_SIDE_PX - _UPRIGHT_FACE_PX) // 2
        inner = self._rectangle(rim_px, rim_px, rim_px + _UPRIGHT_FACE_PX, rim_px + _UPRIGHT_FACE_PX)
        landmarks = self._landmarks(_equalised(upright), inner)
        eye, _, other_eye, _, nose = (complex(point.x, point.y) for point in landmarks.parts())
        if eye == other_eye or abs(((nose - (eye + other_eye) / 2) / (eye - other_eye)).real) > MAX_TURN:
            return None
        chip = self._aligned(cv2.cvtColor(upright, cv2.COLOR_BGR2RGB), landmarks)
        # The mirror image evens out light from one side.
        both = [self._network.compute_face_descriptor(each) for each in (chip, cv2.flip(chip, 1))]
        return FaceView(tuple(np.mean(both, axis=0).tolist()), place.score)


def _scaled(bgr: Image, scale: float) -> Image:
    return resized(bgr, (max(round(bgr.shape[1] * scale), 1), max(round(bgr.shape[0] * scale), 1)))


def _grey(bgr: Image) -> Image:
    return cast(Image, cv2.cvtColor(bgr, cv2.COLOR_BGR2GRAY))


def _equalised(bgr: Image) -> Image:
    """Bring out a face that stands against the sky."""
    return cast(Image, cv2.createCLAHE(4, (4, 4)).apply(_grey(bgr)))


def _turn(centre: Point, degrees: float, scale: float, size_px: tuple[int, int]) -> cv2.typing.MatLike:
    """The transform that turns a picture about a point, and puts that in the middle of one of this size."""
    turn = np.asarray(cv2.getRotationMatrix2D(centre, degrees, scale), np.float64)
    turn[:, 2] += np.divide(size_px, 2) - centre
    return turn


def _warped(picture: Image, turn: cv2.typing.MatLike, size_px: tuple[int, int]) -> Image:
    return cast(Image, cv2.warpAffine(picture, turn, size_px, borderMode=cv2.BORDER_REPLICATE))


def _upright(bgr: Image, place: _Place) -> Image:
    size_px = _UPRIGHT_SIDE_PX, _UPRIGHT_SIDE_PX
    return _warped(bgr, _turn(place.centre, place.tilt, _UPRIGHT_FACE_PX / place.width_px, size_px), size_px)
