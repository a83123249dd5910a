"""Whether the broker passes on and keeps what it is sent. MQTT 3.1.1 acknowledges a message that
it drops, so the only proof is to hear it come back."""

import asyncio
import math
import time
from collections.abc import Iterator

from advisor.notices import Notice
from advisor.notices.daemon import ADVICE_BLOCKED, NO_RETAIN, STATUS_UNREAD
from advisor.service.mqtt.client import Client
from advisor.settings.service import Mqtt

ECHO_S = 3.0


class Echoes:
    """Good for one unbroken spell with the broker."""

    def __init__(self, mqtt: Mqtt) -> None:
        self._status_topic = mqtt.topic("status")
        self._warnings = {mqtt.topic("advice"): ADVICE_BLOCKED, self._status_topic: STATUS_UNREAD}
        self._due_s: dict[str, float] = {}  # by topic
        self._retained_due_s = math.inf
        self._status_came = asyncio.Event()
        self._retained_came = False

    def sent(self, topic: str) -> None:
        """Note a message to the broker."""
        if topic in self._warnings:
            self._due_s.setdefault(topic, time.monotonic() + ECHO_S)

    def heard(self, topic: str, retained: bool) -> None:
        """Note a message from it."""
        if retained:
            self._retained_came = True
            return
        self._due_s.pop(topic, None)
        if topic == self._status_topic:
            self._status_came.set()

    async def try_retain(self, client: Client) -> None:
        """Once a status has gone round, subscribe anew: a broker that kept it sends it again."""
        self._status_came.clear()
        await self._status_came.wait()
        if not self._retained_came:
            await client.unsubscribe(self._status_topic)
            await client.listen([self._status_topic])
            self._retained_due_s = time.monotonic() + ECHO_S

    def notices(self) -> Iterator[Notice]:
        """A warning for each echo that is overdue."""
        now_s = time.monotonic()
        for topic, due_s in self._due_s.items():
            if now_s > due_s:
                yield self._warnings[topic](topic=topic)
        if now_s > self._retained_due_s and not self._retained_came:
            yield NO_RETAIN()
