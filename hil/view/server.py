"""Serves the page and its snapshots on loopback, to that page alone."""

import errno
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from socketserver import TCPServer
from typing import Any
from urllib.parse import parse_qsl

import msgspec

from hil.core.errors import RunError
from hil.view.snapshot import Query, Source

USUAL_PORT = 8048
MOST_CONNECTIONS = 32
_MOST_BODY_BYTES = 1024
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
# Any port, since a tunnel may have another. A name that only resolves to loopback is DNS rebinding.
_LOOPBACK_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?", re.IGNORECASE)
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class PageServer(ThreadingHTTPServer):
    """Has its port from the start, and answers while it is `showing` something."""

    source: Source
    request_queue_size = MOST_CONNECTIONS

    def __init__(self, port: int | None) -> None:
        """Without a port: the usual one, or any if that is taken."""
        self.files = {
            f"/{path.name}": (f"{_TYPES[path.suffix]}; charset=utf-8", path.read_bytes())
            for path in (Path(__file__).parent / "page").iterdir()
            if path.suffix in _TYPES
        }
        self._places = threading.Semaphore(MOST_CONNECTIONS)
        try:
            super().__init__(("127.0.0.1", USUAL_PORT if port is None else port), _Handler)
        except OSError as error:
            if port is not None or error.errno != errno.EADDRINUSE:
                raise RunError(f"port {port}: {error.strerror}; choose another with --port") from None
            super().__init__(("127.0.0.1", 0), _Handler)

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.server_address[1]}/"

    @contextmanager
    def showing(self, source: Source) -> Iterator[None]:
        self.source = source
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield
        finally:
            self.shutdown()

    def server_bind(self) -> None:
        TCPServer.server_bind(self)  # HTTPServer would ask DNS for our name, and wait if there is none

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._places.acquire(blocking=False)

    def process_request_thread(self, request: Any, client_address: Any) -> None:
        try:
            super().process_request_thread(request, client_address)
        finally:
            self._places.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # a closed tab is no fault
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 10  # a browser that has stopped reading loses its connection, and with it its snapshot

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        if not self._is_own_page():
            self._refuse(HTTPStatus.FORBIDDEN, "foreign Host or Origin")
        elif path == "/snapshot":
            self._send_snapshot(dict(parse_qsl(query)))
        elif file := self.server.files.get("/index.html" if path == "/" else path):
            self._send(HTTPStatus.OK, *file)
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "no such page")

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        if not self._is_own_page():
            self._refuse(HTTPStatus.FORBIDDEN, "foreign Host or Origin")
        elif self.path != "/settings":
            self._refuse(HTTPStatus.NOT_FOUND, "no such page")
        elif not re.fullmatch(r"[0-9]{1,9}", length) or int(length) > _MOST_BODY_BYTES:
            self._refuse(HTTPStatus.BAD_REQUEST, f"settings are JSON of at most {_MOST_BODY_BYTES} bytes")
        else:
            self._adjust(self.rfile.read(int(length)))

    def log_message(self, format: str, *args: Any) -> None:
        """A page asks many times a second."""

    def _is_own_page(self) -> bool:
        host = self.headers.get("Host", "")
        return bool(_LOOPBACK_HOST.fullmatch(host)) and self.headers.get("Origin") in (None, f"http://{host}")

    def _send_snapshot(self, fields: dict[str, str]) -> None:
        try:
            query = msgspec.convert(fields, Query, strict=False)
        except msgspec.ValidationError as error:
            self._refuse(HTTPStatus.BAD_REQUEST, str(error))
        else:
            self._send(HTTPStatus.OK, "application/octet-stream", self.server.source.snapshot(query))

    def _adjust(self, changes: bytes) -> None:
        try:
            self.server.source.adjust(changes)
        except PermissionError as error:
            self._refuse(HTTPStatus.FORBIDDEN, str(error))
        except ValueError as error:
            self._refuse(HTTPStatus.BAD_REQUEST, str(error))
        else:
            self._send(HTTPStatus.OK, "text/plain", b"")

    def _refuse(self, status: HTTPStatus, cause: str) -> None:
        self.close_connection = True  # a body may be left unread
        self._send(status, "text/plain; charset=utf-8", cause.encode())

    def _send(self, status: HTTPStatus, content_type: str, body: bytes) -> None:
        self.send_response(status)
        for name, value in (_HEADERS | {"Content-Type": content_type, "Content-Length": len(body)}).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)
