"""A viser server that only its own page, on this host, can reach."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from http import HTTPStatus
from typing import Any

import rich
import viser
import websockets.asyncio.server
from viser._messages import RunJavascriptMessage
from websockets.http11 import Request, Response

from atf_ros.exceptions import AtfError
from atf_ros.installing import pip_advice
from atf_ros.views.live.address import ANNOUNCEMENT, LOOPBACK, listen_on_loopback

# Any port will do, since a tunnel may change it. Another name is a site that resolves to us.
_OWN_HOST = re.compile(r"(localhost|127\.0\.0\.1|\[::1\])(:\d{1,5})?", re.IGNORECASE)
# viser's other queries load a scene from elsewhere, and a scene can carry a script.
_HARMLESS_QUERY = re.compile(r"(fixedDpr=[\d.]+)?")
# No other site may frame the page, and the page may reach no other host.
_POLICY = (
    "default-src 'self' blob: data: 'unsafe-inline' 'unsafe-eval'; frame-ancestors 'none'; "
    "connect-src 'self' blob: data: ws://{host}"
)

Route = Callable[[], str | None]


class PageServer(viser.ViserServer):
    """Listens on loopback, on `port` or the next free one, and refuses other sites."""

    def __init__(self, port: int, title: str) -> None:
        listener, serve = listen_on_loopback(port), websockets.asyncio.server.serve
        guarded = []
        #: What answers the page's own requests for /atf/NAME.
        self.routes: dict[str, Route] = {}

        def serve_guarded(handler: Any, *_address: Any, process_request: Any, **keys: Any) -> Any:
            guarded.append(guard := _guard(process_request, self.routes))
            return serve(handler, sock=listener, process_request=guard, **keys)

        # viser prints on standard output, which is kept for results.
        rich.get_console().quiet = True
        # It has no hook for requests, so ours goes in as it starts its server.
        websockets.asyncio.server.serve = serve_guarded  # type: ignore[assignment, misc]
        try:
            super().__init__(LOOPBACK, 0, title, verbose=False)
        finally:
            websockets.asyncio.server.serve = serve  # type: ignore[misc]
        if not guarded:
            self.stop()
            listener.close()
            raise AtfError(
                f"viser {viser.__version__} cannot be closed to other sites: "
                + pip_advice("'.[view]'")
            )
        self.address = f"http://{LOOPBACK}:{self.get_port()}"
        taken = f" (port {port} is taken)" if port not in (0, self.get_port()) else ""
        self.announcement = f"{ANNOUNCEMENT}{self.address}{taken}"
        self.gui.configure_theme(
            show_logo=False, show_share_button=False, brand_color=(11, 99, 196)
        )
        self.gui.main_panel.dock_right()
        self.gui.main_panel.set_width(360)

    def run_in_every_tab(self, script: str) -> None:
        """Run JavaScript in the tabs that are open, and in those that open later."""
        self._websock_server.queue_message(RunJavascriptMessage(script))

    def request_share_url(self, verbose: bool = True) -> None:
        """Refuse, whoever asks: a share link would relay the page through another host."""


def _guard(
    serve_file: Callable[[Any, Request], Response | None], routes: Mapping[str, Route]
) -> Any:
    def on_request(connection: Any, request: Request) -> Response | None:
        hosts, origins = (request.headers.get_all(name) for name in ("Host", "Origin"))
        if len(hosts) != 1 or not _OWN_HOST.fullmatch(hosts[0]):
            return connection.respond(HTTPStatus.FORBIDDEN, f"Open this page at {LOOPBACK}.\n")
        if origins not in ([], [f"http://{hosts[0]}"]):
            return connection.respond(HTTPStatus.FORBIDDEN, "Other sites may not connect.\n")
        if (route := routes.get(request.path.removeprefix("/atf/"))) is not None:
            # A browser lets no other site set a header, though it lets any ask for an image.
            if "X-Atf" not in request.headers:
                return connection.respond(HTTPStatus.FORBIDDEN, "Only the page may ask this.\n")
            return connection.respond(HTTPStatus.OK, route() or "")
        if not _HARMLESS_QUERY.fullmatch(request.path.partition("?")[2]):
            redirect = connection.respond(HTTPStatus.SEE_OTHER, "")
            redirect.headers["Location"] = "/"
            return redirect
        if (response := serve_file(connection, request)) is not None:
            response.headers["Content-Security-Policy"] = _POLICY.format(host=hosts[0])
        return response

    return on_request
