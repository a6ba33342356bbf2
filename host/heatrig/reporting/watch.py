"""Serves the live page. It only reads the run file, and never for longer than one request."""

import ipaddress
import json
import threading
import time
from contextlib import suppress
from dataclasses import asdict
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import resources
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from heatrig.errors import HeatrigError
from heatrig.reporting.dangers import Contact
from heatrig.reporting.overview import overview
from heatrig.reporting.stored_status import stored_status
from heatrig.results import plain
from heatrig.run.file import RunFile
from heatrig.study.history import History

_FILES = {
    "/": ("watch.html", "text/html"),
    "/watch.js": ("watch.js", "text/javascript"),
    "/shared.css": ("shared.css", "text/css"),
    "/watch.css": ("watch.css", "text/css"),
}
_HISTORY_ROWS = 300
_STALE_S = 20.0  # a run stores its status twice a second


def _contact(live: dict[str, Any]) -> Contact:
    if live["ended"]:
        return Contact.ENDED
    age_s = abs(time.time() - live["unix_s"])
    return Contact.STALE if age_s > _STALE_S else Contact.LIVE


def _overviews(run: RunFile, live: dict[str, Any]) -> dict[str, Any]:
    """The page keeps the second, to show it when this server no longer answers."""
    status = stored_status(live, run)
    contact = _contact(live)
    return {
        "stale": contact is Contact.STALE,
        "overview": asdict(overview(status, run.rig, contact)),
        "overview_if_unanswered": asdict(overview(status, run.rig, contact, answered=False)),
    }


def snapshot(path: Path, history: History | None = None) -> dict[str, Any]:
    """With the `history` of an earlier call, only the new scans are read."""
    history = History() if history is None else history
    with RunFile(path, check=False) as run:
        rig, live = run.rig, run.meta.get("live")
        history.catch_up(run)
        rows = history.thinned(_HISTORY_ROWS)
        document = {
            "rig": rig.name,
            "emulated": run.emulated,
            "names": rig.names,
            "walls": rig.indices("wall"),
            "x_m": rig.x_m("wall") if any(rig.x_m("wall")) else None,
            "live": live,
            "stale": False,
            "history": {
                "time_s": rows.time_s,
                "hottest_C": rows.hottest_C.round(2),
                "coolest_C": rows.coolest_C.round(2),
            },
            "events": [[event.time_s, event.text] for event in run.events()[-12:]],
        }
        if live:
            document |= _overviews(run, live)
    return dict(plain(document))


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def make_server(path: Path, host: str, port: int, history: History | None = None) -> ThreadingHTTPServer:
    history = History() if history is None else history
    in_turn = threading.Lock()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            route = urlsplit(self.path).path
            # Another site's page must not reach a loopback server by pointing its own name at it.
            if _is_loopback(host) and not _is_loopback(urlsplit("//" + self.headers.get("Host", "")).hostname or ""):
                self.send_error(HTTPStatus.FORBIDDEN)
            elif route in _FILES:
                name, kind = _FILES[route]
                self._send((resources.files("heatrig.reporting") / "pages" / name).read_bytes(), kind)
            elif route == "/data":
                try:
                    with in_turn:
                        document = snapshot(path, history)
                except HeatrigError as error:
                    document = {"error": str(error)}
                self._send(json.dumps(document).encode(), "application/json")
            else:
                self.send_error(HTTPStatus.NOT_FOUND)

        def _send(self, body: bytes, kind: str) -> None:
            self.send_response(HTTPStatus.OK)
            self.send_header("Content-Type", f"{kind}; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Cache-Control", "no-store")
            self.send_header("Content-Security-Policy", "default-src 'self'; img-src data:")
            with suppress(ConnectionError):  # the page gives up on a slow answer
                self.end_headers()
                self.wfile.write(body)

        def log_message(self, format: str, *args: Any) -> None:
            """A line for every poll would bury the address."""

    try:
        return ThreadingHTTPServer((host, port), Handler)
    except OSError as error:
        raise HeatrigError(f"Cannot serve on {host}:{port}: {error.strerror}") from error
