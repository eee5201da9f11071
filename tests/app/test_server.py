"""The workbench's server, which answers only its own page."""

import http.client
from urllib.parse import urlsplit

import pytest

_SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "a" * 22 + "==",
}


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", {}, 200),
        ("/", {"Host": "example.org"}, 403),
        ("/", {"Origin": "http://example.org"}, 403),
        ("/", {"Sec-Fetch-Site": "cross-site"}, 403),
        ("/_nicegui_ws/socket.io/?EIO=4&transport=websocket", _SOCKET, 101),
        ("/_nicegui_ws/socket.io/?EIO=4&transport=websocket", _SOCKET | {"Origin": "http://example.org"}, 403),
        ("/", {"Content-Length": "200000000"}, 413),
        ("/pyproject.toml", {}, 404),
    ],
)
def test_it_answers_only_its_own_page(address, path, headers, status):
    assert urlsplit(address).hostname == "127.0.0.1"
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=20)
    connection.request("GET", path, headers=headers)
    assert connection.getresponse().status == status


def test_a_port_in_use_is_one_error(address, run):
    ran = run("app", "--port", urlsplit(address).port)
    assert ran.status == 2 and "another --port" in ran.err
