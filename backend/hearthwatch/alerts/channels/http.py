"""Calls a channel or the heartbeat over HTTP. Errors never repeat the address, which is often the secret."""

from collections.abc import AsyncGenerator, AsyncIterator, Mapping
from contextlib import asynccontextmanager

import httpx

from hearthwatch.domain.errors import DeliveryError
from hearthwatch.domain.network import is_private_host
from hearthwatch.threads import in_daemon_thread

TIMEOUT_S = 10
MAX_REPLY_BYTES = 4_000_000  # Telegram's hundred latest messages are far less.


async def post(url: httpx.URL, body: bytes, headers: Mapping[str, str], *, verify: bool = True) -> int:
    """Send the body and return the reply's status. Raises DeliveryError."""
    async with (
        _client(url, verify) as client,
        client.stream("POST", url, content=body, headers=headers) as reply,
    ):
        return reply.status_code


async def get(url: httpx.URL) -> int:
    """Ask for the address, through its redirects, and return the reply's status. Raises DeliveryError."""
    async with _client(url) as client, client.stream("GET", url, follow_redirects=True) as reply:
        return reply.status_code


async def read(url: httpx.URL) -> tuple[int, bytes]:
    """Ask for the address, and return the reply's status and body. Raises DeliveryError."""
    body = bytearray()
    async with _client(url) as client, client.stream("GET", url) as reply:
        async for chunk in reply.aiter_bytes():
            body += chunk
            if len(body) > MAX_REPLY_BYTES:
                raise DeliveryError(f"The reply of {url.host} is too long")
        return reply.status_code, bytes(body)


async def lines(
    url: httpx.URL, headers: Mapping[str, str], *, silence_s: float, verify: bool = True
) -> AsyncGenerator[bytes]:
    """Yield the lines of a reply as they come, for as long as it lasts. Raises DeliveryError."""
    timeout, rest = httpx.Timeout(TIMEOUT_S, read=silence_s), b""
    async with (
        _client(url, verify) as client,
        client.stream("GET", url, headers=headers, timeout=timeout) as reply,
    ):
        check_status(url, reply.status_code)
        async for chunk in reply.aiter_bytes():
            *whole, rest = (rest + chunk).split(b"\n")
            if len(rest) > MAX_REPLY_BYTES:
                raise DeliveryError(f"The reply of {url.host} is too long")
            for line in whole:
                yield line


def check_status(url: httpx.URL, status: int) -> None:
    """Raise DeliveryError unless the status means success."""
    if not httpx.codes.is_success(status):
        raise DeliveryError(f"{url.host} answered {status} {httpx.codes.get_reason_phrase(status)}".strip())


@asynccontextmanager
async def _client(url: httpx.URL, verify: bool = True) -> AsyncIterator[httpx.AsyncClient]:
    trust_env = not is_private_host(url.host)
    # Making a client reads every trusted certificate from the disk.
    client = await in_daemon_thread(
        lambda: httpx.AsyncClient(timeout=TIMEOUT_S, trust_env=trust_env, verify=verify)
    )
    try:
        async with client:
            yield client
    except httpx.TimeoutException:
        raise DeliveryError(f"{url.host} did not answer in time") from None
    except httpx.HTTPError as error:
        cause = (
            "has a certificate that is not trusted" if "CERTIFICATE" in str(error) else "cannot be reached"
        )
        raise DeliveryError(f"{url.host} {cause}") from None
