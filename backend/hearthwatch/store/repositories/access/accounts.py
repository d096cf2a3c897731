"""The accounts of adults and house-sitters, and everyone's passwords."""

from datetime import UTC, datetime

from sqlalchemy import delete, select, update
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.accounts import MAX_ACCOUNTS, Account, AccountRole, AccountSetup
from hearthwatch.domain.errors import ConflictError, InputError, NotFoundError, TooLargeError, about_field
from hearthwatch.store.db.database import acquire_write_lock
from hearthwatch.store.repositories.access.credentials import PASSWORD, Password
from hearthwatch.store.tables.access import AccountRow
from hearthwatch.store.tables.core import CredentialRow

_ACCOUNTS = select(
    *(AccountRow.id, AccountRow.name, AccountRow.role, AccountRow.expires_at),
    AccountRow.argon2_hash.is_not(None).label("has_password"),
).order_by(AccountRow.id)


async def list_accounts(session: AsyncSession) -> dict[int, Account]:
    """Return all accounts by id, expired ones too."""
    return {row.id: Account.model_validate(row) for row in await session.execute(_ACCOUNTS)}


async def get_account(session: AsyncSession, account_id: int) -> Account:
    """Return an account. Raises NotFoundError."""
    if account := (await list_accounts(session)).get(account_id):
        return account
    raise NotFoundError(f"There is no account {account_id}")


async def find_by_name(session: AsyncSession, name: str) -> Account | None:
    """Return the account of this name, in whatever case it is typed."""
    accounts = (await list_accounts(session)).values()
    return next((each for each in accounts if each.name.casefold() == name.strip().casefold()), None)


async def add_account(session: AsyncSession, setup: AccountSetup) -> Account:
    """Store a new account. Raises InputError, and ConflictError if its name is taken."""
    await _check(session, setup, None)
    if len(await list_accounts(session)) >= MAX_ACCOUNTS:
        raise TooLargeError(f"There can be {MAX_ACCOUNTS} accounts at most")
    session.add(row := AccountRow(**setup.model_dump()))
    await session.flush()
    return await get_account(session, row.id)


async def save_account(session: AsyncSession, account_id: int, setup: AccountSetup) -> Account:
    """Replace an account's setup. Raises as `add_account` does, and NotFoundError."""
    await _check(session, setup, account_id)
    await session.execute(update(AccountRow).where(AccountRow.id == account_id).values(setup.model_dump()))
    return await get_account(session, account_id)


async def remove_account(session: AsyncSession, account_id: int) -> None:
    """Delete an account with its links and sessions. Raises NotFoundError."""
    await get_account(session, account_id)
    await session.execute(delete(CredentialRow).where(CredentialRow.account_id == account_id))
    await session.execute(delete(AccountRow).where(AccountRow.id == account_id))


async def load_password(session: AsyncSession, account_id: int | None) -> Password:
    """Return an account's password, or with None the owner's."""
    if account_id is None:
        return await PASSWORD.load(session)
    stored = await session.scalar(select(AccountRow.argon2_hash).where(AccountRow.id == account_id))
    return Password(argon2_hash=stored)


async def save_password(session: AsyncSession, account_id: int | None, password: Password) -> None:
    """Set an account's password, or with None the owner's."""
    if account_id is None:
        await PASSWORD.change(session, lambda _: password)
    else:
        await session.execute(update(AccountRow).where(AccountRow.id == account_id).values(dict(password)))


async def _check(session: AsyncSession, setup: AccountSetup, own_id: int | None) -> None:
    if setup.role is AccountRole.SITTER and setup.expires_at is None:
        raise InputError("Say until when the house-sitter may sign in")
    if setup.expires_at and setup.expires_at <= datetime.now(UTC):
        raise InputError("The account would have expired already")
    await acquire_write_lock(session)
    if (holder := await find_by_name(session, setup.name)) and holder.id != own_id:
        with about_field("name"):
            raise ConflictError(f"There is already an account called {holder.name}")
