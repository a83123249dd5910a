import logging
import socket
from urllib.parse import urlsplit

import pytest
from pydantic import ValidationError

from advisor.errors import InputError
from advisor.service.web.guard import Guard
from advisor.settings.web import Web
from tests.web.parts import Served

TOKEN = "pit-wall-token"
CLEAR = {"id": "a", "action": "clear"}
PATHS = ("/", "/static/wall.js", "/api/advice", "/api/live", "/healthz", "/metrics")


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "localhost.other.example"},
        {"Host": "other.example@localhost"},
        {"Host": "[broken"},
        {"Host": ""},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"},
    ],
    ids=str,
)
def test_an_unexpected_host_or_origin_is_refused_everywhere(served, headers):
    """That goes for reading and for the WebSocket, as well as for commands."""
    assert {served.request(path, headers=headers).status for path in PATHS} == {403}
    assert served.request("/api/command", CLEAR, headers).status == 403
    assert not served.commands


@pytest.mark.parametrize("host", ["localhost:9000", "LOCALHOST", "127.0.0.1:80", "[::1]:8080"])
def test_loopback_needs_no_token_under_any_of_its_names(served, host):
    """The port may differ from ours, as it does through an SSH tunnel."""
    headers = {"Host": host, "Origin": f"http://{host}"}
    assert served.request("/api/command", CLEAR, headers).status == 200


def test_a_link_from_another_site_opens_the_page(served):
    """A team's own dashboard may link to it, but cannot frame it."""
    reply = served.request(
        "/", None, {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    )
    assert reply.status == 200
    assert "frame-ancestors 'none'" in reply.headers["Content-Security-Policy"]


def test_a_page_that_others_can_reach_is_read_only_without_a_token():
    """A name in `allowed_hosts` means that something forwards to us."""
    with Served(allowed_hosts=["Wall.example"]) as served:
        assert served.request("/", headers={"Host": "wall.example:8080"}).status == 200
        reply = served.request("/api/command", CLEAR)
    assert reply.status == 403
    assert "web.token_file" in reply.json()["reason"]
    assert not served.commands


def test_a_command_through_a_proxy_needs_a_token(served):
    """A proxy on this machine makes anyone look local."""
    assert served.request("/api/command", CLEAR, {"X-Forwarded-For": "192.0.2.7"}).status == 403


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.7", "wall.example"])
def test_any_address_off_loopback_turns_open_commands_off(host):
    """The page can then be opened by address, or by this machine's name."""
    guard = Guard.from_settings(Web(host=host))
    assert guard.access({}) == "off"
    guard.admit({"Host": "192.0.2.7:8080"})
    guard.admit({"Host": socket.gethostname()})


@pytest.mark.parametrize("source", ["file", "environment", "credential"])
def test_commands_need_the_token_from_any_of_its_sources(source, tmp_path, monkeypatch):
    """Reading does not need it."""
    (file := tmp_path / "web-token").write_text(f"{TOKEN}\r\n")
    if source == "environment":
        monkeypatch.setenv("ADVISOR_WEB_TOKEN", TOKEN)
    elif source == "credential":
        monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    with Served(token_file=file if source == "file" else None) as served:
        assert served.request("/").status == 200
        for wrong in ("", TOKEN, "Bearer", f"Bearer {TOKEN}x", "Bearer é", f"Basic {TOKEN}"):
            assert served.request("/api/command", CLEAR, {"Authorization": wrong}).status == 401
        assert not served.commands
        right = {"Authorization": f"Bearer {TOKEN}"}
        assert served.request("/api/command", CLEAR, right).status == 200


def test_a_weak_token_is_refused_without_being_quoted(tmp_path):
    """The message names the file."""
    (file := tmp_path / "token").write_text("qwerty")
    with pytest.raises(InputError, match=r"token: .* at least 8") as refusal:
        Guard.from_settings(Web(token_file=file))
    assert "qwerty" not in str(refusal.value)


def test_a_malformed_request_does_not_put_the_token_in_the_log(served, caplog):
    """The HTTP parser's own message quotes the line at fault."""
    caplog.set_level(logging.DEBUG)
    served.request("/healthz")
    with socket.create_connection(("127.0.0.1", urlsplit(served.url).port)) as connection:
        connection.sendall(f"GET / HTTP/1.1\r\nAuthorization Bearer {TOKEN}\r\n\r\n".encode())
        assert b" 400 " in connection.recv(100)
    assert TOKEN not in caplog.text


def test_an_allowed_host_must_be_a_bare_name():
    """A URL there would never match, so it is refused at once."""
    with pytest.raises(ValidationError, match="bare name"):
        Web(allowed_hosts=["http://wall.example:8080"])
