"""A real HTTP server on loopback that takes posts, and misbehaves on request."""

import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from standardwebhooks import Webhook

from tests.support.servers import free_port

PATH = "/hooks/T0KEN"


class Post(NamedTuple):
    path: str
    headers: dict
    body: bytes

    @property
    def data(self):
        return json.loads(self.body)

    def verified(self, secret):
        return Webhook(secret).verify(self.body, self.headers)


class Receiver:
    """Answers `status` with `headers`, and repeats the path. `behave` writes the answer instead, if set."""

    def __init__(self, tls=None):
        self.posts, self.status, self.headers, self.behave = [], 200, {}, None
        self.stopped, port = threading.Event(), free_port()
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{port}{PATH}"
        self._server = ThreadingHTTPServer(("127.0.0.1", port), _Handler)
        self._server.receiver = self
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()

    def stop(self):
        self.stopped.set()
        self._server.shutdown()
        self._server.server_close()

    def events(self):
        return [[(each["event"], each["module"]) for each in post.data["alerts"]] for post in self.posts]

    def drip(self, out):
        out.write(b"HTTP/1.1 ")
        while not self.stopped.wait(0.05):
            out.write(b" ")

    def flood(self, out):
        out.write(b"HTTP/1.1 500 Oops\r\n\r\n")
        while not self.stopped.is_set():
            out.write(b"x" * 65536)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        receiver = self.server.receiver
        behave = receiver.behave
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        receiver.posts.append(Post(self.path, dict(self.headers), body))
        with suppress(OSError):
            if behave:
                return behave(self.wfile)
            self.send_response(receiver.status)
            for name, value in receiver.headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(f"About {self.path}".encode())

    do_GET = do_POST

    def log_message(self, *arguments):
        pass
