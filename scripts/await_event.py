"""Starts a server with the given command, signs in by the link that it prints, and waits for a scored event.

It uses only the standard library, so that it runs before anything is installed.
"""

import argparse
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
import urllib.request
from typing import IO, Any

START_TIMEOUT_S = 3600  # The first start may install PyTorch and convert a detector.
EVENT_TIMEOUT_S = 600


class Browser:
    """Keeps the session cookie, as the owner's browser does."""

    def __init__(self, origin: str) -> None:
        self._origin = origin
        handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
        self._opener = urllib.request.build_opener(*handlers)

    def send(self, path: str, body: dict[str, Any] | None = None) -> str:
        headers = {"Origin": self._origin, "Content-Type": "application/json"}
        request = urllib.request.Request(self._origin + path, body and json.dumps(body).encode(), headers)
        with self._opener.open(request, timeout=60) as reply:
            return reply.read().decode()


def read_link(output: IO[str]) -> tuple[str, str]:
    """Return the origin and the secret of the sign-in link. All other output is passed on."""
    for line in output:
        if link := re.search(r"(http://\S+)/#/sign-in/(\S+)", line):
            threading.Thread(target=sys.stdout.writelines, args=(output,), daemon=True).start()
            return link[1], link[2]
        print(line, end="", flush=True)
    sys.exit("It ended without printing a sign-in link.")


def await_event(browser: Browser) -> dict[str, Any]:
    """Return the first final event that shows a person."""
    deadline = time.monotonic() + EVENT_TIMEOUT_S
    while time.monotonic() < deadline:
        for event in json.loads(browser.send("/api/events"))["items"]:
            if event["status"] == "final" and any(track["label"] == "person" for track in event["tracks"]):
                return event
        time.sleep(2)
    sys.exit(f"No event within {EVENT_TIMEOUT_S} s. Health: {browser.send('/api/health')}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--camera", help="The address of a camera to add.")
    parser.add_argument("command", nargs="+")
    arguments = parser.parse_args()
    signal.signal(signal.SIGALRM, lambda *_: sys.exit(f"It did not start within {START_TIMEOUT_S} s."))
    server = subprocess.Popen(arguments.command, stdout=subprocess.PIPE, text=True, start_new_session=True)
    try:
        signal.alarm(START_TIMEOUT_S)
        origin, secret = read_link(server.stdout)
        signal.alarm(0)
        browser = Browser(origin)
        if '<script type="module"' not in browser.send("/"):
            sys.exit("The page was not built.")
        browser.send("/api/session", {"link": secret})
        if arguments.camera:
            browser.send("/api/cameras", {"name": "Test camera", "url": arguments.camera})
        event = await_event(browser)
        print(f"{event['camera']}: {event['risk_score']} ({event['risk_level']}). {event['summary']}")
    finally:
        if server.poll() is None:
            os.killpg(server.pid, signal.SIGTERM)
            server.wait(60)


if __name__ == "__main__":
    main()
