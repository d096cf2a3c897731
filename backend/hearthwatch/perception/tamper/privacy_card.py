"""Recognises the card that a camera sends in place of its picture while it is in its privacy mode.

Nothing that is held to a lens looks like one: that is neither so even, nor so still, nor in focus.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from hearthwatch.domain.frames import Image
from hearthwatch.perception.tamper.config import CARD, TAMPER


def is_privacy_card(grey: Image, look_before: Image | None, last_view: Image | None) -> bool:
    """Tell whether the picture is crisp writing on one flat colour, and has not changed since the last look.

    Writing that was in `last_view` too is a caption, which stays when the lens is covered.
    """
    if look_before is None or look_before.shape != grey.shape:
        return False
    middle = _middle(grey)
    if cv2.absdiff(middle, _middle(look_before)).mean() > CARD.max_change:
        return False
    contrast = np.abs(middle.astype(np.int16) - int(np.median(middle)))
    ink = contrast >= CARD.ink_contrast
    near_ink = cv2.dilate(ink.view(np.uint8), np.ones((7, 7))).view(bool)
    if ink.mean() > CARD.max_ink or ((contrast > CARD.flat_levels) & ~near_ink).mean() > CARD.max_smudge:
        return False
    marks = cv2.connectedComponents(ink.view(np.uint8))[0] - 1
    if marks < CARD.min_marks or np.abs(np.diff(contrast)).max() < CARD.crispness * contrast.max():
        return False
    if last_view is None or last_view.shape != grey.shape:
        return True
    now, before = (_detail(each)[near_ink] for each in (middle, _middle(last_view)))
    return bool(abs(now @ before) <= CARD.same_caption * np.linalg.norm(now) * np.linalg.norm(before))


def _detail(grey: Image) -> NDArray[np.float32]:
    return np.asarray(cv2.Laplacian(grey, cv2.CV_32F), np.float32)


def _middle(grey: Image) -> Image:
    top, left = (round(side * TAMPER.margin) for side in grey.shape)
    return grey[top : grey.shape[0] - top, left : grey.shape[1] - left]
