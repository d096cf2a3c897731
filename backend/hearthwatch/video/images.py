"""Decodes and encodes still images."""

import io
import warnings

import cv2
import numpy as np
import PIL.Image
import PIL.ImageOps

# Pillow would import all of its readers in the search for these.
from PIL import AvifImagePlugin, TiffImagePlugin, WebPImagePlugin  # noqa: F401

from hearthwatch.domain.errors import MediaError
from hearthwatch.domain.frames import Image
from hearthwatch.domain.geometry import Box

MAX_PICTURE_PIXELS = 70_000_000  # Above a phone's 64 megapixels.
MAX_PICTURE_BYTES = 100_000_000
JPEG_QUALITY = 85
MIN_CROP_PX = 32

# Named, because some of Pillow's other readers run outside programs.
FORMATS = ("JPEG", "PNG", "WEBP", "GIF", "BMP", "TIFF", "AVIF")
_HEIC_BRANDS = (b"ftypheic", b"ftypheix", b"ftypmif1")

# Pillow warns of sizes that are refused below, and of EXIF faults that do no harm.
warnings.filterwarnings("ignore", category=PIL.Image.DecompressionBombWarning)
warnings.filterwarnings("ignore", category=UserWarning, module=r"PIL\.")


def is_heic(head: bytes) -> bool:
    return head[4:12] in _HEIC_BRANDS


def decode_image(data: bytes, name: str) -> Image:
    """Decode an image to upright BGR. Raises MediaError, whose message calls the image `name`."""
    if not data:
        raise MediaError(f"{name}: the file is empty")
    if len(data) > MAX_PICTURE_BYTES:
        raise MediaError(f"{name}: a picture may have at most {MAX_PICTURE_BYTES // 10**6} MB")
    too_large = f"{name}: too many pixels; the limit is {MAX_PICTURE_PIXELS // 10**6} megapixels"
    try:
        with PIL.Image.open(io.BytesIO(data), formats=FORMATS) as picture:
            if picture.width * picture.height > MAX_PICTURE_PIXELS:
                raise MediaError(too_large)
            picture.load()
            PIL.ImageOps.exif_transpose(picture, in_place=True)
            return _to_bgr(picture)
    except PIL.Image.DecompressionBombError:
        raise MediaError(too_large) from None
    except PIL.UnidentifiedImageError:
        if is_heic(data):
            raise MediaError(f"{name}: HEIC pictures cannot be read; export it as JPEG") from None
        raise MediaError(f"{name}: not a picture (JPEG, PNG, WebP, GIF, BMP, TIFF or AVIF)") from None
    except (OSError, ValueError, SyntaxError, EOFError, RuntimeError):
        raise MediaError(f"{name}: the picture is damaged or cut short") from None


def _to_bgr(picture: PIL.Image.Image) -> Image:
    if picture.mode.startswith("I"):  # Pillow would clip 16-bit grey to white.
        picture = PIL.Image.fromarray((np.asarray(picture) >> 8).astype(np.uint8))
    rgb = picture if picture.mode == "RGB" else picture.convert("RGB")
    return np.asarray(cv2.cvtColor(np.asarray(rgb), cv2.COLOR_RGB2BGR), np.uint8)


def encode_jpeg(bgr: Image, *, max_side_px: int | None = None) -> bytes:
    """Encode an image as JPEG, shrinking it first if a side is longer than `max_side_px`."""
    height, width = bgr.shape[:2]
    if max_side_px and max(height, width) > max_side_px:
        scale = max_side_px / max(height, width)
        size = max(round(width * scale), 1), max(round(height * scale), 1)
        bgr = np.asarray(cv2.resize(bgr, size, interpolation=cv2.INTER_AREA), np.uint8)
    return cv2.imencode(".jpg", bgr, (cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY))[1].tobytes()


def cropped_round(bgr: Image, region: Box, margin: float = 1.5) -> Image:
    """Cut out a square round a region, from 0 to 1, as far as the picture allows."""
    height, width = bgr.shape[:2]
    side = max(round(margin * max(region.width * width, region.height * height)), MIN_CROP_PX)
    left = min(max(round((region.x1 + region.x2) * width - side) // 2, 0), max(width - side, 0))
    top = min(max(round((region.y1 + region.y2) * height - side) // 2, 0), max(height - side, 0))
    return bgr[top : top + side, left : left + side]
