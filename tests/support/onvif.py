"""A mock ONVIF camera, with the faults that real ones are known for. Debian's onvif-util accepts it."""

import base64
import hashlib
import math
import re
import socket
import threading
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from xml.etree import ElementTree
from xml.sax.saxutils import escape

from tests.support.digest import is_right_digest
from tests.support.namespace import is_isolated

USER = "admin"
_NAMESPACES = {
    "s": "http://www.w3.org/2003/05/soap-envelope",
    "a": "http://schemas.xmlsoap.org/ws/2004/08/addressing",
    "d": "http://schemas.xmlsoap.org/ws/2005/04/discovery",
    "dn": "http://www.onvif.org/ver10/network/wsdl",
    "tds": "http://www.onvif.org/ver10/device/wsdl",
    "trt": "http://www.onvif.org/ver10/media/wsdl",
    "tr2": "http://www.onvif.org/ver20/media/wsdl",
    "tt": "http://www.onvif.org/ver10/schema",
    "ter": "http://www.onvif.org/ver10/error",
}
_NOT_AUTHORIZED = (
    "<s:Fault><s:Code><s:Value>s:Sender</s:Value><s:Subcode><s:Value>ter:NotAuthorized</s:Value></s:Subcode>"
    "</s:Code><s:Reason><s:Text>Sender not Authorized</s:Text></s:Reason></s:Fault>"
)
_PATHS = {"tds": "/onvif/device_service", "trt": "/onvif/Media", "tr2": "/onvif/Media2"}
_NONCE = "5ccc069c"


def _envelope(body, header=""):
    spaces = " ".join(f'xmlns:{prefix}="{uri}"' for prefix, uri in _NAMESPACES.items())
    return f'<?xml version="1.0"?><s:Envelope {spaces}><s:Header>{header}</s:Header><s:Body>{body}</s:Body></s:Envelope>'.encode()  # noqa: E501


def _tags(prefix, **values):
    return "".join(f"<{prefix}:{name}>{value}</{prefix}:{name}>" for name, value in values.items())


