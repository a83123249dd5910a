"""One connection to the broker, and what to tell the user when it fails."""

import asyncio
import json
import logging
import secrets
import socket
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any, Self

import aiomqtt
import msgpack

from advisor.errors import InputError
from advisor.service.mqtt.credentials import read_credentials
from advisor.settings.service import Mqtt

MAX_FILTERS = 8  # in one request: some brokers take no more

# Without this, a QoS 1 exchange waits some 40 ms for a delayed TCP acknowledgement.
_NO_DELAY = (socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

# The client's own log repeats, in other words, the errors that it raises.
_QUIET = logging.Logger("mqtt", logging.CRITICAL)

_REMEDIES = (
    ("subscribing to", "check the network, and that the broker's ACL lets this user read that"),
    ("mismatch", "set mqtt.host to a name that the broker's certificate holds"),
    ("expired", "renew the certificate, or check this machine's date"),
    ("not yet valid", "check this machine's date"),
    (
        "certificate verify failed",
        "set mqtt.ca_file to the CA that signed the broker",
    ),
    ("identifier", "set mqtt.client_id to one that the broker allows"),
    ("websocket", "check mqtt.transport and mqtt.websocket_path"),
    ("not authorized", "check mqtt.username and the password"),
    ("bad user name", "check mqtt.username and the password"),
    ("connection refused", "start the broker, or check mqtt.host and mqtt.port"),
    ("actively refused", "start the broker, or check mqtt.host and mqtt.port"),
    ("getaddrinfo", "check mqtt.host"),
    ("was lost", "check the broker and the network"),
    ("not known", "check mqtt.host"),
    ("name resolution", "check mqtt.host"),
)


class HungUpError(aiomqtt.MqttError):
    """The other end took the connection, and closed it without a word."""


class Client(aiomqtt.Client):
    """aiomqtt's client, made to notice at once when a connection ends.

    Left to itself, it waits out its timeout for an answer from a socket that has closed.
    """

    async def __aenter__(self) -> Self:
        try:
            await super().__aenter__()
        except BaseException:
            self._client.disconnect()  # else a slow broker could still accept it, will and all
            raise
        # aiomqtt gives its socket options to no WebSocket.
        if (inner := getattr(self._client.socket(), "_socket", None)) is not None:
            inner.setsockopt(*_NO_DELAY)
        return self

    async def open(self) -> None:
        """Connect."""
        await self.__aenter__()

    async def close(self) -> None:
        """Disconnect cleanly, if there is still a connection."""
        with suppress(aiomqtt.MqttError):
            await self.__aexit__(None, None, None)

    async def listen(self, topics: Sequence[str]) -> list[str]:
        """Subscribe, and give the topics that the broker refused."""
        refused = []
        for first in range(0, len(topics), MAX_FILTERS):
            batch = topics[first : first + MAX_FILTERS]
            try:
                codes = await self.subscribe([(topic, 1) for topic in batch])
            except aiomqtt.MqttError as error:  # some brokers refuse by hanging up
                raise aiomqtt.MqttError(f"{error} on subscribing to {', '.join(batch)}") from error
            pairs = zip(batch, codes, strict=False)
            refused += [topic for topic, code in pairs if getattr(code, "is_failure", False)]
        return refused

    async def until_lost(self) -> None:
        """Raises MqttError when the connection ends."""
        await asyncio.wait([self._disconnected])
        raise _lost()

    def _on_disconnect(self, *arguments: Any, **named: Any) -> None:
        super()._on_disconnect(*arguments, **named)
        if not self._connected.done():
            self._connected.set_exception(HungUpError("it closed the connection"))
        for request in self._pending_subscribes.values():
            if not request.done():
                request.set_exception(_lost())
        for outcome in (self._connected, self._disconnected):
            if outcome.done() and not outcome.cancelled():
                outcome.exception()  # or asyncio would log that nobody had looked at it


def _lost() -> aiomqtt.MqttError:
    return aiomqtt.MqttError("the connection was lost")


class Connector:
    """Makes clients for the configured broker. Each is good for one connection."""

    def __init__(self, mqtt: Mqtt) -> None:
        self.mqtt = mqtt
        self.credentials = read_credentials(mqtt)

    def client(self, identifier: str | None = None, **options: Any) -> Client:
        """With no `identifier` it gets a new one, since a broker may refuse an empty id."""
        return Client(
            self.mqtt.host,
            self.mqtt.port,
            identifier=identifier or f"{self.mqtt.client_id}-{secrets.token_hex(6)}",
            transport=self.mqtt.transport,
            websocket_path=self.mqtt.websocket_path,
            username=self.mqtt.username,
            password=self.credentials.password,
            tls_context=self.credentials.tls,
            keepalive=round(self.mqtt.keepalive_s),
            timeout=self.mqtt.keepalive_s,
            socket_options=[_NO_DELAY],
            logger=_QUIET,
            **options,
        )

    @asynccontextmanager
    async def once(self, **options: Any) -> AsyncIterator[Client]:
        """A connection for a command that gives up, where the daemon would try again."""
        try:
            async with self.client(**options) as client:
                yield client
        except aiomqtt.MqttError as error:
            raise InputError(self.explain(error)) from error

    async def refuses_retain(self) -> bool:
        """Whether the broker turns away a retained will, and takes a plain one.

        The will is empty, is for a topic that nobody reads, and is discarded on leaving.
        """
        # Twice, as a link that fails at the wrong moment looks the same.
        for retain in (True, False, True):
            will = aiomqtt.Will(f"{self.mqtt.prefix}/check", retain=retain)
            try:
                async with self.client(will=will):
                    accepted = True
            except aiomqtt.MqttError:
                accepted = False
            if accepted == retain:
                return False
        return True

    def encode(self, message: Mapping[str, object]) -> bytes:
        """A payload, in the configured encoding."""
        if self.mqtt.encoding == "msgpack":
            return msgpack.packb(message)
        return json.dumps(message, separators=(",", ":"), allow_nan=False).encode()

    def explain(self, error: BaseException) -> str:
        """A failure in words, with its likely remedy."""
        remedy = next(
            (remedy for sign, remedy in _REMEDIES if sign in str(error).lower()),
            "check the network, and that mqtt.tls, mqtt.cert_file and mqtt.transport suit the port",
        )
        return f"no connection to the broker at {self.mqtt.address} ({error}); {remedy}"


def handing_to(receive: Callable[[aiomqtt.Message], None]) -> type[asyncio.Queue[aiomqtt.Message]]:
    """A `queue_type` that holds nothing, and hands each message straight to `receive`.

    aiomqtt's own queue fills faster than its iterator can empty it, so a flood would grow it
    without end. This way the socket is read no faster than messages are dealt with.
    """

    class Handover(asyncio.Queue[aiomqtt.Message]):
        def put_nowait(self, item: aiomqtt.Message) -> None:
            receive(item)

    return Handover
