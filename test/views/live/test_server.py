"""Who may reach the page."""

import http.client
import socket
import sys
from contextlib import closing
from pathlib import Path

import pytest

from atf_ros.cli.main import main
from support.browser import require
from support.cases import ROOT


@pytest.fixture(scope="module")
def server():
    require("viser")
    from atf_ros.views.live.server import PageServer

    server = PageServer(0, "test")
    yield server
    server.stop()


def ask(server, path="/", **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", server.get_port(), timeout=10)) as line:
        line.request("GET", path, headers={k.replace("_", "-"): v for k, v in headers.items()})
        return line.getresponse()


@pytest.mark.parametrize(
    ("host", "origin", "status"),
    [
        ("127.0.0.1:{port}", "http://127.0.0.1:{port}", 101),
        ("localhost:9000", "http://localhost:9000", 101),  # through ssh -L
        ("127.0.0.1:{port}", "http://example.org", 403),
        ("127.0.0.1:{port}", "http://127.0.0.1:1", 403),
        ("127.0.0.1:{port}", "null", 403),
        ("example.org:{port}", "http://example.org:{port}", 403),  # a name that resolves to us
        ("localhost.example.org", "http://localhost.example.org", 403),
    ],
)
def test_a_socket_is_opened_only_for_the_page_itself(server, host, origin, status):
    host, origin = (text.format(port=server.get_port()) for text in (host, origin))
    answer = ask(
        server, Host=host, Origin=origin, Upgrade="websocket", Connection="Upgrade",
        Sec_WebSocket_Key="AAAAAAAAAAAAAAAAAAAAAA==", Sec_WebSocket_Version="13",
    )  # fmt: skip
    assert answer.status == status


def test_the_page_is_served_under_its_own_name_and_takes_no_scene_from_elsewhere(server):
    assert ask(server).status == 200
    assert ask(server, Host="example.org").status == 403
    for query in ("websocket=ws://example.org", "fixedDpr=1&playbackPath=data:,"):
        answer = ask(server, f"/?{query}")
        assert (answer.status, answer.headers["Location"]) == (303, "/")


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_it_listens_on_loopback_alone(server):
    tables = [Path("/proc/net", name) for name in ("tcp", "tcp6")]
    rows = [line.split() for t in tables if t.exists() for line in t.read_text().splitlines()]
    port = f":{server.get_port():04X}"
    assert [r[1] for r in rows if r[1].endswith(port) and r[3] == "0A"] == [f"0100007F{port}"]


def test_a_taken_port_gives_way_to_the_next_and_nothing_is_printed(capfd):
    require("viser")
    from atf_ros.views.live.server import PageServer

    with socket.create_server(("127.0.0.1", 0)) as other:
        taken = other.getsockname()[1]
        server = PageServer(taken, "test")
        try:
            assert taken < server.get_port() < taken + 100 and ask(server).status == 200
            assert f":{server.get_port()} (port {taken} is taken)" in server.announcement
        finally:
            server.stop()
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("port", ["65536", "http", "80.5"])
def test_a_bad_port_is_refused_before_anything_starts(port, capsys):
    assert main(["up", "lab", "--view", port]) == 2
    assert "port must be a number from 0 to 65535" in capsys.readouterr().err
    assert not list(Path().iterdir())


def test_without_viser_the_extra_is_named(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "viser", None)
    assert main(["view", str(ROOT / "test" / "data" / "run-format-1")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "pip install '.[view]'" in line


def test_only_the_page_itself_can_press_stop(server):
    presses = []
    server.routes["stop"] = lambda: presses.append(True)
    assert ask(server, "/atf/stop").status == 403  # as another site's image would
    assert ask(server, "/atf/stop", X_Atf="1", Origin="http://example.org").status == 403
    assert not presses
    assert ask(server, "/atf/stop", X_Atf="1").status == 200 and presses
