"""The interface of a notifier, and the message that it sends."""

import base64
import json
from dataclasses import dataclass, field
from typing import Protocol

from hearthwatch.domain.alerts import Alert, ReplyAction


@dataclass(frozen=True)
class Buttons:
    """The buttons of one alert on one channel, with the key that they share."""

    key: str = field(repr=False)
    page_url: str
    by_topic: bool

    @property
    def url(self) -> str:
        """Where a program posts a `body`."""
        return f"{self.page_url}/api/replies"

    @property
    def link(self) -> str:
        """A page with the buttons. The key follows the `#`, so no server or link preview is sent it."""
        return f"{self.page_url}/#/reply/{self.key}"

    def body(self, action: ReplyAction) -> dict[str, str]:
        return {"key": self.key, "action": action}


@dataclass(frozen=True)
class Message:
    """An alert ready to send, with its link and its image."""

    alert: Alert
    link: str
    jpeg: bytes | None = field(default=None, repr=False)
    buttons: Buttons | None = None

    def as_json(self) -> bytes:
        picture = base64.b64encode(self.jpeg).decode() if self.jpeg else None
        more = {"urgency": self.alert.urgency, "link": self.link, "picture": picture}
        return json.dumps(self.alert.model_dump(mode="json") | more | {"buttons": self._buttons()}).encode()

    def _buttons(self) -> list[dict[str, object]]:
        if (buttons := self.buttons) is None:
            return []
        return [{"label": each.label, "url": buttons.url, "body": buttons.body(each)} for each in ReplyAction]


class Notifier(Protocol):
    """Sends messages over one transport."""

    @property
    def service(self) -> str:
        """A name for the destination that holds no secret."""

    async def send(self, message: Message) -> None:
        """Send the message. Raises DeliveryError."""
