import json
import math
import socket
from contextlib import ExitStack
from http.client import HTTPConnection
from urllib.parse import quote, urlsplit

import pytest

from edgesoh import Reading
from edgesoh.errors import ConfigError, StoreError
from edgesoh.gateway import http_server
from edgesoh.gateway.web import HttpSettings, WebOutput

from support.board import MemoryBoard, pack_status
from support.pages import ODD_NAME, Page, curves, estimate

ODD_PATH = f"/api/v1/packs/{quote(ODD_NAME, safe='')}"
READING = Reading(
    time_s=1, voltage_v=13.2, current_a=1, cell_voltages_v=(3.3, math.nan), temperatures_c=(math.nan,)
)


@pytest.fixture
def board():
    board = MemoryBoard(
        *(pack_status(name, reading=READING, reading_age_s=1.0) for name in ("shed", ODD_NAME))
    )
    board.report("shed", estimate(0.95))
    for day in range(20):
        board.report(ODD_NAME, estimate(0.9, day, sources={"count": math.inf}))
    board.ic_curves[ODD_NAME] = curves(2)
    return board


@pytest.fixture
def serve(board):
    with ExitStack() as stack:

        def start(host="127.0.0.1", metrics=None, board=board):
            output = WebOutput(HttpSettings(host, 0), board, metrics)
            output.start()
            stack.callback(output.stop)
            return output

        yield start


def address(output):
    parts = urlsplit(output.url)
    return parts.hostname, parts.port


def get(output, path, method="GET", **headers):
    connection = HTTPConnection(*address(output), timeout=4)
    connection.request(method, path, headers=headers)
    with connection.getresponse() as reply:
        return reply.status, reply.read(), reply.headers


def record(output, path):
    return json.loads(get(output, path)[1], parse_constant=pytest.fail)


def exchange(output, request):
    with socket.create_connection(address(output), timeout=4) as client:
        client.sendall(request)
        return client.makefile("rb").read()


def test_the_api_gives_packs_worst_first_in_strict_json(serve, board):
    output = serve()
    odd, shed = record(output, "/api/v1/packs")["packs"]
    assert shed["estimate"] == board.statuses()[0].estimate.to_dict()
    assert (odd["name"], odd["state"], odd["estimate"]["sources"]) == (ODD_NAME, "ok", {"count": None})
    assert odd["reading"]["temperatures_c"] == [None]
    assert record(output, ODD_PATH) == odd
    history = record(output, f"{ODD_PATH}/history?most=5")["estimates"]
    assert (len(history), history[-1]) == (5, odd["estimate"])
    assert [each["cycles"] for each in record(output, f"{ODD_PATH}/curves")["curves"]] == [0, 50]


def test_a_lone_pack_is_shown_in_full_at_the_root(serve):
    status, body, headers = get(serve(board=MemoryBoard(pack_status("shed", estimate()))), "/")
    assert status == 200
    assert Page(body).find("svg", "plot")
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert "unsafe" not in headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("POST", "/", 405),
        ("DELETE", "/api/v1/packs/shed", 405),
        ("GET", "/page.css", 404),
        ("GET", "/metrics", 404),
        ("GET", "/pack?name=%ff", 404),
        ("GET", "/api/v1/packs/barn/history", 404),
        ("GET", "/api/v1/packs/shed/history?most=0", 400),
        ("GET", "/api/v1/packs/shed/history?most=many", 400),
    ],
)
def test_bad_requests_are_refused_and_not_logged(serve, caplog, method, path, status):
    assert get(serve(), path, method)[0] == status
    assert not caplog.records


def test_head_gives_the_headers_alone_and_metrics_pass_through(serve):
    output = serve(metrics=lambda: (b"up 1\n", "text/plain; version=0.0.4"))
    _, body, headers = get(output, "/metrics")
    assert (body, headers["Content-Type"]) == (b"up 1\n", "text/plain; version=0.0.4")
    head = exchange(output, b"HEAD /metrics HTTP/1.0\r\n\r\n")
    assert b"Content-Length: 5\r\n" in head
    assert head.endswith(b"\r\n\r\n")


