"""The interface of a notifier, and the message that it sends."""

import base64
import json
from dataclasses import dataclass, field
from typing import Protocol

from hearthwatch.domain.alerts import Alert


@dataclass(frozen=True)
class Message:
    """An alert ready to send, with its link and its image."""

    alert: Alert
    link: str
    jpeg: bytes | None = field(default=None, repr=False)

    def as_json(self) -> bytes:
        picture = base64.b64encode(self.jpeg).decode() if self.jpeg else None
        more = {"urgency": self.alert.urgency, "link": self.link, "picture": picture}
        return json.dumps(self.alert.model_dump(mode="json") | more).encode()


class Notifier(Protocol):
    """Sends messages over one transport."""

    @property
    def service(self) -> str:
        """A name for the destination that holds no secret."""

    async def send(self, message: Message) -> None:
        """Send the message. Raises DeliveryError."""
