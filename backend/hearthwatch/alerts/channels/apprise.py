"""Sends alerts to Telegram, mail and the other services that Apprise knows."""

import logging
import re
from typing import Any
from urllib.parse import unquote

import apprise
from apprise.attachment.memory import AttachMemory

from hearthwatch.alerts.channels import mail
from hearthwatch.alerts.channels.base import Message
from hearthwatch.alerts.channels.options import has_option, with_defaults
from hearthwatch.alerts.channels.telegram import NO_CHAT
from hearthwatch.domain.alerts import AlertKind, Urgency
from hearthwatch.domain.errors import DeliveryError, InputError
from hearthwatch.threads import in_daemon_thread

_TYPES = {
    AlertKind.ALARM: apprise.NotifyType.FAILURE,
    AlertKind.OFFLINE: apprise.NotifyType.FAILURE,
    AlertKind.FAULT: apprise.NotifyType.FAILURE,
    AlertKind.NOTICE: apprise.NotifyType.WARNING,
}
_PRIORITIES = {Urgency.URGENT: {"priority": "high"}, Urgency.CRITICAL: {"priority": "emergency"}}
# The options with which each phone service breaks through quiet hours. Apprise sets none by itself.
_URGENCY_OPTIONS = {
    # Pushover repeats an emergency until it is acknowledged, by Apprise's default only every 15 minutes.
    "Pushover": _PRIORITIES | {Urgency.CRITICAL: {"priority": "emergency", "interval": "60"}},
    "Gotify": _PRIORITIES,
    "Join": _PRIORITIES,
    "Prowl": _PRIORITIES,
    "Bark": {Urgency.URGENT: {"level": "timeSensitive"}, Urgency.CRITICAL: {"level": "critical"}},
}
_SHORTEST_SECRET = 4
# Apprise gives up after 4 s, when a slow service has often taken the alert and would get it a second time.
_REPLY_TIMEOUT_S = 30.0

logging.getLogger("apprise").propagate = False  # Its warnings quote topics and tokens.


def parse(url: str) -> Any:
    """Return Apprise's plugin for this address. Raises InputError."""
    asset = apprise.AppriseAsset(
        app_id="Hearthwatch",
        app_desc="Hearthwatch",
        # Or some services would have the phone fetch Apprise's logo from the internet.
        image_url_mask="",
        image_url_logo="",
        # With a time-out of its own it would send from one small pool, which dead channels can fill.
        service_timeout=0,
    )
    plugin = apprise.Apprise.instantiate(url, asset=asset)
    if plugin is None and url.partition("://")[0].lower() in apprise.plugins.N_MGR:
        # The page builds such an address from a token or a key, so the owner may never have seen it.
        raise InputError("The service cannot use these details. Check that each was copied whole")
    if plugin is None:
        raise InputError(
            "The address is not understood. Give https://… for a webhook, mqtt://… for a broker, "
            "or one of Apprise's, such as ntfy://topic or tgram://token/chat"
        )
    is_mail_without_server = plugin.service_name == "E-Mail" and not has_option(url, "smtp")
    if is_mail_without_server and (options := mail.server_options(plugin.host)):
        plugin = parse(with_defaults(url, options))
        if plugin.user and "@" not in plugin.user:
            plugin.user = f"{plugin.user}@{plugin.host}"
    if not has_option(url, "rto"):
        plugin.socket_read_timeout = max(plugin.socket_read_timeout, _REPLY_TIMEOUT_S)
    return plugin


def mail_server(domain: str) -> str | None:
    """Return the mail server that is used for an address of this domain, or None if none is known."""
    plugin = parse(f"mailtos://user:password@{domain}")
    return None if plugin.smtp_host == plugin.host else str(plugin.smtp_host)


class AppriseNotifier:
    """Sends through one of Apprise's plugins, at the alert's priority where the service has priorities."""

    def __init__(self, url: str, plugin: Any) -> None:
        self._url, self._plugin = url, plugin
        self.service = str(plugin.service_name)

    async def send(self, message: Message) -> None:
        if self.service == "Telegram" and not self._plugin.targets:  # Apprise would pick one by itself.
            raise DeliveryError(NO_CHAT)
        await in_daemon_thread(lambda: self._send(message))

    def _send(self, message: Message) -> None:
        options = _URGENCY_OPTIONS.get(self.service, {}).get(message.alert.urgency)
        plugin = parse(with_defaults(self._url, options)) if options else self._plugin
        picture = None
        if message.jpeg and plugin.attachment_support:
            picture = AttachMemory(message.jpeg, "snapshot.jpg", "image/jpeg")  # type: ignore[no-untyped-call]
        answer = f"\nIs it you? Answer here: {message.buttons.link}" if message.buttons else ""
        with apprise.Apprise(plugin).notify(
            title=message.alert.title,
            body=f"{message.alert.body}\n{message.link}{answer}",
            body_format=apprise.NotifyFormat.TEXT,
            notify_type=_TYPES.get(message.alert.kind, apprise.NotifyType.INFO),
            attach=picture,
        ) as result:
            if not result:
                said = next((entry.message for entry in result.logs()), "It did not take the alert")
                said = said.replace(message.buttons.key, "***") if message.buttons else said
                raise DeliveryError(f"{self.service}: {self._without_secrets(said)}")

    def _without_secrets(self, text: str) -> str:
        """Mask every piece of the address in the text, because any may be a secret."""
        pieces = re.split(r"[/:@?&=#,]", self._url.partition("://")[2])
        for piece in sorted({*pieces, *map(unquote, pieces)}, key=len, reverse=True):
            if len(piece) >= _SHORTEST_SECRET:
                text = text.replace(piece, "***")
        return " ".join(text.split())[:300]
