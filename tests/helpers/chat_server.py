"""A loopback server that imitates the Chat Completions API and its errors, without a model."""

import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple


class Error(NamedTuple):
    status: int
    type: str
    code: str | None
    message: str
    retry_after: str = "0.01"


RATE_LIMITED = Error(429, "rate_limit_error", "rate_limit_exceeded", "Rate limit reached.", "0.2")
NO_QUOTA = Error(429, "insufficient_quota", "insufficient_quota", "You exceeded your quota.")
OVERLOADED = Error(503, "service_unavailable_error", "server_is_overloaded", "Overloaded.")
HANG_UP, SILENCE, BLANK_LINES = object(), object(), object()


class ChatServer(ThreadingHTTPServer):
    """Replies with each item of `script` in turn, and after that always with `answer`.

    A reply is a text, an Error, a whole body as bytes or a dict, or a function that takes the
    request and returns one of those.
    """

    request_queue_size = 128

    def __init__(self, key, models):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.key, self.models, self.script, self.answer = key, models, [], ""
        self.requests, self.usage, self.closing = [], [], threading.Event()
        self.address = f"http://127.0.0.1:{self.server_port}/v1"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.closing.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.requests.append(request)
        answer = self._refusal(request) or (self.server.script or [self.server.answer]).pop(0)
        answer = answer(request) if callable(answer) else answer
        if answer is SILENCE:
            self.server.closing.wait()
        elif answer is BLANK_LINES:
            self.send_response(200)
            self.end_headers()
            with suppress(OSError):
                while not self.server.closing.wait(0.01):
                    self.wfile.write(b"\n")
        elif isinstance(answer, Error):
            error = {
                "message": answer.message,
                "type": answer.type,
                "param": None,
                "code": answer.code,
            }
            self._send(answer.status, {"error": error}, {"Retry-After": answer.retry_after})
        elif isinstance(answer, bytes | dict):
            self._send(200, answer)
        elif answer is not HANG_UP:
            self._send(200, self._completion(request, answer))

    def _refusal(self, request):
        invalid, key = (
            "invalid_request_error",
            self.headers["Authorization"].removeprefix("Bearer "),
        )
        if self.path != "/v1/chat/completions":
            return Error(404, invalid, None, f"Invalid URL (POST {self.path})")
        if key != self.server.key:
            return Error(401, invalid, "invalid_api_key", f"Incorrect API key: {key[:8]}***")
        if request["model"] not in self.server.models:
            return Error(404, invalid, "model_not_found", "The model does not exist.")
        roles = {message["role"] for message in request["messages"]}
        if (
            not roles <= {"system", "user", "assistant"}
            or not 0 <= request.get("temperature", 1) <= 2
        ):
            return Error(400, invalid, "invalid_value", "Invalid value.")
        return None

    def _completion(self, request, text):
        asked = sum(len(message["content"].split()) for message in request["messages"])
        answered = len((text or "").split())
        usage = {
            "prompt_tokens": asked,
            "completion_tokens": answered,
            "total_tokens": asked + answered,
        }
        self.server.usage.append(usage)
        choice = {
            "index": 0,
            "message": {"role": "assistant", "content": text},
            "finish_reason": "stop",
        }
        head = {"id": "chatcmpl-0", "object": "chat.completion", "created": 0}
        return head | {"model": request["model"], "choices": [choice], "usage": usage}

    def _send(self, status, body, headers=None):
        content = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for name, value in (
            {"Content-Type": "application/json", "Content-Length": len(content)} | (headers or {})
        ).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass
