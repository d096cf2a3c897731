"""A front for an RTSP server that asks for a Digest login with the algorithms of newer cameras."""

import hashlib
import re
import socket
import threading
from contextlib import suppress
from socketserver import StreamRequestHandler, ThreadingTCPServer
from urllib.request import parse_http_list, parse_keqv_list

USER, REALM = "admin", "IP Camera, 1"


def is_right_digest(header, method, password, realm, nonce):
    given = parse_keqv_list(parse_http_list(header.removeprefix("Digest ")))
    algorithm = {"MD5": "md5", "SHA-256": "sha256", "SHA-512-256": "sha512_256"}[
        given.get("algorithm", "MD5")
    ]

    def digest(*parts):
        return hashlib.new(algorithm, ":".join(parts).encode()).hexdigest()

    counts = [given["nc"], given["cnonce"], "auth"] if "qop" in given else []
    request = digest(method, given.get("uri", ""))
    return given.get("response") == digest(digest(USER, realm, password), nonce, *counts, request)


class DigestCamera(ThreadingTCPServer):
    """Offers each of `algorithms` in a header of its own, and passes signed requests on to `port`."""

    daemon_threads, block_on_close = True, False

    def __init__(self, port, *, password, algorithms=("SHA-256",), qop=True, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.inner_port, self.password, self.algorithms, self.qop = port, password, algorithms, qop
        self.host = f"127.0.0.1:{self.server_address[1]}"
        self.nonce, self.rejected_logins, self.accepted = "first", 0, []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def refusal(self, request):
        """Returns None for a request that is signed rightly."""
        method, uri = request.split()[:2]
        header = "".join(re.findall(r"Authorization: (.*)\r", request))
        is_stale = bool(header) and f'nonce="{self.nonce}"' not in header
        is_ours = f'uri="{uri}"' in header and f"//{self.host}" in uri
        if is_ours and is_right_digest(header, method, self.password, REALM, self.nonce):
            self.accepted.append(method)
            return None
        self.rejected_logins += bool(header) and not is_stale
        more = ', qop="auth"' * self.qop + ", stale=true" * is_stale
        challenges = "".join(
            f'WWW-Authenticate: Digest realm="{REALM}", nonce="{self.nonce}", algorithm="{name}"{more}\r\n'
            for name in self.algorithms
        )
        return f"RTSP/1.0 401 Unauthorized\r\n{re.search(r'CSeq: [0-9]+', request)[0]}\r\n{challenges}\r\n"


class _Handler(StreamRequestHandler):
    def handle(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.server.inner_port)) as inner:
            threading.Thread(target=self._pass_replies, args=(inner,), daemon=True).start()
            while message := self.rfile.read(4):
                if message.startswith(b"$"):
                    inner.sendall(message + self.rfile.read(int.from_bytes(message[2:])))
                    continue
                while not message.endswith(b"\r\n\r\n") and (line := self.rfile.readline()):
                    message += line
                if refusal := self.server.refusal(message.decode()):
                    self.connection.sendall(refusal.encode())
                else:
                    inner.sendall(message)
            inner.shutdown(socket.SHUT_RDWR)

    def _pass_replies(self, inner):
        with suppress(OSError):
            while data := inner.recv(65536):
                self.connection.sendall(data)
            self.connection.shutdown(socket.SHUT_RDWR)
