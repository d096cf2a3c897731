"""Sends alerts to ntfy directly, because Apprise can neither replace a notification nor read replies."""

import hashlib
import json
import re
from collections.abc import AsyncGenerator
from contextlib import aclosing
from datetime import timedelta
from typing import Any

import httpx
from pydantic import BaseModel, ValidationError

from hearthwatch.alerts.channels.base import Buttons, Message
from hearthwatch.alerts.channels.http import check_status, lines, post
from hearthwatch.domain.alerts import Alert, ReplyAction, Urgency
from hearthwatch.domain.errors import DeliveryError, InputError

_RAISED_PRIORITIES = {Urgency.URGENT: "high", Urgency.CRITICAL: "max"}
_SEQUENCE_ID = re.compile(r"[-_A-Za-z0-9]{1,64}")
_REPLY_SUFFIX = "-reply"
_MAX_TOPIC_CHARS = 64
_SILENCE_S = 120  # The server shows that it is alive every 45 s.


class _Posting(BaseModel):
    message: str = ""


class Ntfy:
    """Publishes alerts to an address's topics, and reads what their buttons post to its reply topic."""

    def __init__(self, parsed: Any) -> None:
        """`parsed` is Apprise's plugin for the address."""
        if not parsed.topics:
            raise InputError("The address names no topic. Write it as ntfy://topic or ntfys://host/topic")
        self._parsed = parsed
        self._server = httpx.URL(parsed.cloud_notify_url)
        if parsed.mode != "cloud":
            self._server = httpx.URL(
                scheme="https" if parsed.secure else "http", host=parsed.host, port=parsed.port
            )
        self.service = f"ntfy at {self._server.host}"
        topic = min(parsed.topics)[: _MAX_TOPIC_CHARS - len(_REPLY_SUFFIX)]
        self._reply_url = self._server.copy_with(path=f"/{topic}{_REPLY_SUFFIX}")

    async def send(self, message: Message) -> None:
        alert = message.alert
        fields = {"title": alert.title, "message": alert.body, "click": message.link}
        for topic in self._parsed.topics:
            url = self._server.copy_with(path=f"/{topic}", params=fields)
            status = 0
            if message.jpeg:
                status = await self._post(
                    url.copy_add_param("filename", "snapshot.jpg"), message.jpeg, message
                )
            if status in (0, 400, 413):  # A server may take no attachments. The words matter more.
                status = await self._post(url, b"", message)
            check_status(url, status)

    async def replies(self, since: timedelta) -> AsyncGenerator[str]:
        """Yield each text that is posted to the reply topic, and an empty one for each sign of life."""
        async with aclosing(self._read_replies({"since": f"{since.total_seconds():.0f}s"})) as postings:
            async for line in postings:
                try:
                    yield _Posting.model_validate_json(line).message
                except ValidationError:
                    raise DeliveryError(f"The reply of {self._server.host} is not understood") from None

    async def check_reply_topic(self) -> None:
        """Raise DeliveryError unless a phone can post to the reply topic with no login, and we can read."""
        status = await post(self._reply_url, b"test", {"Cache": "no"}, verify=self._parsed.verify_certificate)
        if status in (401, 403):
            raise DeliveryError(
                f"the ntfy server must let everyone write to the topic's name with {_REPLY_SUFFIX} added"
            )
        check_status(self._reply_url, status)
        async with aclosing(self._read_replies({"poll": "1"})) as postings:
            await anext(postings, None)

    def _read_replies(self, params: dict[str, str]) -> AsyncGenerator[bytes]:
        url, headers = self._with_login(httpx.URL(f"{self._reply_url}/json", params=params))
        return lines(url, headers, silence_s=_SILENCE_S, verify=self._parsed.verify_certificate)

    async def _post(self, url: httpx.URL, body: bytes, message: Message) -> int:
        url, headers = self._with_login(url)
        headers["X-Sequence-ID"] = _sequence_id(message.alert.thread)
        headers["X-Priority"] = self._priority(message.alert)
        if message.buttons:  # In a header, because a proxy would log the key as part of an address.
            headers["X-Actions"] = json.dumps([self._action(message.buttons, each) for each in ReplyAction])
        return await post(url, body, headers, verify=self._parsed.verify_certificate)

    def _action(self, buttons: Buttons, action: ReplyAction) -> dict[str, object]:
        """Describe a button. It carries no login, since everyone who reads the alert could take that."""
        return {
            "action": "http",
            "label": action.label,
            "url": str(self._reply_url) if buttons.by_topic else buttons.url,
            "method": "POST",
            "headers": {"Content-Type": "application/json"},
            "body": json.dumps(buttons.body(action)),
        }

    def _with_login(self, url: httpx.URL) -> tuple[httpx.URL, dict[str, str]]:
        if self._parsed.auth == "token":
            return url, {"Authorization": f"Bearer {self._parsed.token}"}
        if login := self._parsed.request_auth:
            return url.copy_with(username=login[0], password=login[1]), {}
        return url, {}

    def _priority(self, alert: Alert) -> str:
        if alert.urgency is Urgency.SILENT:
            return "low"
        chosen = str(self._parsed.priority)
        return _RAISED_PRIORITIES.get(alert.urgency, chosen) if chosen == "default" else chosen


def _sequence_id(thread: str) -> str:
    """Return the thread's name if ntfy takes it as an id, and else its digest."""
    return thread if _SEQUENCE_ID.fullmatch(thread) else hashlib.sha256(thread.encode()).hexdigest()
