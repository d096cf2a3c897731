"""The roles that a process can have, and the states that cameras and models can be in."""

from enum import StrEnum


class Role(StrEnum):
    """A part of the work that a server process can take on."""

    API = "api"
    CAMERA = "camera"
    ANALYZER = "analyzer"


class CameraCondition(StrEnum):
    """Whether a camera works, is unreachable, is not meant to see, or has been tampered with."""

    OK = "ok"
    CONNECTING = "connecting"
    ENDED = "ended"
    OFF = "off"
    """The owner has it off in the present mode."""
    PRIVATE = "private"
    """It is in its own privacy mode."""
    OFFLINE = "offline"
    FROZEN = "frozen"
    COVERED = "covered"
    BLINDED = "blinded"
    TURNED_AWAY = "turned_away"
    OUT_OF_FOCUS = "out_of_focus"
    BLANKED = "blanked"
    """It was put into its privacy mode while the household was out or asleep."""

    @property
    def is_tampering(self) -> bool:
        return self in (self.COVERED, self.BLINDED, self.TURNED_AWAY, self.OUT_OF_FOCUS, self.BLANKED)

    @property
    def is_fault(self) -> bool:
        return self not in (self.OK, self.CONNECTING, self.ENDED, self.OFF, self.PRIVATE)


class ModelState(StrEnum):
    """How ready a model is to answer."""

    ABSENT = "absent"
    DOWNLOADING = "downloading"
    COLD = "cold"
    WARMING = "warming"
    WARM = "warm"
    DOWN = "down"
