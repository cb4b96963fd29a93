"""Serves the page, to the one who has its URL and to nobody else.

It listens on the loopback address, and needs the URL's token. It refuses any other `Host`, which
a rebound domain name would send, and any other `Origin`. It reads no path from a request.
"""

from __future__ import annotations

import json
import secrets
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from socketserver import TCPServer
from typing import Any
from urllib.parse import parse_qs, urlsplit

from foeil_smt.explorer.session import Session
from foeil_smt.support.errors import FoeilError, UsageError

_ADDRESS = "127.0.0.1"
_CALLS = ("version", "model", "step", "check", "outcome", "cancel")
_LARGEST_REQUEST = 16 * 2**20
_SECONDS_FOR_A_REQUEST = 30


class Server(ThreadingHTTPServer):
    daemon_threads = True

    def __init__(self, session: Session, port: int) -> None:
        try:
            super().__init__((_ADDRESS, port), _Handler)
        except OSError as error:
            hint = "choose another --port, or leave it out for any free one"
            raise UsageError(f"cannot listen on port {port}: {error.strerror}", hint=hint) from None
        self.session, self.token = session, secrets.token_urlsafe(24)
        self.hosts = [f"{name}:{self.server_address[1]}" for name in (_ADDRESS, "localhost")]
        self.url = f"http://{self.hosts[0]}/?token={self.token}"

    def server_bind(self) -> None:
        TCPServer.server_bind(self)  # The base class would look up a name for the address.

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A browser that goes away in the middle of an answer is no news."""


def _page(nonce: str) -> str:
    folder = files("foeil_smt.explorer") / "page"
    page = (folder / "index.html").read_text("utf-8")
    for tag, name in (("style", "style.css"), ("script", "script.js")):
        text = (folder / name).read_text("utf-8")
        page = page.replace(f"<{tag}></{tag}>", f'<{tag} nonce="{nonce}">\n{text}</{tag}>')
    return page


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = _SECONDS_FOR_A_REQUEST

    def log_message(self, format: str, *args: Any) -> None:
        """A request's line has the token, so it is not printed."""

    def _path_if_allowed(self) -> str | None:
        url, hosts = urlsplit(self.path), self.server.hosts
        token = parse_qs(url.query).get("token", [""])[0]
        is_allowed = (
            self.headers.get_all("Host") in [[host] for host in hosts]
            and self.headers.get_all("Origin") in [None, *[[f"http://{host}"] for host in hosts]]
            and secrets.compare_digest(token.encode(), self.server.token.encode())
        )
        if not is_allowed:
            self._send(
                HTTPStatus.FORBIDDEN, "text/plain", "open the URL that foeil explore printed\n"
            )
        return url.path if is_allowed else None

    def do_GET(self) -> None:
        if (path := self._path_if_allowed()) == "/":
            nonce = secrets.token_urlsafe(16)
            self._send(HTTPStatus.OK, "text/html", _page(nonce), nonce)
        elif path is not None:
            self._send(HTTPStatus.NOT_FOUND, "text/plain", "there is only the one page\n")

    def do_POST(self) -> None:
        if (path := self._path_if_allowed()) is None:
            return
        status = HTTPStatus.OK
        try:
            if (call := path.removeprefix("/")) not in _CALLS:
                raise UsageError("there is no such call")
            answer = getattr(self.server.session, call)(self._request())
        except FoeilError as error:
            answer = {"error": str(error)}
        except Exception as error:
            status, answer = (
                HTTPStatus.INTERNAL_SERVER_ERROR,
                {"error": f"internal error: {error!r}"},
            )
        self._send(status, "application/json", json.dumps(answer))

    def _request(self) -> dict[str, Any]:
        try:
            size = int(self.headers.get("Content-Length", "0"))
            request = json.loads(self.rfile.read(size)) if 0 < size <= _LARGEST_REQUEST else None
        except (ValueError, RecursionError):
            request = None
        if not isinstance(request, dict):
            raise UsageError("a request must be a JSON object of at most 16 MB")
        return request

    def _send(self, status: HTTPStatus, kind: str, text: str, nonce: str = "") -> None:
        body = text.encode(errors="replace")
        policy = "default-src 'none'; connect-src 'self'; img-src data:; frame-ancestors 'none'"
        policy += f"; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'" * bool(nonce)
        self.send_response(status)
        for name, value in {
            "Content-Type": f"{kind}; charset=utf-8",
            "Content-Length": str(len(body)),
            "Content-Security-Policy": policy,
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "same-origin",
            "Cache-Control": "no-store",
        }.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
