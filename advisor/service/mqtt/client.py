"""One connection to the broker, and what to tell the user when it fails."""

import asyncio
import json
import logging
import socket
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from typing import Any

import aiomqtt
import msgpack

from advisor.errors import InputError
from advisor.service.mqtt.credentials import read_credentials
from advisor.settings.service import Mqtt

# Without this, a QoS 1 exchange waits some 40 ms for a delayed TCP acknowledgement.
_NO_DELAY = (socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

# The client's own log repeats, in other words, the errors that it raises.
_QUIET = logging.Logger("mqtt", logging.CRITICAL)

_REMEDIES = (
    ("certificate verify failed", "check mqtt.ca_file, and that the certificate names mqtt.host"),
    ("not authorized", "check mqtt.username and the password"),
    ("bad user name", "check mqtt.username and the password"),
    ("connection refused", "start the broker, or check mqtt.host and mqtt.port"),
    ("was lost", "check the broker and the network"),
    ("not known", "check mqtt.host"),
    ("name resolution", "check mqtt.host"),
)


class Connector:
    """Makes clients for the configured broker. Each is good for one connection."""

    def __init__(self, mqtt: Mqtt) -> None:
        self.mqtt = mqtt
        self._credentials = read_credentials(mqtt)

    def client(self, **options: Any) -> aiomqtt.Client:
        return aiomqtt.Client(
            self.mqtt.host,
            self.mqtt.port,
            username=self.mqtt.username,
            password=self._credentials.password,
            tls_context=self._credentials.tls,
            keepalive=round(self.mqtt.keepalive_s),
            timeout=self.mqtt.keepalive_s,
            socket_options=[_NO_DELAY],
            logger=_QUIET,
            **options,
        )

    @asynccontextmanager
    async def once(self) -> AsyncIterator[aiomqtt.Client]:
        """A connection for a command that gives up, where the daemon would try again."""
        try:
            async with self.client() as client:
                yield client
        except aiomqtt.MqttError as error:
            raise InputError(self.explain(error)) from error

    async def probe(self) -> None:
        """Log in and leave, publishing nothing."""
        async with self.once():
            pass

    def encode(self, message: Mapping[str, object]) -> bytes:
        if self.mqtt.encoding == "msgpack":
            return msgpack.packb(message)
        return json.dumps(message, separators=(",", ":"), allow_nan=False).encode()

    def explain(self, error: BaseException) -> str:
        remedy = next(
            (remedy for sign, remedy in _REMEDIES if sign in str(error).lower()),
            "check the network, and that mqtt.tls and mqtt.cert_file suit this port",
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
