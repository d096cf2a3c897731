"""Stands between FFmpeg and a camera, and adds a Digest login to each of FFmpeg's requests.

FFmpeg knows only MD5. It looks at a camera's last challenge alone, and sends no login if that is another.
"""

import asyncio
import re
import socket
import ssl
import threading
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager, suppress
from secrets import token_hex

from hearthwatch.video.rtsp.digest import Challenge, challenges_in
from hearthwatch.video.urls import CameraUrl

MAX_MESSAGE_BYTES = 200_000  # A packet of video has at most 64 kB, and a description far less.
_READ_BYTES = 65_536
_PORTS = {"rtsp": 554, "rtsps": 322}
_PACKET_MARK = ord("$")
_END_OF_HEADERS = re.compile(rb"\r?\n\r?\n")
_CONTENT_LENGTH = re.compile(rb"^Content-Length:[ \t]*(\d{1,9})", re.IGNORECASE | re.MULTILINE)
_BROKEN = (OSError, ValueError)


def offered_challenges(address: CameraUrl, timeout_s: float) -> list[Challenge]:
    """Ask a camera how to sign in, blocking. No login is sent, so it counts as no wrong password."""

    async def ask() -> list[Challenge]:
        with suppress(*_BROKEN):
            async with asyncio.timeout(timeout_s):
                reader, writer = await _connect(address)
                try:
                    writer.write(f"DESCRIBE {address.without_login} RTSP/1.0\r\nCSeq: 1\r\n\r\n".encode())
                    return challenges_in(await anext(_messages(reader), b""))
                finally:
                    writer.transport.abort()
        return []

    return asyncio.run(ask())


@contextmanager
def signing_relay(address: CameraUrl, timeout_s: float) -> Iterator[str]:
    """Give a loopback address at which the camera needs no login. It carries RTSP over TCP only."""
    listener, loop = socket.create_server(("127.0.0.1", 0)), asyncio.new_event_loop()
    # Other programs on this machine can reach the port, but cannot guess the address.
    local = f"rtsp://127.0.0.1:{listener.getsockname()[1]}/{token_hex(16)}"
    ended = asyncio.Event()

    async def serve() -> None:
        relay = _Relay(address, local, timeout_s)
        server = await asyncio.start_server(relay.carry, sock=listener)
        await ended.wait()
        server.close()

    def run() -> None:
        with listener, asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(serve())

    threading.Thread(target=run, name="camera-login", daemon=True).start()
    try:
        yield local + address.path
    finally:
        with suppress(RuntimeError):  # The relay has failed, and its loop is closed.
            loop.call_soon_threadsafe(ended.set)


class _Relay:
    def __init__(self, address: CameraUrl, local: str, timeout_s: float) -> None:
        self._address, self._local, self._timeout_s = address, local, timeout_s
        self._challenge: Challenge | None = None

    async def carry(self, requests: asyncio.StreamReader, client: asyncio.StreamWriter) -> None:
        """Carry one connection until either side ends it. FFmpeg then reports the failure."""
        camera, tasks = None, []
        try:
            with suppress(*_BROKEN, asyncio.CancelledError):
                messages = _messages(requests)
                async with asyncio.timeout(self._timeout_s):
                    first = await anext(messages, b"")
                    if self._local.encode() not in first.partition(b"\n")[0]:
                        return
                    replies, camera = await _connect(self._address)
                camera.write(self._signed(first))
                flows = self._pass_requests(messages, camera), self._pass_replies(replies, client)
                tasks = [asyncio.create_task(flow) for flow in flows]
                await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            client.close()
            if camera:
                camera.transport.abort()

    async def _pass_requests(self, messages: AsyncIterator[bytes], camera: asyncio.StreamWriter) -> None:
        with suppress(*_BROKEN):
            async for message in messages:
                camera.write(self._signed(message))
                await camera.drain()

    async def _pass_replies(self, replies: asyncio.StreamReader, client: asyncio.StreamWriter) -> None:
        """Note each challenge. FFmpeg repeats the request that was refused, and that one is signed."""
        with suppress(*_BROKEN):
            async for message in _messages(replies):
                if message.startswith(b"RTSP/1.0 401"):
                    self._challenge = next((each for each in challenges_in(message) if each.hash_name), None)
                client.write(message)
                await client.drain()

    def _signed(self, message: bytes) -> bytes:
        if message[0] == _PACKET_MARK or message.startswith(b"RTSP/"):
            return message
        line, _, rest = message.partition(b"\r\n")
        method, uri, version = line.decode(errors="surrogateescape").split(" ")
        address = self._address
        uri = uri.replace(self._local, f"{address.scheme}://{address.host}")
        head = f"{method} {uri} {version}\r\n"
        if self._challenge:
            answer = self._challenge.answer(address.user or "", address.password, method, uri)
            head += f"Authorization: {answer}\r\n"
        return head.encode(errors="surrogateescape") + rest


async def _connect(address: CameraUrl) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
    tls = None
    if address.scheme == "rtsps":  # Cameras sign their own certificates.
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        tls.check_hostname, tls.verify_mode = False, ssl.CERT_NONE
    return await asyncio.open_connection(address.host_name, address.port or _PORTS[address.scheme], ssl=tls)


async def _messages(reader: asyncio.StreamReader) -> AsyncIterator[bytes]:
    """Yield each RTSP message, and each run of the packets between them. Raises ValueError."""
    held = b""
    while data := await reader.read(_READ_BYTES):
        held += data
        while held and (size := _size_of_packets(held) if held[0] == _PACKET_MARK else _size_of_text(held)):
            yield held[:size]
            held = held[size:]
        if len(held) > MAX_MESSAGE_BYTES:
            raise ValueError("This is not RTSP")


def _size_of_packets(data: bytes) -> int:
    """Return how many bytes the whole packets at the start have."""
    size = 0
    while size + 4 <= len(data) and data[size] == _PACKET_MARK:
        if (end := size + 4 + int.from_bytes(data[size + 2 : size + 4])) > len(data):
            break
        size = end
    return size


def _size_of_text(data: bytes) -> int:
    """Return how many bytes the message at the start has, or 0 if it is not yet whole."""
    if (headers := _END_OF_HEADERS.search(data)) is None:
        return 0
    length = _CONTENT_LENGTH.search(data, 0, headers.end())
    size = headers.end() + (int(length[1]) if length else 0)
    return size if size <= len(data) else 0
