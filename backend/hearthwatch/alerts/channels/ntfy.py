"""Sends alerts to ntfy directly, because Apprise cannot replace an earlier notification."""

import hashlib
import re
from typing import Any

import httpx

from hearthwatch.alerts.channels.base import Message
from hearthwatch.alerts.channels.http import check_status, post
from hearthwatch.domain.alerts import Alert, Urgency
from hearthwatch.domain.errors import InputError

_RAISED_PRIORITIES = {Urgency.URGENT: "high", Urgency.CRITICAL: "max"}
_SEQUENCE_ID = re.compile(r"[-_A-Za-z0-9]{1,64}")


class Ntfy:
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

    async def send(self, message: Message) -> None:
        alert = message.alert
        fields = {"title": alert.title, "message": alert.body, "click": message.link}
        for topic in self._parsed.topics:
            url = self._server.copy_with(path=f"/{topic}", params=fields)
            status = 0
            if message.jpeg:
                status = await self._post(url.copy_add_param("filename", "snapshot.jpg"), message.jpeg, alert)
            if status in (0, 400, 413):  # A server may take no attachments. The words matter more.
                status = await self._post(url, b"", alert)
            check_status(url, status)

    async def _post(self, url: httpx.URL, body: bytes, alert: Alert) -> int:
        parsed = self._parsed
        headers = {"X-Sequence-ID": _sequence_id(alert.thread), "X-Priority": self._priority(alert)}
        if parsed.auth == "token":
            headers["Authorization"] = f"Bearer {parsed.token}"
        elif login := parsed.request_auth:
            url = url.copy_with(username=login[0], password=login[1])
        return await post(url, body, headers, verify=parsed.verify_certificate)

    def _priority(self, alert: Alert) -> str:
        if alert.urgency is Urgency.SILENT:
            return "low"
        chosen = str(self._parsed.priority)
        return _RAISED_PRIORITIES.get(alert.urgency, chosen) if chosen == "default" else chosen


def _sequence_id(thread: str) -> str:
    """Return the thread's name if ntfy takes it as an id, and else its digest."""
    return thread if _SEQUENCE_ID.fullmatch(thread) else hashlib.sha256(thread.encode()).hexdigest()
