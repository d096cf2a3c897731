"""Calls a channel or the heartbeat over HTTP. Errors never repeat the address, which is often the secret."""

from collections.abc import Mapping
from typing import Any

import httpx

from hearthwatch.domain.errors import DeliveryError
from hearthwatch.domain.network import is_private_host
from hearthwatch.threads import in_daemon_thread

TIMEOUT_S = 10


async def post(url: httpx.URL, body: bytes, headers: Mapping[str, str], *, verify: bool = True) -> int:
    """Send the body and return the reply's status. Raises DeliveryError."""
    return await _status("POST", url, verify, content=body, headers=headers)


async def get(url: httpx.URL) -> int:
    """Call the address and return the reply's status. Raises DeliveryError."""
    return await _status("GET", url, True, follow_redirects=True)


async def _status(method: str, url: httpx.URL, verify: bool, **request: Any) -> int:
    trust_env = not is_private_host(url.host)
    # Making a client reads every trusted certificate from the disk.
    client = await in_daemon_thread(
        lambda: httpx.AsyncClient(timeout=TIMEOUT_S, trust_env=trust_env, verify=verify)
    )
    try:
        async with client, client.stream(method, url, **request) as reply:
            return reply.status_code
    except httpx.TimeoutException:
        raise DeliveryError(f"{url.host} did not answer in time") from None
    except httpx.HTTPError as error:
        cause = (
            "has a certificate that is not trusted" if "CERTIFICATE" in str(error) else "cannot be reached"
        )
        raise DeliveryError(f"{url.host} {cause}") from None


def check_status(url: httpx.URL, status: int) -> None:
    if not httpx.codes.is_success(status):
        raise DeliveryError(f"{url.host} answered {status} {httpx.codes.get_reason_phrase(status)}".strip())
