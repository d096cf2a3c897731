"""Signing in and out, the password, sessions and tokens."""

from datetime import UTC, datetime

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import Field, SecretStr

from hearthwatch.api.dependencies import CallerDep, ContainerDep, PathId
from hearthwatch.api.security.middleware import SESSION_COOKIE, client_address
from hearthwatch.api.security.passwords import PasswordVerifier, hash_password
from hearthwatch.domain.accounts import Account
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.text import Name
from hearthwatch.runtime.container import Container
from hearthwatch.store.repositories.access import accounts, credentials, first_run
from hearthwatch.store.repositories.access.credentials import Credential, Password
from hearthwatch.store.repositories.preferences import HOME

router = APIRouter(prefix="/api", tags=["access"])


class SignIn(FrozenModel):
    link: SecretStr | None = Field(None, max_length=200, description="The secret of a sign-in link.")
    password: SecretStr | None = Field(None, max_length=1000)
    name: str = Field("", max_length=100, description="Of an account. The owner gives none.")


class NewPassword(FrozenModel):
    password: SecretStr = Field(min_length=8, max_length=1000)
    old_password: SecretStr | None = Field(None, max_length=1000, description="See `needs_old_password`.")
    revoke_tokens: bool = Field(False, description="Also revoke every token, but for those in the settings.")


class SignedIn(FrozenModel):
    credential_id: int | None
    read_only: bool
    has_password: bool
    needs_old_password: bool = Field(
        description="To change the password: in a browser, unless it has just signed in by a link."
    )
    account: Account | None = Field(description="Null for the owner.")
    time_zone: str = Field(description="The home's. A house-sitter may read no other setting.")


class NewToken(FrozenModel):
    name: Name
    read_only: bool = False


class IssuedToken(Credential):
    token: str = Field(description="Shown this once.")


@router.post("/session", status_code=204)
async def sign_in(body: SignIn, request: Request, response: Response, container: ContainerDep) -> None:
    """Trades a sign-in link, which works once, or the password for a session cookie."""
    account_id = None if body.link else await _account_by_password(body, request, container)
    async with container.database.write() as session:
        if body.link:
            if (link := await credentials.consume_link(session, body.link.get_secret_value())) is None:
                raise HTTPException(
                    401, "This link is used up or too old. Sign in with your password, or get a new link"
                )
            account_id = link.account_id
        if account_id and not (await accounts.get_account(session, account_id)).is_active(datetime.now(UTC)):
            raise HTTPException(401, "This sign-in has expired. The owner can extend it")
        browser = "".join(filter(str.isprintable, request.headers.get("User-Agent", "")))[:200]
        issued, secret = await credentials.issue(
            session, "session", browser, by_link=bool(body.link), account_id=account_id
        )
    secure = request.url.scheme == "https" or request.headers.get("Origin", "").startswith("https:")
    response.set_cookie(
        SESSION_COOKIE, secret, expires=issued.expires_at, httponly=True, samesite="strict", secure=secure
    )


async def _account_by_password(body: SignIn, request: Request, container: Container) -> int | None:
    """Return the id of the account that the name and password belong to, or None for the owner."""
    name = body.name.strip()
    async with container.database.read() as session:
        account = await accounts.find_by_name(session, name)
        account_id = account.id if account else None
        stored = Password() if name and not account else await accounts.load_password(session, account_id)
    if await _is_password(body.password, stored, request):
        return account_id
    if name:
        raise HTTPException(401, "Wrong name or password. The owner leaves the name empty")
    raise HTTPException(401, "Wrong password. If you have forgotten it, get a new sign-in link")


async def _is_password(password: SecretStr | None, stored: Password, request: Request) -> bool:
    checks: PasswordVerifier = request.app.state.password_verifier
    return await checks.verify(client_address(request), stored, password or SecretStr(""))


@router.get("/session")
async def who_am_i(caller: CallerDep, container: ContainerDep) -> SignedIn:
    async with container.database.read() as session:
        has_password = (await accounts.load_password(session, caller.account_id)).argon2_hash is not None
        home = await HOME.load(session)
    return SignedIn(
        credential_id=caller.credential_id,
        read_only=caller.read_only,
        has_password=has_password,
        needs_old_password=has_password and caller.by_cookie and not caller.is_fresh_from_link,
        account=caller.account,
        time_zone=home.time_zone,
    )


@router.delete("/session", status_code=204)
async def sign_out(caller: CallerDep, response: Response, container: ContainerDep) -> None:
    if caller.by_cookie and caller.credential_id:
        async with container.database.write() as session:
            await credentials.revoke(session, caller.credential_id)
    response.delete_cookie(SESSION_COOKIE)


@router.put("/password", status_code=204)
async def set_password(
    body: NewPassword, request: Request, caller: CallerDep, container: ContainerDep
) -> None:
    """Sets the caller's own password, and signs their other browsers out."""
    if body.revoke_tokens and caller.account:
        raise HTTPException(403, "Only the owner may revoke tokens")
    if (await who_am_i(caller, container)).needs_old_password:
        async with container.database.read() as session:
            stored = await accounts.load_password(session, caller.account_id)
        if not await _is_password(body.old_password, stored, request):
            source = "The owner can make" if caller.account else "The sign-in page says how to get"
            raise HTTPException(
                403, f"The old password is wrong. {source} a link, with which you can set a new one"
            )
    hashed = await hash_password(body.password)
    async with container.database.write() as session:
        await first_run.settle_steps(session, ("password",))
        await accounts.save_password(session, caller.account_id, hashed)
        await credentials.sign_out_others(session, caller.credential_id or 0, caller.account_id)
        if body.revoke_tokens:
            await credentials.revoke_tokens(session)


@router.get("/credentials")
async def list_sessions_and_tokens(container: ContainerDep) -> list[Credential]:
    async with container.database.read() as session:
        return await credentials.list_credentials(session)


@router.post("/credentials", status_code=201)
async def make_token(body: NewToken, container: ContainerDep) -> IssuedToken:
    async with container.database.write() as session:
        issued, secret = await credentials.issue(session, "token", body.name, read_only=body.read_only)
    return IssuedToken(**issued.model_dump(), token=secret)


@router.delete("/credentials/{credential_id}", status_code=204)
async def revoke(credential_id: PathId, container: ContainerDep) -> None:
    async with container.database.write() as session:
        await credentials.revoke(session, credential_id)
