"""The accounts of the other adults, and of house-sitters."""

from fastapi import APIRouter
from pydantic import Field

from hearthwatch.api.dependencies import ContainerDep, PathId
from hearthwatch.domain.accounts import Account, AccountSetup
from hearthwatch.domain.base import FrozenModel
from hearthwatch.store.repositories import channels
from hearthwatch.store.repositories.access import accounts, credentials

router = APIRouter(prefix="/api/accounts", tags=["access"])


class Invitation(FrozenModel):
    link: str = Field(description="It signs in once, within 24 hours. Shown this once.")


@router.get("")
async def list_accounts(container: ContainerDep) -> list[Account]:
    async with container.database.read() as session:
        return list((await accounts.list_accounts(session)).values())


@router.post("", status_code=201)
async def add_account(setup: AccountSetup, container: ContainerDep) -> Account:
    """Makes an account with no password. Its holder signs in by a link, and can then set one."""
    async with container.database.write() as session:
        return await accounts.add_account(session, setup)


@router.put("/{account_id}")
async def change_account(account_id: PathId, setup: AccountSetup, container: ContainerDep) -> Account:
    async with container.database.write() as session:
        return await accounts.save_account(session, account_id, setup)


@router.delete("/{account_id}", status_code=204)
async def remove_account(account_id: PathId, container: ContainerDep) -> None:
    """Removes the account with its sessions, its channels and its snoozes."""
    async with container.database.write() as session:
        await accounts.remove_account(session, account_id)
        await channels.remove_channels_of(session, account_id)


@router.post("/{account_id}/link", status_code=201)
async def invite(account_id: PathId, container: ContainerDep) -> Invitation:
    """Makes a sign-in link for the account, which is also the way back from a forgotten password."""
    async with container.database.write() as session:
        await accounts.get_account(session, account_id)
        _, secret = await credentials.issue(session, "link", "", account_id=account_id)
    return Invitation(link=f"{container.address.url()}/#/sign-in/{secret}")
