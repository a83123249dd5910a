"""Who may see the page, and who may send it commands.

Host:   a name that we do not know is refused, or any site could point its own name at us.
Origin: a request made by another site's page is refused.
Token:  commands need it whenever one is set or the page can be reached from elsewhere.
"""

import hmac
import socket
from collections.abc import Mapping
from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv6Address, ip_address
from typing import Literal, Self
from urllib.parse import urlsplit

from advisor.errors import InputError
from advisor.service.secrets import read_secret
from advisor.settings.web import Web

MIN_TOKEN_LENGTH = 8
_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Real-IP")

Access = Literal["open", "token", "off"]


class ForbiddenError(Exception):
    """A request that is turned away, with the HTTP status and the reason to give."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


@dataclass(frozen=True)
class Guard:
    names: frozenset[str]
    exposed: bool
    token: str | None = field(repr=False)

    @classmethod
    def from_settings(cls, settings: Web) -> Self:
        names = {"localhost", settings.host, *settings.allowed_hosts}
        if not _is_loopback(settings.host):
            machine = socket.gethostname()
            names |= {machine, f"{machine.partition('.')[0]}.local"}
        known = frozenset(name.lower().rstrip(".") for name in names)
        return cls(known, not all(map(_is_loopback, known)), _read_token(settings))

    def admit(self, headers: Mapping[str, str]) -> None:
        """Refuse a request to an unexpected Host or from another origin."""
        host = headers.get("Host", "").lower()
        if not self._knows(host):
            raise ForbiddenError(403, "Unexpected Host: add its name to web.allowed_hosts.")
        origin = headers.get("Origin")
        foreign = origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")
        # Images and scripts are fetched with no Origin. A link from another site is harmless.
        embedded = (
            headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
            and headers.get("Sec-Fetch-Dest") != "document"
        )
        if foreign or embedded:
            raise ForbiddenError(403, "Requests from another origin are refused.")

    def access(self, headers: Mapping[str, str]) -> Access:
        """What it takes for this client to send commands."""
        if self.token is not None:
            return "token"
        return "off" if self.exposed or any(name in headers for name in _PROXY_HEADERS) else "open"

    def authorise(self, headers: Mapping[str, str]) -> None:
        """Refuse a command that lacks the token it needs."""
        if self.access(headers) == "off":
            raise ForbiddenError(403, "Commands are off until a token is set: see web.token_file.")
        if self.token is not None:
            scheme, _, given = headers.get("Authorization", "").partition(" ")
            matches = given.isascii() and hmac.compare_digest(given.strip(), self.token)
            if scheme.lower() != "bearer" or not matches:
                raise ForbiddenError(401, "The token is missing or wrong.")

    def _knows(self, host: str) -> bool:
        try:
            parts = urlsplit(f"//{host}")
        except ValueError:
            return False
        if parts.netloc != host or "@" in host:
            return False
        name = (parts.hostname or "").rstrip(".")
        # An address, unlike a name, cannot be pointed at us by someone else.
        address = _address(name)
        return name in self.names or (address is not None and (self.exposed or address.is_loopback))


def _read_token(settings: Web) -> str | None:
    token = read_secret(settings.token_file, "ADVISOR_WEB_TOKEN", "web-token")
    if token is not None and not (
        len(token) >= MIN_TOKEN_LENGTH and token.isascii() and token.isprintable()
    ):
        raise InputError(
            f"{settings.token_file or 'ADVISOR_WEB_TOKEN or the credential web-token'}: the token "
            f"must be one line of at least {MIN_TOKEN_LENGTH} ASCII characters"
        )
    return token


def _address(name: str) -> IPv4Address | IPv6Address | None:
    try:
        return ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    address = _address(name)
    return name.lower() == "localhost" if address is None else address.is_loopback
