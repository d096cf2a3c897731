"""A loopback server that takes alerts, as a webhook or as Apprise's json://."""

import json
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest


@dataclass
class Request:
    path: str
    headers: dict
    body: bytes

    @property
    def alert(self):
        return json.loads(self.body)


class Receiver:
    def __init__(self):
        self.status = 200
        """Or a function from Request to one."""
        self.hangs = False
        self.tried = []
        self.taken = []
        self.closing = threading.Event()
        self._http = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._http.receiver = self
        self.host = f"127.0.0.1:{self._http.server_port}"
        self.url = f"http://{self.host}/hook"

    @property
    def alerts(self):
        return [request.alert for request in self.taken]

    def channel(self, **changes):
        """The body for POST /api/channels."""
        return {"name": "Phone", "url": self.url} | changes

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._http.shutdown()
        self._http.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        receiver, length = self.server.receiver, int(self.headers.get("Content-Length", 0))
        headers = {name.lower(): value for name, value in self.headers.items()}
        request = Request(self.path, headers, self.rfile.read(length))
        if len(request.body) < length:  # The sender was killed.
            return
        receiver.tried.append(request)
        if receiver.hangs:
            receiver.closing.wait()
            return
        status = receiver.status(request) if callable(receiver.status) else receiver.status
        if status == 200:
            receiver.taken.append(request)
        self.send_response(status)
        self.send_header("Content-Length", "0")
        self.end_headers()

    do_GET = do_POST  # noqa: N815

    def log_message(self, *_):
        pass


@pytest.fixture
def receiver():
    with Receiver() as receiver:
        yield receiver
