"""The daemon's link to the broker: it reconnects, and puts the retained messages back."""

import asyncio
import secrets
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

import aiomqtt
import structlog

from advisor.service.mqtt.client import Connector, handing_to
from advisor.service.status import Status

FIRST_RETRY_S = 0.1
LONGEST_RETRY_S = 2.0  # a call is worth little a few seconds late, so the back-off stays short
FAREWELL_S = 1.0

log = structlog.get_logger()


class Link:
    """`receive` gets each message's topic, payload and retain flag, and must not raise.

    `changed` is called after each attempt to connect, and when a connection is lost.
    """

    def __init__(
        self,
        connector: Connector,
        topics: Sequence[str],
        receive: Callable[[str, bytes, bool], None],
        changed: Callable[[], None],
    ) -> None:
        self.connected = False
        self.fault: str | None = None
        self._connector = connector
        self._topics = topics
        self._receive = receive
        self._changed = changed
        self._farewell = connector.encode(Status(state="offline").to_wire())
        self._status_topic = connector.mqtt.topic("status")
        # Kept over reconnects, so that a half-dead connection's will cannot fire after them.
        self._identifier = f"advisor-{secrets.token_hex(6)}"
        self._retained: dict[str, bytes] = {}
        self._outbox: asyncio.Queue[tuple[str, bytes, bool]] = asyncio.Queue()

    def publish(self, topic: str, message: Mapping[str, object], retain: bool = False) -> None:
        """Never waits. With no broker, only each topic's last retained message is kept."""
        payload = self._connector.encode(message)
        if retain:
            self._retained[topic] = payload
        if self.connected:
            self._outbox.put_nowait((topic, payload, retain))

    async def run(self) -> None:
        retry_s = FIRST_RETRY_S
        while True:
            try:
                await self._connection()
            except* aiomqtt.MqttError as errors:
                retry_s = FIRST_RETRY_S if self.connected else min(2 * retry_s, LONGEST_RETRY_S)
                self._lost(errors.exceptions[0])
            _stop_if_cancelled()
            await asyncio.sleep(retry_s)

    async def _connection(self) -> None:
        client = self._connector.client(
            identifier=self._identifier,
            will=aiomqtt.Will(self._status_topic, self._farewell, qos=1, retain=True),
            queue_type=handing_to(lambda m: self._receive(m.topic.value, m.payload, m.retain)),
        )
        async with client:
            try:
                await self._subscribe(client)
                _stop_if_cancelled()
                await self._serve(client)
            finally:
                await self._take_leave(client)

    async def _subscribe(self, client: aiomqtt.Client) -> None:
        granted = await client.subscribe([(topic, 1) for topic in self._topics])
        for topic, code in zip(self._topics, granted, strict=False):
            if getattr(code, "is_failure", False):
                log.error("the broker refused a subscription; check its ACL", topic=topic)

    async def _serve(self, client: aiomqtt.Client) -> None:
        self._outbox = asyncio.Queue()
        self._retained.pop(self._status_topic, None)  # it says that there is no broker
        for topic, payload in self._retained.items():
            self._outbox.put_nowait((topic, payload, True))
        self.connected, self.fault = True, None
        log.info("connected", broker=self._connector.mqtt.address)
        self._changed()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(_until_disconnected(client))
            while True:
                topic, payload, retain = await self._outbox.get()
                # Tasks start in order, and none waits for the acknowledgement of the one before.
                tasks.create_task(client.publish(topic, payload, qos=1, retain=retain))

    async def _take_leave(self, client: aiomqtt.Client) -> None:
        """Leaving `async with` is a clean disconnect, on which the broker discards the will."""
        with suppress(aiomqtt.MqttError):
            await client.publish(self._status_topic, self._farewell, 1, True, timeout=FAREWELL_S)

    def _lost(self, error: BaseException) -> None:
        fault = self._connector.explain(error)
        if fault != self.fault:
            log.warning(fault)
        self.connected, self.fault = False, fault
        self._changed()


async def _until_disconnected(client: aiomqtt.Client) -> None:
    with suppress(aiomqtt.MqttError):
        await anext(client.messages)  # no message comes this way, but the loss of the broker does
    raise aiomqtt.MqttError("the connection was lost")


def _stop_if_cancelled() -> None:
    """A cancellation is swallowed if it comes just as a connection is made or lost."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError
