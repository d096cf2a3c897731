"""Reads and answers Digest challenges, as RFC 7616 defines them."""

import hashlib
import re
from dataclasses import dataclass
from secrets import token_hex
from urllib.request import parse_http_list

_HASHES = {"MD5": "md5", "SHA-256": "sha256", "SHA256": "sha256", "SHA-512-256": "sha512_256"}
_HEADER = re.compile(r"^WWW-Authenticate:[ \t]*Digest[ \t]+([^\r\n]*)", re.IGNORECASE | re.MULTILINE)


@dataclass
class Challenge:
    """One way to sign in that a camera offers. It counts the requests that it has answered."""

    fields: dict[str, str]
    answered: int = 0

    @property
    def algorithm(self) -> str:
        return self.fields.get("algorithm", "MD5").upper()

    @property
    def hash_name(self) -> str | None:
        """The algorithm's name in hashlib, or None if it is unknown."""
        return _HASHES.get(self.algorithm.removesuffix("-SESS"))

    def answer(self, user: str, password: str, method: str, uri: str) -> str:
        """Return the value of the Authorization header for one request."""
        self.answered += 1
        realm, nonce = self.fields.get("realm", ""), self.fields.get("nonce", "")
        count, own_nonce, has_qop = f"{self.answered:08x}", token_hex(8), bool(self.fields.get("qop"))
        secret = self._hash(user, realm, password)
        if self.algorithm.endswith("-SESS"):
            secret = self._hash(secret, nonce, own_nonce)
        counts = (count, own_nonce, "auth") if has_qop else ()
        response = self._hash(secret, nonce, *counts, self._hash(method, uri))
        quoted = {"username": user, "realm": realm, "nonce": nonce, "uri": uri, "response": response}
        if "opaque" in self.fields:
            quoted["opaque"] = self.fields["opaque"]
        parts = [f'{name}="{_escaped(value)}"' for name, value in quoted.items()]
        if "algorithm" in self.fields:
            parts.append(f"algorithm={self.fields['algorithm']}")
        if has_qop:
            parts.append(f'qop=auth, nc={count}, cnonce="{own_nonce}"')
        return f"Digest {', '.join(parts)}"

    def _hash(self, *parts: str) -> str:
        assert self.hash_name, "only a known algorithm is answered"
        return hashlib.new(self.hash_name, ":".join(parts).encode(errors="surrogateescape")).hexdigest()


def challenges_in(reply: bytes) -> list[Challenge]:
    """Return the Digest challenges of a reply, in the camera's order."""
    challenges = []
    for header in _HEADER.findall(reply.decode(errors="surrogateescape")):
        pairs = (item.partition("=") for item in parse_http_list(header))
        challenges.append(
            Challenge({name.strip().lower(): value.strip().strip('"') for name, _, value in pairs})
        )
    return challenges


def _escaped(value: str) -> str:
    return re.sub(r'["\\]', r"\\\g<0>", value.replace("\r", "").replace("\n", ""))
