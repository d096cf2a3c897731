"""Hashes and verifies passwords."""

import asyncio

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from fastapi import HTTPException
from pydantic import SecretStr

from hearthwatch.api.security.limits import TokenBucket
from hearthwatch.store.repositories.access.credentials import Password


async def hash_password(password: SecretStr) -> Password:
    """Hash a password with Argon2, off the event loop."""
    return Password(argon2_hash=await asyncio.to_thread(PasswordHasher().hash, _encoded(password)))


class PasswordVerifier:
    """Verifies passwords one at a time, with rate limits for each address and for all together."""

    def __init__(self) -> None:
        self._each = TokenBucket(per_s=1 / 12, burst=5)
        self._all = TokenBucket(per_s=1, burst=30)
        self._one_at_a_time = asyncio.Lock()

    async def verify(self, client: str, stored: Password, password: SecretStr) -> bool:
        if not self._each.allows(client) or not self._all.allows(""):
            raise HTTPException(429, "Too many tries. Wait a minute", {"Retry-After": "60"})
        try:
            async with self._one_at_a_time:
                return bool(stored.argon2_hash) and await asyncio.to_thread(
                    PasswordHasher().verify, stored.argon2_hash or "", _encoded(password)
                )
        except VerificationError:
            return False


def _encoded(password: SecretStr) -> bytes:
    return password.get_secret_value().encode(errors="replace")
