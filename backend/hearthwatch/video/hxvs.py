"""Tells how an HXVS file ends: the .264 or .265 upload of many cheap cameras.

FFmpeg raises the same error at the index that closes a whole file as at damage, and none at a cut.
"""

import struct
from pathlib import Path

_HEADER = struct.Struct("<4sI8x")
_MEDIA_TAGS = (b"HXVF", b"HXAF")
_INDEX_TAG = b"HXFI"
_MIN_CHUNK_BYTES = 4  # FFmpeg stops at a smaller one.
_MAX_CHUNKS = 10_000  # Only the rest of one frame and some sound can follow the last packet.


def ends_whole(path: Path, position: int) -> bool:
    """Return whether whole chunks lead from this position to the index, or to the file's last byte."""
    try:
        with path.open("rb") as file:
            size_bytes = path.stat().st_size
            for _ in range(_MAX_CHUNKS):
                if position + _HEADER.size > size_bytes:
                    return position == size_bytes
                file.seek(position)
                tag, chunk_bytes = _HEADER.unpack(file.read(_HEADER.size))
                if tag not in _MEDIA_TAGS or chunk_bytes < _MIN_CHUNK_BYTES:
                    return bool(tag == _INDEX_TAG)
                position += _HEADER.size + chunk_bytes
    except (OSError, struct.error):
        pass  # It was removed or replaced meanwhile.
    return False
