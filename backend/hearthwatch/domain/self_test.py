"""The result of the self-test, which sends a known picture through the detector, the scorer and the rules."""

from datetime import datetime

from pydantic import Field, computed_field

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.home import Home
from hearthwatch.domain.text import listed


class SelfTestResult(FrozenModel):
    """How one run of the self-test went."""

    at: datetime
    problem: str | None = Field(None, description="Why it failed.")
    risk_score: int | None = Field(None, description="What the person in the known picture scored.")
    unreached: tuple[str, ...] = Field((), description="The cameras whose alarm would have reached nobody.")

    @computed_field  # type: ignore[prop-decorator]
    @property
    def passed(self) -> bool:
        return self.problem is None

    def sentence(self, home: Home) -> str:
        """Say the result in one line."""
        subject = f"The self-test at {home.local(self.at):%H:%M}"
        if self.problem:
            return f"{subject} failed: {self.problem}."
        if self.unreached:
            names = listed(list(self.unreached))
            return f"{subject} passed, but an alarm from {names} would have reached nobody."
        return f"{subject} passed."


class SelfTestLog(FrozenModel):
    """The last result, and whether the owner has asked for another."""

    last: SelfTestResult | None = None
    is_requested: bool = False
