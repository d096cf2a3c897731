"""A mock of the part of Frigate's API that Hearthwatch uses, after its documentation for 0.17 and 0.18."""

import json
import threading
from copy import deepcopy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit


class MockFrigate(ThreadingHTTPServer):
    """With a password it is port 8971, where `admin` may write and `viewer` may not.

    It speaks plain HTTP, as Frigate does with TLS off. Its restreams are only names: serve them beside it.
    """

    def __init__(self, config, restreams, *, password=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.config, self.restreams, self.password = deepcopy(config), restreams, password
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.events, self.writes, self.sessions, self.is_down = [], [], {}, False
        self.config_reads = 0

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def find_events(self, query):
        """`after` and `before` look only at an event's start. One that has not ended has no length."""

        def is_found(event):
            start, end = event["start_time"], event["end_time"]
            return (
                event["camera"] in query["cameras"].split(",")
                and float(query.get("after", 0)) < start < float(query.get("before", "inf"))
                and (
                    "min_length" not in query
                    or (end is not None and end - start >= float(query["min_length"]))
                )
                and ("in_progress" not in query or (end is None) == bool(int(query["in_progress"])))
            )

        found = sorted(filter(is_found, self.events), key=lambda event: -event["start_time"])
        return found[: int(query.get("limit", 100))]


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        frigate, address = self.server, urlsplit(self.path)
        if frigate.is_down or not self._user():
            return self._reply(502 if frigate.is_down else 401)
        if address.path == "/api/events":
            return self._reply(200, frigate.find_events(dict(parse_qsl(address.query))))
        frigate.config_reads += address.path == "/api/config"
        known = {
            "/api/config": frigate.config,
            "/api/go2rtc/streams": {name: {} for name in frigate.restreams},
        }
        return self._reply(200 if address.path in known else 404, known.get(address.path))

    def do_POST(self):
        frigate, body = self.server, json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.path == "/api/login":
            if body["password"] != frigate.password:
                return self._reply(401)
            frigate.sessions[token := f"token-of-{body['user']}"] = body["user"]
            return self._reply(200, cookie=f"frigate_token={token}; HttpOnly; Secure; Path=/")
        if self._user() != "admin":
            return self._reply(403 if self._user() else 401)
        (event,) = (each for each in frigate.events if self.path == f"/api/events/{each['id']}/description")
        event["data"]["description"] = body["description"]
        frigate.writes.append(event["id"])
        return self._reply(200, {"success": True})

    def _user(self):
        token = self.headers.get("Authorization", "").removeprefix("Bearer ")
        return self.server.sessions.get(token) if self.server.password else "admin"

    def _reply(self, status, body=None, cookie=None):
        data = json.dumps(body).encode()
        self.send_response(status)
        if cookie:
            self.send_header("Set-Cookie", cookie)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    def log_message(self, *_):
        pass