class OnvifCamera(ThreadingHTTPServer):
    """`streams` are (source, url, width, height). `wants` holds any of "token", "text" and "digest".

    Its clock is three hours slow, and it takes a token only if that agrees. `services` holds "trt" for Media1
    and "tr2" for Media2. With both, the large streams are H.265 and only in Media2. A stream with no url is a
    recorder's channel with no camera.
    """

    def __init__(
        self,
        streams,
        *,
        password,
        wants=("token",),
        services=("trt",),
        algorithm="MD5",
        hides_clock=False,
        host="127.0.0.1",
        port=0,
    ):
        super().__init__((host, port), _Handler)
        self.streams, self.password, self.wants = streams, password, wants
        self.services, self.algorithm, self.hides_clock = services, algorithm, hides_clock
        self.saw_plain_password = False
        self.address = f"{host}:{self.server_port}"
        self.rejected_logins = self.requests = 0

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    @property
    def now(self):
        return datetime.now(UTC) - timedelta(hours=3)

    def accepts_token(self, request):
        user, digest, nonce, created = (
            request.findtext(f".//{{*}}UsernameToken/{{*}}{name}")
            for name in ("Username", "Password", "Nonce", "Created")
        )
        if user != USER or request.find(".//{*}Password").get("Type").endswith("#PasswordText"):
            return False
        expected = hashlib.sha1(base64.b64decode(nonce) + created.encode() + self.password.encode()).digest()
        is_fresh = abs(datetime.fromisoformat(created) - self.now) < timedelta(seconds=60)
        return is_fresh and base64.b64decode(digest) == expected

    def accepts_text(self, request):
        password = request.find(".//{*}UsernameToken/{*}Password")
        is_text = password is not None and password.get("Type").endswith("#PasswordText")
        self.saw_plain_password |= is_text
        return is_text and password.text == self.password

    def accepts_digest(self, header):
        return self.algorithm in header and is_right_digest(header, "POST", self.password, "camera", _NONCE)

    def answer(self, prefix, action, request):
        """Returns None for what it does not know."""
        now, base = self.now, f"http://{self.address}"
        if action == "GetSystemDateAndTime":
            time = _tags("tt", Hour=now.hour, Minute=now.minute, Second=now.second)
            date = _tags("tt", Year=now.year, Month=now.month, Day=now.day)
            clock = _tags(
                "tt",
                DateTimeType="Manual",
                DaylightSavings="false",
                UTCDateTime=_tags("tt", Time=time, Date=date),
            )
            return _tags("tds", SystemDateAndTime=clock)
        if action == "GetCapabilities":
            device, media = (_tags("tt", XAddr=base + _PATHS[name]) for name in ("tds", "trt"))
            listed = _tags("tt", Device=device) + _tags("tt", Media=media) * ("trt" in self.services)
            return _tags("tds", Capabilities=listed)
        if action == "GetServices" and "tr2" in self.services:
            return "".join(
                _tags("tds", Service=_tags("tds", Namespace=_NAMESPACES[name], XAddr=base + _PATHS[name]))
                for name in ("tds", *self.services)
            )
        if action == "GetDeviceInformation":
            return _tags(
                "tds", Manufacturer="Mock", Model="MC-1", FirmwareVersion=1, SerialNumber=7, HardwareId=1
            )
        if action == "GetProfiles" and prefix == "tr2":
            is_asked = request.findtext(".//{*}Type") == "All"
            return "".join(self._profile2(index, is_asked) for index in range(len(self.streams)))
        if action == "GetProfiles":
            widest = 1280 if "tr2" in self.services else math.inf
            listed = (index for index, stream in enumerate(self.streams) if stream[2] <= widest)
            return "".join(self._profile("Profiles", index) for index in listed)
        token = request.findtext(".//{*}ProfileToken", "")
        if action == "GetProfile":
            return self._profile("Profile", int(token[1:]))
        if action == "GetStreamUri" and (url := self.streams[int(token[1:])][1]):
            if prefix == "tr2":
                return (
                    _tags("tr2", Uri=escape(url))
                    if request.findtext(f".//{{{_NAMESPACES['tr2']}}}Protocol")
                    else None
                )
            return _tags("trt", MediaUri=_tags("tt", Uri=escape(url)))
        return None

    def _profile2(self, index, with_configurations):
        source, _, width, height = self.streams[index]
        size = _tags("tt", Width=width, Height=height)
        encoder = _tags("tt", Encoding="H265" if width > 1280 else "H264", Resolution=size)
        parts = _tags("tr2", VideoSource=_tags("tt", SourceToken=source), VideoEncoder=encoder)
        listed = _tags("tr2", Configurations=parts) * with_configurations
        return f'<tr2:Profiles token="p{index}">{listed}</tr2:Profiles>'

    def _profile(self, tag, index):
        source, _, width, height = self.streams[index]
        parts = _tags("tt", Name=f"Stream {index}", VideoSourceConfiguration=_tags("tt", SourceToken=source))
        if width:
            size = _tags("tt", Width=width, Height=height)
            parts += _tags("tt", VideoEncoderConfiguration=_tags("tt", Encoding="H264", Resolution=size))
        return f'<trt:{tag} token="p{index}">{parts}</trt:{tag}>'


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        camera = self.server
        camera.requests += 1
        request = ElementTree.fromstring(self.rfile.read(int(self.headers["Content-Length"])))
        namespace, action = request.find(f"{{{_NAMESPACES['s']}}}Body")[0].tag[1:].split("}")
        prefix = next(name for name, uri in _NAMESPACES.items() if uri == namespace)
        if self.path != _PATHS[prefix] or prefix not in ("tds", *camera.services):
            return self._reply(404, b"")
        if action != "GetSystemDateAndTime" or camera.hides_clock:
            header, is_text = self.headers.get("Authorization", ""), camera.accepts_text(request)
            accepted = {
                "text": is_text,
                "token": camera.accepts_token(request),
                "digest": camera.accepts_digest(header),
            }
            if not all(accepted[kind] for kind in camera.wants):
                camera.rejected_logins += bool(header or request.findtext(".//{*}Username"))
                return self._reply(401 if "digest" in camera.wants else 400, _envelope(_NOT_AUTHORIZED))
        if (answer := camera.answer(prefix, action, request)) is None:
            return self._reply(400, _envelope("<s:Fault>ter:ActionNotSupported</s:Fault>"))
        return self._reply(200, _envelope(_tags(prefix, **{f"{action}Response": answer})))

    def _reply(self, status, body):
        self.send_response(status)
        if status == 401:
            self.send_header(
                "WWW-Authenticate",
                f'Digest realm="camera", qop="auth", nonce="{_NONCE}", algorithm={self.server.algorithm}',
            )
        self.send_header("Content-Type", "application/soap+xml; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def date_time_string(self, _timestamp=None):
        return super().date_time_string(self.server.now.timestamp())

    def log_message(self, *_):
        pass


def probe_match(addresses, *, types="dn:NetworkVideoTransmitter", scopes="", relates_to=""):
    endpoint = _tags(
        "a", EndpointReference=_tags("a", Address="urn:uuid:00000000-0000-4000-8000-000000000001")
    )
    match = endpoint + _tags("d", Types=types, Scopes=scopes, XAddrs=addresses, MetadataVersion=1)
    return _envelope(_tags("d", ProbeMatches=_tags("d", ProbeMatch=match)), _tags("a", RelatesTo=relates_to))


@contextmanager
def answering_probes(host, addresses, **description):
    """Answers WS-Discovery from this host. Gives the list of the probes that came."""
    assert is_isolated()
    probes, group = [], "239.255.255.250"

    def answer():
        with suppress(OSError):
            while (received := listener.recvfrom(65535))[1]:
                probes.append(received[0])
                message_id = re.search(r"MessageID[^>]*>([^<]*)", received[0].decode(errors="replace"))[1]
                sender.sendto(probe_match(addresses, relates_to=message_id, **description), received[1])

    with socket.socket(type=socket.SOCK_DGRAM) as listener, socket.socket(type=socket.SOCK_DGRAM) as sender:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((group, 3702))
        listener.setsockopt(
            socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, socket.inet_aton(group) + socket.inet_aton(host)
        )
        sender.bind((host, 0))
        threading.Thread(target=answer, daemon=True).start()
        yield probes
        with suppress(OSError):
            listener.shutdown(socket.SHUT_RDWR)
