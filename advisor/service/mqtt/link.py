"""The daemon's link to the broker, which outlives its connections.

Only the daemon that speaks may leave `offline` as its will, and a will is fixed on connecting. So
the link connects without one, and changes connection to take or give up the floor. The new one is
subscribed before the old one is closed, so no message is missed.
"""

import asyncio
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress

import aiomqtt
import structlog

from advisor.notices import Notice
from advisor.notices.daemon import BROKER, NO_RETAIN, SUBSCRIPTION_REFUSED
from advisor.service.mqtt.client import Client, Connector, HungUpError, handing_to
from advisor.service.mqtt.echoes import Echoes
from advisor.service.spare.election import Wire
from advisor.service.status import Status

FIRST_RETRY_S = 0.1
LONGEST_RETRY_S = 2.0  # a call is worth little a few seconds late, so the back-off stays short
FAREWELL_S = 1.0
MAX_TOPICS_SEEN = 1000
DELIVERY_S = 2.0

log = structlog.get_logger()


class Link:
    """`receive` gets each message's topic, payload and retain flag, and must not raise.

    `changed` is called when `wire` changes, and after each failed attempt to connect.
    """

    def __init__(
        self,
        connector: Connector,
        instance: str,
        telemetry_topics: Sequence[str],
        receive: Callable[[str, bytes, bool], None],
        changed: Callable[[], None],
    ) -> None:
        self.wire = Wire.DOWN
        self.fault: str | None = None
        self._connector = connector
        self._topic = connector.mqtt.topic
        self._instance = instance
        self._inputs = [self._topic("command"), *telemetry_topics]
        self._receive = receive
        self._changed = changed
        self._farewell = connector.encode(Status(state="offline", instance=instance).to_wire())
        self._has_floor = False
        self._floor_changed = asyncio.Event()
        self._outbox: asyncio.Queue[tuple[str, bytes, int, bool]] = asyncio.Queue()
        self._echoes = Echoes(connector.mqtt)
        self._retains = True
        self._refused: list[str] = []
        self._client: Client | None = None
        self._seen: dict[str, int] = {}  # a hash of each topic's last payload
        self._overlapping = False
        self._heard_s = time.monotonic()

    @property
    def deaf_s(self) -> float:
        """For how long the connection may have been dead without its showing."""
        return min(time.monotonic() - self._heard_s, 2 * self._connector.mqtt.keepalive_s)

    def take_floor(self, wanted: bool) -> None:
        """Ask for a connection with the last will, or for one without."""
        if wanted != self._has_floor:
            self._has_floor = wanted
            self._floor_changed.set()

    def publish(
        self, topic: str, message: Mapping[str, object], retain: bool = False, qos: int = 1
    ) -> None:
        """Never waits. Without the floor, or without a broker, the message is dropped."""
        if self._has_floor and self.wire is Wire.ARMED:
            self._echoes.sent(topic)
            self._outbox.put_nowait((topic, self._connector.encode(message), qos, retain))

    async def deliver(self, topic: str, message: Mapping[str, object]) -> bool:
        """Publish a retained message, and say whether the broker acknowledged it in time."""
        if not (self._client and self._has_floor and self.wire is Wire.ARMED):
            return False
        payload = self._connector.encode(message)
        try:
            await self._client.publish(topic, payload, 1, self._retains, timeout=DELIVERY_S)
        except aiomqtt.MqttError:
            return False
        return True

    def notices(self) -> Iterator[Notice]:
        """What is wrong with the broker now."""
        if self.fault:
            yield BROKER(fault=self.fault)
        if self._refused:
            yield SUBSCRIPTION_REFUSED(topics=", ".join(self._refused))
        if not self._retains:
            yield NO_RETAIN()
        if self.wire is Wire.ARMED:
            yield from self._echoes.notices()

    async def run(self) -> None:
        """Until it is cancelled."""
        retry_s = FIRST_RETRY_S
        while True:
            try:
                await self._stay_connected()
            except* aiomqtt.MqttError as errors:
                was_sound = self.wire is (Wire.ARMED if self._has_floor else Wire.LISTENING)
                retry_s = FIRST_RETRY_S if was_sound else min(2 * retry_s, LONGEST_RETRY_S)
                self._lost(errors.exceptions[0])
            _stop_if_cancelled()
            await asyncio.sleep(retry_s)

    async def _stay_connected(self) -> None:
        self._seen, self._echoes, self._retains = {}, Echoes(self._connector.mqtt), True
        client, armed = await self._connect(None), False
        try:
            self._heard_s = time.monotonic()
            log.info("connected", broker=self._connector.mqtt.address)
            while True:
                _stop_if_cancelled()
                await self._serve(client, armed)
                if armed != self._has_floor:
                    before, armed = client, self._has_floor
                    client = await self._connect_beside(armed)
                    await before.close()
        finally:
            if self._has_floor and self.wire is Wire.ARMED:
                await self._take_leave(client)
            await client.close()

    async def _connect_beside(self, armed: bool) -> Client:
        self._overlapping = True
        try:
            return await self._connect(self._will() if armed else None)
        except HungUpError:
            if not armed or not await self._connector.refuses_retain():
                raise
            self._retains = False
            return await self._connect(self._will())
        finally:
            self._overlapping = False

    def _will(self) -> aiomqtt.Will:
        return aiomqtt.Will(self._topic("status"), self._farewell, qos=1, retain=self._retains)

    async def _connect(self, will: aiomqtt.Will | None) -> Client:
        # The id is kept over reconnects, so that a half-dead connection's will cannot fire later.
        identifier = self._instance if will else f"{self._instance}s"
        client = self._connector.client(identifier, will=will, queue_type=handing_to(self._take))
        await client.open()
        try:
            await self._subscribe(client)
        except BaseException:
            await client.close()
            raise
        return client

    async def _subscribe(self, client: Client) -> None:
        """One request after another, so that what the other daemons have retained comes in this
        order, and before any reading."""
        refused = []
        for topic in self._connector.mqtt.peer_topics:
            refused += await client.listen([topic])
        refused += await client.listen(self._inputs)
        if refused and refused != self._refused:
            log.error("the broker refused a subscription; check its ACL", topics=refused)
        self._refused = refused

    def _take(self, message: aiomqtt.Message) -> None:
        """A second connection brings again what the first has brought."""
        topic, digest = message.topic.value, hash(message.payload)
        self._heard_s = time.monotonic()
        self._echoes.heard(topic, message.retain)
        if (message.retain or self._overlapping) and self._seen.get(topic) == digest:
            return
        if len(self._seen) >= MAX_TOPICS_SEEN:
            self._seen.clear()
        self._seen[topic] = digest
        self._receive(topic, message.payload, message.retain)

    async def _serve(self, client: Client, armed: bool) -> None:
        """Until the floor is taken or given up."""
        self._outbox = asyncio.Queue()
        self._floor_changed.clear()
        if armed != self._has_floor:
            return
        self.wire, self.fault = Wire.ARMED if armed else Wire.LISTENING, None
        self._client = client
        self._changed()
        async with asyncio.TaskGroup() as tasks:
            duties = [client.until_lost(), self._send(client, tasks)]
            if armed and self._retains:
                duties.append(self._echoes.try_retain(client))
            running = [tasks.create_task(duty) for duty in duties]
            await self._floor_changed.wait()
            self.wire = Wire.LISTENING
            for task in running:
                task.cancel()

    async def _send(self, client: Client, tasks: asyncio.TaskGroup) -> None:
        while True:
            topic, payload, qos, retain = await self._outbox.get()
            # Tasks start in order, and none waits for the acknowledgement of the one before.
            tasks.create_task(client.publish(topic, payload, qos, retain and self._retains))

    async def _take_leave(self, client: Client) -> None:
        """The broker discards the will on a clean disconnect."""
        with suppress(aiomqtt.MqttError):
            status = self._topic("status")
            await client.publish(status, self._farewell, 1, self._retains, timeout=FAREWELL_S)

    def _lost(self, error: BaseException) -> None:
        fault = self._connector.explain(error)
        if fault != self.fault:
            log.warning(fault)
        self.wire, self.fault = Wire.DOWN, fault
        self._changed()


def _stop_if_cancelled() -> None:
    """A cancellation is swallowed if it comes just as a connection is made or lost."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError
