"""How long events and their media are kept."""

from typing import Annotated

from pydantic import Field

from hearthwatch.domain.base import FrozenModel

_Days = Annotated[int, Field(ge=1, le=3650)]


class MediaDays(FrozenModel):
    low: _Days = 14
    medium: _Days = 30
    high: _Days = 180
    critical: _Days = 365


class Retention(FrozenModel):
    """The limits on the age of events, and on the age and size of their media and of recordings."""

    media_days: MediaDays = Field(MediaDays(), description="Pictures and clips, by the event's level.")
    event_days: _Days = Field(365, description="The event itself, with whatever is left of its media.")
    media_gb: float | None = Field(None, gt=0, le=1e6, description="The most that media may take up.")
    recording_days: _Days = Field(
        7, description="Video that was recorded round the clock, and shows no event."
    )
    recording_gb: float | None = Field(
        None, gt=0, le=1e6, description="The most that recordings may take up."
    )

    def changed(self, change: "Retention") -> "Retention":
        """Return these limits with the fields that were given in `change`."""
        days = self.media_days.model_copy(update=change.media_days.given)
        return self.model_copy(update=change.given | {"media_days": days})
