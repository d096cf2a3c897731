"""Sign-in links, sessions and tokens. Only a digest of each secret is kept."""

import secrets
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from typing import Literal

from pydantic import Field
from sqlalchemy import ColumnElement, delete, or_, select
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.errors import NotFoundError
from hearthwatch.store.repositories.preferences import Preference
from hearthwatch.store.tables.core import CredentialRow

Kind = Literal["link", "session", "token"]

_LIFETIMES: dict[Kind, timedelta] = {"link": timedelta(hours=24), "session": timedelta(days=90)}


class Credential(FrozenModel):
    """A sign-in link, session or token, without its secret."""

    id: int
    kind: Kind
    name: str
    read_only: bool
    created_at: datetime
    expires_at: datetime | None
    account_id: int | None = Field(None, description="Null for the owner.")
    by_link: bool | None = Field(None, exclude=True)


class Password(FrozenModel):
    """The Argon2 hash of a password, if one is set."""

    argon2_hash: str | None = None


PASSWORD = Preference("password", Password)


async def issue(
    session: AsyncSession,
    kind: Kind,
    name: str,
    *,
    read_only: bool = False,
    by_link: bool = False,
    account_id: int | None = None,
) -> tuple[Credential, str]:
    """Create a credential and return it with its plaintext secret.

    Only the SHA-256 of the secret is stored. Expired credentials are deleted on the way.
    """
    secret, now = secrets.token_urlsafe(32), datetime.now(UTC)
    await session.execute(delete(CredentialRow).where(CredentialRow.expires_at < now))
    row = CredentialRow(
        digest=digest_of(secret),
        kind=kind,
        name=name,
        read_only=read_only,
        by_link=by_link,
        account_id=account_id,
        created_at=now,
        expires_at=now + _LIFETIMES[kind] if kind in _LIFETIMES else None,
    )
    session.add(row)
    await session.flush()
    return Credential.model_validate(row), secret


async def find(session: AsyncSession, kind: Kind, secret: str) -> Credential | None:
    """Return the unexpired credential of this kind and secret, or None."""
    row = await session.scalar(select(CredentialRow).where(*_matching(kind, secret)))
    return Credential.model_validate(row) if row else None


async def consume_link(session: AsyncSession, secret: str) -> Credential | None:
    """Delete a sign-in link, and return it if it was valid."""
    row = await session.scalar(
        delete(CredentialRow).where(*_matching("link", secret)).returning(CredentialRow)
    )
    return Credential.model_validate(row) if row else None


async def list_credentials(session: AsyncSession) -> list[Credential]:
    """Return the unexpired sessions and tokens."""
    query = select(CredentialRow).where(CredentialRow.kind != "link", _unexpired()).order_by(CredentialRow.id)
    return [Credential.model_validate(row) for row in await session.scalars(query)]


async def revoke(session: AsyncSession, credential_id: int) -> None:
    """Delete a credential. Raises NotFoundError."""
    gone = delete(CredentialRow).where(CredentialRow.id == credential_id).returning(CredentialRow.id)
    if await session.scalar(gone) is None:
        raise NotFoundError(f"There is no session or token {credential_id}")


async def sign_out_others(session: AsyncSession, own_id: int, account_id: int | None) -> None:
    """Delete every sign-in link of an account or of the owner, and each of their sessions but this one."""
    theirs = CredentialRow.kind != "token", CredentialRow.account_id == account_id
    await session.execute(delete(CredentialRow).where(*theirs, CredentialRow.id != own_id))


async def revoke_tokens(session: AsyncSession) -> None:
    """Delete every stored token."""
    await session.execute(delete(CredentialRow).where(CredentialRow.kind == "token"))


async def export_session(session: AsyncSession, credential_id: int | None) -> CredentialRow | None:
    """Return a copy of a browser's session, which can be added to another database."""
    row = await session.get(CredentialRow, credential_id or 0)
    if row is None or row.kind != "session":
        return None
    names = CredentialRow.__table__.columns.keys()
    return CredentialRow(**{name: getattr(row, name) for name in names if name != "id"})


def digest_of(secret: str) -> str:
    """Return what is stored in place of a random secret."""
    return sha256(secret.encode(errors="replace")).hexdigest()


def _unexpired() -> ColumnElement[bool]:
    return or_(CredentialRow.expires_at.is_(None), CredentialRow.expires_at > datetime.now(UTC))


def _matching(kind: Kind, secret: str) -> tuple[ColumnElement[bool], ...]:
    return CredentialRow.kind == kind, CredentialRow.digest == digest_of(secret), _unexpired()
