import http.client
import socket
import tracemalloc
from contextlib import ExitStack, closing

import pytest

from hil.core.errors import RunError
from hil.view.server import PageServer
from hil.view.snapshot import Source
from tests.view.scenes import CROWD_END_S, CROWD_PLOTS, crowded_scene, serving, unpack

CROWD = f"/snapshot?time_s={CROWD_END_S}"


@pytest.fixture(scope="module")
def server():
    with serving(Source(crowded_scene())) as server:
        yield server


def ask(server, path, body=None, **headers):
    with closing(http.client.HTTPConnection(*server.server_address, timeout=60)) as connection:
        connection.request("POST" if body else "GET", path, body, headers)
        response = connection.getresponse()
        return response.status, response.read()


def test_it_listens_on_loopback_alone(server):
    assert server.server_address[0] == "127.0.0.1"


@pytest.mark.parametrize(("path", "body"), [("/", None), ("/snapshot", None), ("/settings", b"{}")])
@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.test"},
        {"Host": "localhost.example.test:80"},
        {"Host": "example.test", "Origin": "http://example.test"},
        {"Origin": "http://example.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_refused(server, path, body, headers):
    assert ask(server, path, body, **headers) == (403, b"foreign Host or Origin")


def test_the_page_is_served_through_a_tunnel_on_another_port(server):
    status, page = ask(server, "/", Host="localhost:9999", Origin="http://localhost:9999")
    assert (status, page[:15]) == (200, b"<!doctype html>")


def test_the_page_names_nothing_on_the_internet(server):
    assert not [name for name, (_, text) in server.files.items() if b"://" in text and name != "/icon.svg"]


@pytest.mark.parametrize("path", ["/../server.py", "/page/main.js", "/report.html"])
def test_only_the_pages_files_are_served(server, path):
    assert ask(server, path)[0] == 404


@pytest.mark.parametrize("query", ["time_s=noon", "time_s=nan", "time_s=inf", "afterglow_s=-1"])
def test_a_bad_query_is_told_its_field(server, query):
    status, text = ask(server, f"/snapshot?{query}")
    assert status == 400
    assert query.partition("=")[0].encode() in text


def test_a_view_is_read_only(server):
    assert ask(server, "/settings", b'{"sigma_deg": 5}') == (403, b"this view is read-only")


def test_a_port_in_use_is_told(server):
    with pytest.raises(RunError, match="choose another with --port"):
        PageServer(server.server_address[1])


def test_a_browser_that_stops_reading_costs_one_snapshot_and_holds_up_no_other(server):
    snapshot_bytes = len(ask(server, CROWD)[1])
    with ExitStack() as stack:
        tracemalloc.start()
        stack.callback(tracemalloc.stop)
        stalled = stack.enter_context(socket.create_connection(server.server_address))
        stalled.sendall(f"GET {CROWD} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode() * 200)
        for _ in range(20):
            assert len(unpack(ask(server, CROWD)[1])["plots"]) == CROWD_PLOTS
        assert tracemalloc.get_traced_memory()[1] < 8 * snapshot_bytes
