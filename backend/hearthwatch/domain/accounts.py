"""The people besides the owner who may sign in."""

from datetime import UTC, datetime
from enum import StrEnum

from pydantic import AwareDatetime, Field

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.text import Name
from hearthwatch.domain.zones import ZoneKind

MAX_ACCOUNTS = 50


class AccountRole(StrEnum):
    """What an account may see and do."""

    ADULT = "adult"
    SITTER = "sitter"


class AccountSetup(FrozenModel):
    """An account as the owner gives it."""

    name: Name
    role: AccountRole = AccountRole.ADULT
    expires_at: AwareDatetime | None = Field(
        None,
        gt=datetime(1970, 1, 1, tzinfo=UTC),
        lt=datetime(9000, 1, 1, tzinfo=UTC),
        description="A house-sitter's account needs one.",
    )


class Account(AccountSetup):
    """A stored account. The owner has none, and is meant wherever an account's id is null."""

    id: int
    has_password: bool

    @property
    def is_sitter(self) -> bool:
        return self.role is AccountRole.SITTER

    def is_active(self, now: datetime) -> bool:
        return self.expires_at is None or now < self.expires_at

    def sees(self, camera: Camera | None) -> bool:
        """Return whether it may see what comes from a camera, or with None what concerns the whole house."""
        if not self.is_sitter:
            return True
        return camera is not None and all(zone.kind is not ZoneKind.INDOOR for zone in camera.zones)
