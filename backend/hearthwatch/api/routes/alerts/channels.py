"""The channels by which alerts leave. An address goes in, and never comes out again."""

import asyncio
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.alerts.channels import mail, telegram
from hearthwatch.alerts.channels.factory import create_notifier, is_broker, is_webhook, mail_server
from hearthwatch.alerts.channels.ntfy import Ntfy
from hearthwatch.alerts.channels.webhook import new_secret
from hearthwatch.api.dependencies import ContainerDep, PathId
from hearthwatch.domain.alerts import Channel, ChannelSetup, Replies
from hearthwatch.domain.base import FrozenModel, Id
from hearthwatch.domain.errors import ConflictError, DeliveryError, InputError, about_field
from hearthwatch.domain.text import Name, Note
from hearthwatch.store.db.database import acquire_write_lock
from hearthwatch.store.repositories import channels, outbox
from hearthwatch.store.repositories.access.accounts import list_accounts

router = APIRouter(prefix="/api/channels", tags=["alerts"])


class ChannelChange(FrozenModel):
    name: Name | None = None
    url: Note | None = Field(None, repr=False)
    secret: Note | None = Field(None, repr=False)
    with_picture: bool | None = None
    enabled: bool | None = None
    account_id: Id | None = Field(None, description="Null makes it the owner's.")
    replies: Replies | None = None


class ChannelView(FrozenModel):
    id: int
    name: str
    service: str
    with_picture: bool
    enabled: bool
    account_id: int | None
    replies: Replies
    problem: str | None = Field(description="Why the last try failed.")
    last_sent_at: datetime | None
    recipient: str | None = Field(description="Whose Telegram chat was found for it.")
    lacks_chat: bool = Field(description="It is Telegram's, and sends nothing until its chat is found.")
    can_ring: bool = Field(description="It leads to a person, and not to a webhook or a broker.")
    confirmed_at: datetime | None = Field(description="When the owner said that a test rang.")
    secret: str | None = Field(description="Only in the reply that made it.")


class TestResult(FrozenModel):
    sent: bool
    problem: str | None
    reply_problem: str | None = Field(description="Why buttons would not work through ntfy's reply topic.")


class Confirmation(FrozenModel):
    has_rung: bool


class MailProvider(FrozenModel):
    server: str | None = Field(description="Null if the address must name one.")
    refuses_passwords: bool


async def _view(channel: Channel, made_secret: str | None = None) -> ChannelView:
    try:
        service = (await create_notifier(channel)).service
    except InputError:  # A later Apprise may drop a service.
        service = "Unknown service"
    more = {
        "service": service,
        "secret": made_secret,
        "lacks_chat": await telegram.lacks_chat(channel.url),
        "can_ring": not is_webhook(channel.url) and not is_broker(channel.url),
    }
    return ChannelView.model_validate(dict(channel) | more)


async def _validate(setup: ChannelSetup) -> tuple[ChannelSetup, str | None]:
    """Validate the setup. Return it with the webhook secret that was generated for it, if any."""
    with about_field("url"):
        notifier = await create_notifier(setup)
    if setup.replies == "topic" and not isinstance(notifier, Ntfy):
        raise InputError("Only ntfy has a reply topic")
    if setup.account_id is not None and is_broker(setup.url):
        raise InputError("A broker is told about the whole house, so it cannot belong to one person")
    made = new_secret() if is_webhook(setup.url) and not setup.secret else None
    return setup.model_copy(update={"secret": made or setup.secret}), made


async def _check_account(session: AsyncSession, setup: ChannelSetup) -> None:
    await acquire_write_lock(session)
    if setup.account_id is not None and setup.account_id not in await list_accounts(session):
        raise InputError(f"There is no account {setup.account_id}")


async def _reply_problem(channel: Channel) -> str | None:
    notifier = await create_notifier(channel)
    try:
        if channel.replies == "topic" and isinstance(notifier, Ntfy):
            await notifier.check_reply_topic()
    except DeliveryError as error:
        return f"An alarm's buttons would not work: {error}"
    return None


