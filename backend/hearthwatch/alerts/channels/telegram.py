"""Finds the chat that a Telegram bot should write to.

Without a chat in the address, Apprise takes whoever has written to the bot in the last 24 hours, anew for
each alert. So the chat is found here, once, and becomes part of the address.
"""

from dataclasses import dataclass
from typing import Any

import httpx
from pydantic import BaseModel, ValidationError

from hearthwatch.alerts.channels.http import check_status, read
from hearthwatch.alerts.channels.options import with_options
from hearthwatch.domain.errors import DeliveryError, InputError
from hearthwatch.domain.text import listed
from hearthwatch.threads import in_daemon_thread

NO_CHAT = "No chat is chosen. Write to the bot, and then choose “Find the chat” under System › Alerts"
_SCHEMES = ("tgram://", "telegram://")
_CHATS_NAMED = 5
_MAX_NAME_CHARS = 100


class _Chat(BaseModel):
    id: int
    title: str = ""
    first_name: str = ""
    last_name: str = ""
    username: str = ""

    @property
    def name(self) -> str:
        """The chat's display name with its user name or id, since anyone can choose any display name."""
        chosen = "".join(filter(str.isprintable, self.title or f"{self.first_name} {self.last_name}"))
        unique = f"@{self.username}" if self.username else f"chat {self.id}"
        return f"{chosen.strip()[:_MAX_NAME_CHARS]} ({unique})".strip()


class _Posting(BaseModel):
    chat: _Chat


class _Update(BaseModel):
    message: _Posting | None = None
    channel_post: _Posting | None = None


class _Updates(BaseModel):
    result: list[_Update]


@dataclass(frozen=True)
class FoundChat:
    """An address that names its chat, and whose chat that is."""

    url: str
    recipient: str


async def lacks_chat(url: str) -> bool:
    """Return whether the address is Telegram's, and names no chat."""
    try:
        return url.lower().startswith(_SCHEMES) and not (await _plugin(url)).targets
    except InputError:
        return False


async def asks_for_search(url: str) -> bool:
    """Return whether the address leaves its chat to be found, and does not name an unusable one."""
    return await lacks_chat(url) and bool((await _plugin(url)).detect_owner)


def without_search(url: str) -> str:
    """Return the address, marked so that its chat is looked for only when the owner asks."""
    return with_options(url, {"detect": "no"})


async def find_chat(url: str) -> FoundChat:
    """Find the one chat that has written to the bot.

    Raises InputError if there is none or several, and DeliveryError if Telegram cannot be asked.
    """
    plugin = await _plugin(url)
    updates = httpx.URL(f"{plugin.notify_url}{plugin.bot_token}/getUpdates")
    status, body = await read(updates)
    if status in (401, 404):
        raise InputError("Telegram does not know this bot token")
    if status == 409:
        raise InputError(
            "Another program reads this bot's messages, so its chat cannot be found. Give the chat ID"
        )
    check_status(updates, status)
    try:
        postings = (each.message or each.channel_post for each in _Updates.model_validate_json(body).result)
    except ValidationError:
        raise DeliveryError(f"The reply of {updates.host} is not understood") from None
    chats = list({each.chat.id: each.chat for each in postings if each}.values())
    if not chats:
        raise InputError(
            "Nobody has written to this bot in the last 24 hours. Send it a message, and try again"
        )
    if len(chats) > 1:
        names = listed([f"{chat.id} for {chat.name}" for chat in chats[:_CHATS_NAMED]])
        raise InputError(f"Several chats have written to this bot. Give the chat ID of yours: {names}")
    return FoundChat(with_options(url, {"to": str(chats[0].id)}), chats[0].name)


async def _plugin(url: str) -> Any:
    def parse() -> Any:
        from hearthwatch.alerts.channels import apprise  # Its plugins take a second and 30 MB to load.

        return apprise.parse(url)

    return await in_daemon_thread(parse)
