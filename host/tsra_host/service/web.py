"""Serves the live page. It only reads."""

import ipaddress
import logging
import re
import socket
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

from waitress.server import create_server

from tsra_host.errors import BadInput
from tsra_host.service.clock import HOUR_MS, Clock
from tsra_host.service.notices import Notices
from tsra_host.service.page import SPANS, page_of
from tsra_host.service.store import Store
from tsra_host.service.summary import Span, overview_of

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8750
USUAL_HOURS = 24
SHORTEST_SPAN_MS = 600_000
HEADERS = [("Cache-Control", "no-store"), ("X-Content-Type-Options", "nosniff")]


def place_of(text: str) -> tuple[str, int]:
    found = re.fullmatch(r"(?:\[?([\w.:%-]*?)\]?:)?(\d{1,5})", text)
    if not found or int(found[2]) > 0xFFFF:
        raise BadInput(f"--http takes HOST:PORT, such as {LOOPBACK}:{USUAL_PORT}, not {text!r}")
    return found[1] or LOOPBACK, int(found[2])


def listening_socket(text: str | None) -> socket.socket:
    """With no place given, any port on loopback will do if the usual one is taken."""
    host, port = place_of(text or str(USUAL_PORT))
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        if not text:
            return socket.create_server((host, 0))
        why = str(getattr(error, "strerror", error)).partition(" (")[0]
        raise BadInput(f"cannot serve the page on {text}: {why}") from error


class LivePage:
    def __init__(self, folder: Path, clock: Clock, notices: Notices) -> None:
        self._folder, self._clock, self._notices = folder, clock, notices
        self._is_private = True

    def start(self, listener: socket.socket) -> str:
        """Return its address. It is served until the process ends."""
        host, port = listener.getsockname()[:2]
        self._is_private = _is_loopback(host)
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        server = create_server(self, sockets=[listener], threads=2, ident="tsra")
        threading.Thread(target=server.run, daemon=True).start()
        return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"

    def render(self, hours: int = USUAL_HOURS, device: str | None = None) -> str:
        now_ms = self._clock.now_ms()
        with Store(self._folder) as store:
            oldest = [reading.time_ms for reading in store.readings("1 ORDER BY id LIMIT 1")]
            first_ms = min([*oldest, now_ms - SHORTEST_SPAN_MS])
            span = Span(max(now_ms - hours * HOUR_MS, first_ms), now_ms + 1)
            return page_of(
                store, overview_of(store, span, now_ms), self._notices.current(), hours, device
            )

    def __call__(self, request: dict[str, Any], respond: Any) -> Iterable[bytes]:
        status, kind, text = self._answer(request)
        respond(status, [("Content-Type", f"text/{kind}; charset=utf-8"), *HEADERS])
        return [b"" if request["REQUEST_METHOD"] == "HEAD" else text.encode()]

    def _answer(self, request: dict[str, Any]) -> tuple[str, str, str]:
        if request["REQUEST_METHOD"] not in ("GET", "HEAD"):
            return "405 Method Not Allowed", "plain", "This page only reads."
        # Or a site whose name has been pointed at loopback could read it through a browser.
        if self._is_private and not _is_loopback(_host_in(request.get("HTTP_HOST", LOOPBACK))):
            return "403 Forbidden", "plain", "Open it as localhost, or start it with --http."
        if request["PATH_INFO"] == "/live.js":
            return "200 OK", "javascript", Path(__file__).with_name("live.js").read_text("utf-8")
        if request["PATH_INFO"] != "/":
            return "404 Not Found", "plain", "There is only the page at /."
        query = {name: values[0] for name, values in parse_qs(request["QUERY_STRING"]).items()}
        hours = next((each for each in SPANS if str(each) == query.get("hours")), USUAL_HOURS)
        try:
            return "200 OK", "html", self.render(hours, query.get("device"))
        except BadInput as error:
            return (
                "503 Service Unavailable",
                "plain",
                "\n".join([*self._notices.current(), str(error)]),
            )


def _host_in(header: str) -> str:
    try:
        return urlsplit(f"//{header}").hostname or ""
    except ValueError:
        return ""


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
