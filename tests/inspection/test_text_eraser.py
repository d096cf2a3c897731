import cv2
import numpy as np

from hearthwatch.domain.errors import ModelMissingError
from hearthwatch.inspection.text_eraser import TextEraser
from hearthwatch.video.images import decode_image, encode_jpeg
from tests.support.product import text_models


def figures():
    picture = np.full((512, 512, 3), 90, np.uint8)
    for x in (100, 350):
        cv2.circle(picture, (x, 120), 25, (20, 20, 20), -1)
        cv2.rectangle(picture, (x - 30, 145), (x + 30, 330), (20, 20, 20), -1)
    return picture


def test_a_caption_goes_even_where_the_side_cuts_it_and_the_people_stay():
    captioned = figures()
    for text, place in (("CAUGHT ON CAMERA", (-12, 490)), ("13-01-2026 14:07", (200, 30))):
        cv2.putText(captioned, text, place, 0, 0.7, (255, 255, 255), 2)
    erased = decode_image(TextEraser(text_models, None).erase(encode_jpeg(captioned), "window"), "window")
    assert cv2.absdiff(erased, figures()).max() < 40


def test_until_its_model_arrives_a_picture_is_shown_as_it_is():
    def once_missing():
        if not tries:
            tries.append(1)
            raise ModelMissingError("It is being downloaded")
        return text_models()

    tries, eraser = [], TextEraser(once_missing, None)
    jpeg = encode_jpeg(cv2.putText(figures(), "CAUGHT ON CAMERA", (100, 490), 0, 0.7, (255, 255, 255), 2))
    assert [eraser.erase(jpeg, "window") is jpeg for _ in range(2)] == [True, False]


def test_a_picture_without_text_is_not_encoded_again():
    jpeg = encode_jpeg(figures())
    assert TextEraser(text_models, None).erase(jpeg, "window") is jpeg
