"""The daemon's wiring: wait for a message, update the race, publish what comes of it."""

import asyncio
import json
import time
from contextlib import suppress

import structlog

from advisor.advice.commands import Ack, id_of
from advisor.conemap import ConeMap
from advisor.service import systemd
from advisor.service.announcer import Announcer
from advisor.service.faults import Faults
from advisor.service.health import Health
from advisor.service.intake import Intake
from advisor.service.journal.folder import StateFolder
from advisor.service.journal.recorder import Recorder
from advisor.service.journal.records import Commanded, Observed
from advisor.service.mqtt.client import Connector
from advisor.service.mqtt.link import Link
from advisor.service.page import Page
from advisor.settings import Settings

TICK_S = 0.1

log = structlog.get_logger()


class Daemon:
    def __init__(self, settings: Settings, cone_map: ConeMap, folder: StateFolder) -> None:
        self._topic = settings.mqtt.topic
        self._intake = Intake(settings)
        topics = [self._topic("advice"), self._topic("command"), *self._intake.topics]
        self._link = Link(Connector(settings.mqtt), topics, self._receive, self._link_changed)
        self.page = Page(settings.web, lambda: self._health.status().to_wire(), self._page_command)
        self._recorder = Recorder(folder, settings, cone_map, time.time())
        self._failures = Faults()
        self._announcer = Announcer(self._recorder, self._failures)
        self._health = Health(self._recorder, self._intake, self._link, self._failures)
        self._tasks = asyncio.TaskGroup()
        self._broker_tried = asyncio.Event()

    async def run(self) -> None:
        """Until it is cancelled."""
        try:
            async with self._tasks:
                self._tasks.create_task(self._keep_time())
                self._tasks.create_task(self._advise())
                self._tasks.create_task(self._link.run())
                self._tasks.create_task(self._serve_page())
                self._tasks.create_task(systemd.keep_informed())
        finally:
            await self.page.stop()
            self._recorder.close()

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        now_s = time.time()
        if topic == self._topic("advice"):
            if retained:
                self._announcer.found_retained(payload)
        elif topic == self._topic("command"):
            if payload:  # an empty one only clears a retained command from the broker
                self._command(Commanded.of(now_s, payload, retained))
        else:
            with self._announcer.updating():
                if reading := self._intake.take(topic, payload, now_s, retained):
                    self._recorder.apply(Observed(now_s, reading, retained))

    async def _keep_time(self) -> None:
        while True:
            now_s = time.time()
            with self._announcer.updating():
                self._recorder.tick(now_s)
            if not self._announcer.solving.busy:
                with self._failures.surviving():
                    self._recorder.tidy(now_s)
            self._publish_status()
            await asyncio.sleep(TICK_S)

    async def _advise(self) -> None:
        while True:
            advice = await self._announcer.next()
            self._link.publish(self._topic("advice"), advice.to_wire(), retain=True)
            with self._failures.surviving():
                self.page.publish(advice)
            self._publish_status()

    def _command(self, command: Commanded) -> asyncio.Task[Ack]:
        ack = None
        with self._announcer.updating():
            ack = self._recorder.apply(command)
        return self._tasks.create_task(self._acknowledge(ack or _failed(command)))

    async def _acknowledge(self, ack: Ack) -> Ack:
        await self._recorder.sync()
        self._link.publish(self._topic("ack"), ack.to_wire())
        log.info("command", id=ack.id, accepted=ack.accepted, reason=ack.reason)
        return ack

    async def _page_command(self, message: object) -> dict[str, object]:
        task = self._command(Commanded.of(time.time(), json.dumps(message, default=str).encode()))
        return (await asyncio.shield(task)).to_wire()

    def _link_changed(self) -> None:
        self._broker_tried.set()
        self._publish_status()

    def _publish_status(self) -> None:
        with self._failures.surviving():
            if status := self._health.news():
                self._link.publish(self._topic("status"), status.to_wire(), retain=True)
                self.page.publish_status()
                systemd.show_state(status.state)

    async def _serve_page(self) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._broker_tried.wait(), timeout=1)
        await self.page.serve(self._recorder.race.history)


def _failed(command: Commanded) -> Ack:
    reason = "The advisor failed on this command. Its log says more."
    return Ack(id=id_of(command.message), accepted=False, reason=reason)