def test_health_fails_while_a_pack_is_not_read_or_a_part_is_down(serve, board):
    output = serve()
    assert get(output, "/health")[0] == 200
    board.change("shed", reading=None, reading_age_s=600.0)
    assert get(output, "/health")[0] == 503
    assert record(output, "/health")["faults"] == {"shed": "No reading for 10 minutes."}
    board.change("shed", reading=READING)
    board.troubles["store"] = "the disk is full"
    assert get(output, "/health")[0] == 503
    assert "the disk is full" in Page(get(output, "/")[1]).text


def test_an_unreadable_store_gives_503_and_a_bug_is_logged_once(serve, board, caplog):
    output = serve()
    board.store_error = StoreError("the store is damaged")
    status, body = get(output, "/pack?name=shed")[:2]
    assert status == 503 and "the store is damaged" in Page(body).text and "shed" in Page(body).text
    assert record(output, f"{ODD_PATH}/history") == {"error": "the store is damaged"}
    board.store_error = KeyError("a bug")
    assert [get(output, path)[0] for path in ("/pack?name=shed", "/pack?name=shed", "/")] == [500, 500, 200]
    assert len(caplog.records) == 1


def test_on_loopback_only_local_host_names_are_served(serve):
    output = serve()
    for host in ("localhost:9000", "LOCALHOST", "127.0.0.1", "[::1]:8750"):
        assert get(output, "/", Host=host)[0] == 200
    for host in ("example.invalid", "127.0.0.1.example.invalid:8750", "localhost.example.invalid", ""):
        assert get(output, "/", Host=host)[0] == 403


def test_it_listens_on_ipv6(serve):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    output = serve("::1")
    assert output.url.startswith("http://[::1]:")
    assert get(output, "/")[0] == 200


def test_a_port_in_use_is_reported_and_stopping_frees_it(serve, board):
    first = serve()
    get(first, "/")
    second = WebOutput(HttpSettings(port=address(first)[1]), board)
    with pytest.raises(ConfigError, match="choose another port"):
        second.start()
    first.stop()
    second.start()
    second.stop()


def test_oversized_and_garbled_requests_are_answered(serve):
    output = serve()
    assert exchange(output, b"GET /" + b"a" * 40_000).startswith(b"HTTP/1.1 431")
    assert exchange(output, b"\xff\x00\r\n\r\n").startswith(b"HTTP/1.1 400")
    assert exchange(output, b"PUT / HTTP/1.1\r\nContent-Length: 99999999999\r\n\r\n").startswith(
        b"HTTP/1.1 405"
    )


def test_clients_that_stall_or_never_read_hold_up_no_other(serve):
    output = serve(metrics=lambda: (bytes(20_000_000), "text/plain"))
    with ExitStack() as stack:
        clients = []
        for request in [b"GET /metrics HTTP/1.0\r\n\r\n"] + [b"GET / HT"] * 2 * http_server.MOST_CLIENTS:
            clients.append(stack.enter_context(socket.create_connection(address(output), timeout=4)))
            clients[-1].sendall(request)
            clients[0].recv(1, socket.MSG_PEEK)
        assert get(output, "/")[0] == 200
        assert clients[1].recv(1) == b""  # it had to make room
        assert clients[0].makefile("rb").read().endswith(bytes(20_000_000))


def test_a_request_that_trickles_in_is_cut_off(serve, monkeypatch):
    monkeypatch.setattr(http_server, "REQUEST_S", 0.2)
    with socket.create_connection(address(serve()), timeout=0.05) as client:
        for _ in range(100):
            try:
                client.sendall(b"G")
                if not client.recv(1):
                    return
            except TimeoutError:
                continue
            except ConnectionError:
                return
    pytest.fail("the connection is still open")
