"""Stands in for Telegram and Pushover on loopback, and points Apprise's plugins at it."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl

import pytest

BOT_TOKEN = "123456789:abc_DEF"
OWNER = {"id": 11, "type": "private", "first_name": "Home", "last_name": "Owner", "username": "owner"}
STRANGER = {"id": 66, "type": "private", "first_name": "Home\nOwner"}


class PushServices(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.writers = []
        """The chats that have written to the bot in the last 24 hours."""
        self.search_status = 200
        self.searches = 0
        self.sent = []
        """The fields of each message."""


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server, body = self.server, self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        status, reply = 200, {"ok": True, "status": 1}
        if self.path.startswith("/bot") and not self.path.startswith(f"/bot{BOT_TOKEN}/"):
            status = 401
        elif self.path.endswith("/getUpdates"):
            server.searches += 1
            status = server.search_status
            reply["result"] = [{"message": {"chat": chat, "from": chat}} for chat in server.writers]
        else:
            server.sent.append(json.loads(body) if body.startswith("{") else dict(parse_qsl(body)))
        content = json.dumps(reply).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    def do_GET(self):
        self.do_POST()

    def log_message(self, *_):
        pass


@pytest.fixture
def push_services(monkeypatch):
    from hearthwatch.alerts.channels.apprise import parse

    with PushServices() as server:
        for address, path in ((f"tgram://{BOT_TOKEN}/1", "/bot"), ("pover://user@token", "/messages")):
            monkeypatch.setattr(type(parse(address)), "notify_url", server.url + path)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()
