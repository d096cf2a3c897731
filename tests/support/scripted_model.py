"""An OpenAI-style server on loopback, for faults and for replies that a real model won't give on demand.

scripted_model.queue(Fault(503), verdict(72), Reply("cut o", finish_reason="length"), HANG)
scripted_model.default = lambda request: verdict(90 if "02:00" in request.text else 10)
scripted_model.down = True
"""

import base64
import json
import math
import re
import socket
import threading
from collections import deque
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from hearthwatch.analysis.exam.questions import QUESTIONS
from hearthwatch.analysis.exam.results import ExamResults
from hearthwatch.domain.risk import Level


@dataclass
class Reply:
    content: str | None
    finish_reason: str = "stop"
    delay_s: float = 0
    after: threading.Event | None = None
    """Held back until this is set."""
    logprob: float | None = None
    log_odds: float | None = None
    """Of "Yes" against "No", as the first token."""
    breaks_off: bool = False
    """A stream ends half way."""


@dataclass
class Fault:
    status: int
    body: str = '{"error": {"message": "Scripted fault"}}'


HANG = Reply("", delay_s=3600)
RUBBISH = Fault(200, "<html>It works!</html>")
TOO_LONG = Fault(400, '{"error": {"type": "exceed_context_size_error", "message": "Too many tokens"}}')
LOADING = Fault(503, '{"error": {"message": "Loading model"}}')


def verdict(score, summary="Someone came by", reasoning="A scripted reason"):
    return {"risk_score": score, "risk_level": Level.of(score), "summary": summary, "reasoning": reasoning}


def pass_exam(data_dir, model="scripted"):
    ExamResults(data_dir).save(model, {question.name: question.right[0] for question in QUESTIONS})


def seeing(*words, caption="Someone is at the door"):
    """A vision model that is sure of "yes" for questions that hold one of the words, and else of "no"."""

    def answer(request):
        if "yes or no" not in request.text:
            return caption
        is_yes = any(word in request.text for word in words)
        return Reply("Yes" if is_yes else "No", log_odds=7 if is_yes else -4)

    return answer


@dataclass
class Received:
    path: str
    headers: dict
    body: dict

    @property
    def parts(self):
        for message in self.body.get("messages", [{"content": self.body.get("prompt", "")}]):
            content = message["content"]
            yield from [{"text": content}] if isinstance(content, str) else content

    @property
    def text(self):
        return "\n".join(part["text"] for part in self.parts if "text" in part)

    @property
    def pictures(self):
        urls = [part["image_url"]["url"] for part in self.parts if "image_url" in part]
        return [base64.b64decode(url.removeprefix("data:image/jpeg;base64,")) for url in urls]


class ScriptedModel:
    """A step is a text, a dict (sent as JSON text), a Reply, a Fault, or a function from Received to one."""

    def __init__(self, *, api_key=None, name="scripted", context_tokens=8192, has_vision=True):
        self.api_key = api_key
        self.default = verdict(20)
        self.down = False
        """Every route answers 503."""
        self.requests = []
        """Those that ask for a completion."""
        self.routes = {
            "/health": {"status": "ok"},
            "/v1/models": {"data": [{"id": name}]},
            "/props": {
                "default_generation_settings": {"n_ctx": context_tokens},
                "modalities": {"vision": has_vision},
            },
        }
        self.name = name
        self.closing = threading.Event()
        self._steps = deque()
        self._http = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._http.model = self
        self.url = f"http://127.0.0.1:{self._http.server_port}"

    def queue(self, *steps):
        self._steps.extend(steps)

    def next_step(self, received):
        self.requests.append(received)
        try:
            step = self._steps.popleft()
        except IndexError:
            step = self.default
        step = step(received) if callable(step) else step
        step = json.dumps(step) if isinstance(step, dict) else step
        return Reply(step) if isinstance(step, str) else step

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._http.shutdown()
        self._http.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        try:
            self._answer(self.server.model)
        except ConnectionError:
            self.close_connection = True

    def do_POST(self):
        self.do_GET()

    def _answer(self, model):
        body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "{}")
        if model.down:
            return self._send(LOADING.status, LOADING.body)
        if model.api_key and self.headers.get("Authorization") != f"Bearer {model.api_key}":
            return self._send(401, '{"error": {"message": "Invalid API Key"}}')
        if self.path in model.routes:
            route = model.routes[self.path]
            return self._send(200, json.dumps(route(body) if callable(route) else route))
        if self.path not in ("/v1/chat/completions", "/v1/completions", "/completion"):
            return self._send(404, '{"error": {"message": "Not found"}}')
        received = Received(self.path, dict(self.headers), body)
        step = model.next_step(received)
        if isinstance(step, Fault):
            return self._send(step.status, step.body)
        model.closing.wait(step.delay_s)
        while step.after and not step.after.is_set() and not model.closing.wait(0.01):
            pass
        return self._reply(model, received, step)

    def _reply(self, model, received, reply):
        words = re.findall(r"\s*\S+|\s+", reply.content or "")
        usage = {"prompt_tokens": len(received.text) // 4, "completion_tokens": len(words)}
        if self.path == "/completion":
            stop_type = "limit" if reply.finish_reason == "length" else "eos"
            return self._send(
                200, json.dumps({"content": reply.content, "stop": True, "stop_type": stop_type})
            )
        choice = {"finish_reason": reply.finish_reason}
        if received.body.get("stream"):
            chunks = [{"choices": [{"delta": {"content": word}}]} for word in words]
            chunks.append({"model": model.name, "choices": [choice], "usage": usage})
            events = [f"data: {json.dumps(chunk)}\n\n" for chunk in chunks] + ["data: [DONE]\n\n"]
            return self._send(200, "".join(events[:-2] if reply.breaks_off else events), "text/event-stream")
        is_chat = "messages" in received.body
        choice |= {"message": {"content": reply.content}} if is_chat else {"text": reply.content}
        if reply.logprob is not None:
            choice["logprobs"] = {"tokens": words[:1], "token_logprobs": [reply.logprob]}
        if reply.log_odds is not None:
            yes = -math.log1p(math.exp(-reply.log_odds))
            top = [{"token": "Yes", "logprob": yes}, {"token": "No", "logprob": yes - reply.log_odds}]
            choice["logprobs"] = {"content": [top[0] | {"top_logprobs": top}]}
        return self._send(200, json.dumps({"model": model.name, "choices": [choice], "usage": usage}))

    def _send(self, status, body, content_type="application/json"):
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body.encode())))
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def scripted_model():
    with ScriptedModel() as model:
        yield model


@pytest.fixture
def dead_url():
    """A loopback port that is ours, and refuses every connection."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{reserved.getsockname()[1]}"