async def _with_chat(setup: ChannelSetup) -> tuple[ChannelSetup, str | None]:
    """Find a Telegram channel's chat if its address names none. Return the setup and whose chat it is."""
    if not await telegram.lacks_chat(setup.url):
        return setup, None
    if not await telegram.asks_for_search(setup.url):
        raise InputError("A Telegram chat ID is a number, or the @name of a public channel")
    found = await telegram.find_chat(setup.url)
    return setup.model_copy(update={"url": found.url}), found.recipient


@router.get("")
async def list_channels(container: ContainerDep) -> list[ChannelView]:
    async with container.database.read() as session:
        found = await channels.list_channels(session)
    return [await _view(channel) for channel in found]


@router.post("", status_code=201)
async def add_channel(setup: ChannelSetup, container: ContainerDep) -> ChannelView:
    """A Telegram address without a chat gets the one chat that has written to the bot."""
    setup, made_secret = await _validate(setup)
    setup, recipient = await _with_chat(setup)
    async with container.database.write() as session:
        await _check_account(session, setup)
        channel = await channels.add_channel(session, setup, recipient)
    return await _view(channel, made_secret)


@router.patch("/{channel_id}")
async def change_channel(channel_id: PathId, change: ChannelChange, container: ContainerDep) -> ChannelView:
    async with container.database.read() as session:
        before = await channels.get_channel(session, channel_id)
    changes = {
        name: value for name, value in change.given.items() if value is not None or name == "account_id"
    }
    changed = ChannelSetup.model_validate(dict(before) | changes)
    setup, made_secret = await _validate(changed)
    setup, recipient = await _with_chat(setup) if change.url else (setup, None)
    async with container.database.write() as session:
        await _check_account(session, setup)
        channel = await channels.save_channel(session, channel_id, setup, recipient)
        await (outbox.retry_now if setup.enabled else outbox.drop_waiting)(session, channel_id)
    return await _view(channel, made_secret)


@router.delete("/{channel_id}", status_code=204)
async def remove_channel(channel_id: PathId, container: ContainerDep) -> None:
    async with container.database.write() as session:
        await channels.remove_channel(session, channel_id)


@router.post("/{channel_id}/test")
async def send_test(
    channel_id: PathId,
    container: ContainerDep,
    delay_s: Annotated[int, Query(ge=0, le=30, description="Time in which to lock the phone.")] = 0,
) -> TestResult:
    """Sends a test alert at the priority of a high alarm, and waits for the outcome."""
    async with container.database.read() as session:
        channel = await channels.get_channel(session, channel_id)
    await asyncio.sleep(delay_s)
    problem = await container.dispatcher.send_test(channel)
    reply_problem = None if problem else await _reply_problem(channel)
    return TestResult(sent=problem is None, problem=problem, reply_problem=reply_problem)


@router.put("/{channel_id}/confirmation")
async def confirm(channel_id: PathId, answer: Confirmation, container: ContainerDep) -> ChannelView:
    """Records whether the owner heard the test ring."""
    async with container.database.write() as session:
        channel = await channels.set_confirmed(session, channel_id, answer.has_rung)
    return await _view(channel)


@router.post("/{channel_id}/chat")
async def find_chat(channel_id: PathId, container: ContainerDep) -> ChannelView:
    """Gives a Telegram channel that lacks its chat the one that has written to the bot."""
    async with container.database.read() as session:
        channel = await channels.get_channel(session, channel_id)
    if not await telegram.lacks_chat(channel.url):
        raise ConflictError(f"{channel.name} lacks no Telegram chat")
    found = await telegram.find_chat(channel.url)
    async with container.database.write() as session:
        await channels.replace_address(session, channel, found.url, found.recipient)
        await outbox.retry_now(session, channel_id)
        channel = await channels.get_channel(session, channel_id)
    return await _view(channel)


@router.get("/mail-provider")
async def get_mail_provider(
    domain: Annotated[str, Query(pattern=r"^[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)+$", max_length=253)],
) -> MailProvider:
    """Says whether the mail server of an address's domain is known. Nothing is looked up outside."""
    return MailProvider(server=await mail_server(domain), refuses_passwords=mail.refuses_passwords(domain))
