"""The daemon's wiring: wait for a message, update the race, publish what comes of it."""

import asyncio
import json
import time
from contextlib import suppress
from functools import partial

import structlog

from advisor.advice.commands import Ack, is_what_if
from advisor.advice.output.message import Advice
from advisor.conemap import ConeMap
from advisor.service import systemd
from advisor.service.announcer import Announcer
from advisor.service.clock import SteadyClock
from advisor.service.commander import Commander, refusal
from advisor.service.dash import LiveDash
from advisor.service.faults import Faults
from advisor.service.field import NO_FIELD, LiveField
from advisor.service.health import HEARTBEAT_S, Health
from advisor.service.intake import Intake
from advisor.service.journal.folder import StateFolder
from advisor.service.journal.recorder import Recorder
from advisor.service.journal.records import Commanded, Followed, Linked, Observed
from advisor.service.mqtt.client import Connector
from advisor.service.mqtt.link import Link
from advisor.service.page import Page
from advisor.service.spare import peers
from advisor.service.spare.election import Election, Role, Wire
from advisor.service.spare.names import instance_name
from advisor.service.spare.replica import Replica
from advisor.settings import Settings
from advisor.telemetry.reading import Reading

TICK_S = 0.1
FLOOD_QOS = 0  # at QoS 1, a flood's refusals would queue for the broker ahead of the call

_STANDING_BY = "This daemon is a standby: send commands to the one that is speaking."
_NO_BROKER = "There is no broker, so another daemon may be making the calls. Nothing was changed."
_NOT_SHARED = "The broker did not answer: if a spare takes over, give this again there."

log = structlog.get_logger()


class Daemon:
    """One car's advisor, live."""

    def __init__(self, settings: Settings, cone_map: ConeMap, folder: StateFolder) -> None:
        self._topic = settings.mqtt.topic
        self._clock = clock = SteadyClock()
        self._election = Election(instance_name(settings.mqtt.client_id, folder.path, time.time()))
        name = self._election.name
        self._intake = Intake(settings)
        self._link = Link(
            Connector(settings.mqtt), name, self._intake.topics, self._receive, self._link_changed
        )
        self.page = Page(settings, lambda: self._health.status().to_wire(), self._page_command)
        self._recorder = Recorder(folder, settings, cone_map, clock.origin_s)
        clock.origin_s = self._recorder.started_s
        self._intake.carry_on(self._recorder.race)
        self._failures = Faults()
        self._announcer = Announcer(self._recorder, self._failures, clock, name)
        self._commander = Commander(self._recorder, self._announcer, self._failures, clock)
        self._dash = LiveDash(self._recorder.race)
        self._field = self._intake.timing and LiveField(
            self._intake.timing, self._recorder.race, self._announcer, self._failures, folder.path
        )
        self.page.views = self._field.views() if self._field else NO_FIELD
        self._replica = Replica(self._election, self._recorder)
        self._health = Health(
            self._recorder,
            self._intake,
            self._link,
            self._election,
            self._replica,
            self.page,
            self._failures,
            clock,
        )
        self._tasks = asyncio.TaskGroup()
        self._linked = False
        self._delivery: asyncio.Task[bool] | None = None  # of the latest checkpoint
        self._role_known = asyncio.Event()

    async def run(self) -> None:
        """Until it is cancelled."""
        try:
            async with self._tasks:
                self._tasks.create_task(self._keep_time())
                self._tasks.create_task(self._advise())
                self._tasks.create_task(self._link.run())
                self._tasks.create_task(self._follow_timing())
                if self._field:
                    publish = partial(self._link.publish, self._topic("field"), retain=True, qos=0)
                    self._tasks.create_task(self._field.run(publish))
                self._tasks.create_task(self._serve_page())
                self._tasks.create_task(systemd.keep_informed())
        finally:
            await self.page.stop()
            self._commander.close()
            self._recorder.close()

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        now_s = self._clock.now_s()
        if topic == self._topic("advice"):
            with self._announcer.updating():
                self._hear_advice(payload, retained, now_s)
        elif topic == self._topic("checkpoint"):
            with self._announcer.updating():
                if self._replica.hear(payload, retained, now_s) and retained:
                    self._intake.carry_on(self._recorder.race)  # it has missed messages
        elif topic == self._topic("status"):
            if peers.hear_status(self._election, payload, retained):
                self._health.repeat()
                self._elect()
        elif topic == self._topic("command"):
            if payload:  # an empty one only clears a retained command from the broker
                self._command(payload, retained)
        else:
            self._note_link(up=True)  # a retained reading comes before the link is ready
            self._intake.see_race(self._recorder.race.core.race_number)
            with self._announcer.updating():
                if reading := self._intake.take(topic, payload, now_s, retained):
                    self._observe(reading, now_s, retained)

    def _observe(self, reading: Reading, now_s: float, retained: bool = False) -> None:
        if not retained and self._replica.confirm(reading, now_s):
            self._intake.carry_on(self._recorder.race)
            if self._intake.adds_up:
                return  # its totals were counted from nothing
        self._recorder.apply(Observed(now_s, reading, retained))
        with self._failures.surviving():  # a fault of the dash's must not withdraw the call
            if not retained and (dash := self._dash.follow(reading, now_s)):
                self._link.publish(self._topic("dash"), dash.to_wire(), qos=0)
                self.page.publish_dash(dash)

    async def _follow_timing(self) -> None:
        def observe(reading: Reading, now_s: float) -> None:
            with self._announcer.updating():
                self._observe(reading, now_s)

        while self._intake.timing:
            with self._failures.surviving():
                await self._intake.follow_timing(self._clock.now_s, observe)
            await asyncio.sleep(TICK_S)

    def _hear_advice(self, payload: bytes, retained: bool, now_s: float) -> None:
        if advice := peers.hear_advice(self._election, payload, retained):
            self._recorder.race.raise_seq(advice.seq)
            self._announcer.overwritten(advice)
            self._elect()
            if self._election.speaker:
                self._recorder.apply(Followed(now_s, advice, self._replica.is_in_step))
                self._show(advice)

    async def _keep_time(self) -> None:
        while True:
            self._tick()
            await asyncio.sleep(TICK_S)

    def _tick(self) -> None:
        now_s = self._clock.now_s()
        with self._announcer.updating():
            self._recorder.tick(now_s, time.time())
        if not self._announcer.solving.busy:
            with self._failures.surviving():
                self._recorder.tidy(now_s)
            self._share(urgent=False)
        self._elect()

    def _link_changed(self) -> None:
        self._note_link(up=self._link.wire is not Wire.DOWN)
        self._elect()

    def _note_link(self, up: bool) -> None:
        if up != self._linked:
            self._linked, now_s = up, self._clock.now_s()
            with self._announcer.updating():
                self._recorder.apply(Linked(now_s if up else now_s - self._link.deaf_s, up))

    def _elect(self) -> None:
        """Take the role that is now ours, and say so."""
        election, before = self._election, self._election.role
        role = election.step(self._link.wire, time.monotonic())
        self._link.take_floor(election.wants_will)
        # With no broker, the daemon that spoke goes on advising for its own page.
        alone = self._link.fault is not None and election.speaker is None
        self._announcer.mute(role is not Role.SPEAKING and not alone)
        if role in (Role.SPEAKING, Role.STANDBY) or self._link.fault:
            self._role_known.set()
        else:
            self._role_known.clear()
        if role is not before:
            self._enter(role)
        self._publish_status()

    def _enter(self, role: Role) -> None:
        name, speaker = self._election.name, self._election.speaker
        if role is Role.STANDBY and speaker:
            log.info("standing by", instance=name, speaker=speaker.name)
        elif role is Role.CLAIMING and self._link.deaf_s > HEARTBEAT_S:
            self._note_link(up=False)  # the silence may be this link's, and not the speaker's
        elif role is Role.SPEAKING:
            log.info("speaking", instance=name)
            with self._failures.surviving():
                self._replica.take_over(self._clock.now_s())
            self._share(urgent=True)
            self._announcer.open()
            self._health.repeat()

    def _share(self, urgent: bool) -> None:
        """As the speaker, send the spares whatever is new in the race."""
        if self._election.role is Role.SPEAKING:
            with self._failures.surviving():
                if message := self._replica.news(self._clock.now_s(), urgent):
                    delivery = self._link.deliver(self._topic("checkpoint"), message.to_wire())
                    self._delivery = self._tasks.create_task(delivery)

    async def _is_shared(self) -> bool:
        """Whether the broker has the race as it stands now. It waits for the broker's word."""
        self._share(urgent=True)
        delivery = self._delivery if self._election.role is Role.SPEAKING else None
        return delivery is not None and await asyncio.shield(delivery)

    async def _advise(self) -> None:
        while True:
            advice = await self._announcer.next()
            self._link.publish(self._topic("advice"), advice.to_wire(), retain=True)
            self._show(advice)
            self._publish_status()

    def _show(self, advice: Advice) -> None:
        self._dash.advice = advice
        with self._failures.surviving():
            self.page.publish(advice)

    def _command(self, payload: bytes, retained: bool = False) -> Ack | asyncio.Task[Ack]:
        command = Commanded.of(self._clock.now_s(), payload, retained)
        message = command.message
        if self._election.speaker and is_what_if(message):
            return refusal(message, _STANDING_BY)
        if busy := self._commander.admit(message):
            self._link.publish(self._topic("ack"), busy.to_wire(), qos=FLOOD_QOS)
            return busy
        return self._tasks.create_task(self._obey(command))

    async def _obey(self, command: Commanded) -> Ack:
        ack = await self._commander.obey(command)
        await self._role_known.wait()  # one that came during a takeover is still answered
        is_change = ack.accepted and not is_what_if(command.message)
        if is_change and not self._election.speaker and not await self._is_shared():
            ack = ack.model_copy(update={"reason": f"{ack.reason} {_NOT_SHARED}"})
        if is_what_if(command.message) and not ack.accepted:
            self._link.publish(self._topic("ack"), ack.to_wire(), qos=FLOOD_QOS)
        else:
            self._link.publish(self._topic("ack"), ack.to_wire())
            log.info("command", id=ack.id, accepted=ack.accepted, reason=ack.reason)
        return ack

    async def _page_command(self, message: object) -> dict[str, object]:
        await self._role_known.wait()
        if self._election.role is not Role.SPEAKING:
            why = _STANDING_BY if self._election.speaker else _NO_BROKER
            return refusal(message, why).to_wire()
        outcome = self._command(json.dumps(message, default=str).encode())
        return (outcome if isinstance(outcome, Ack) else await asyncio.shield(outcome)).to_wire()

    def _publish_status(self) -> None:
        self._intake.see_race(self._recorder.race.core.race_number)
        if self._election.role is Role.SPEAKING and self._announcer.opening:
            return  # `online` must not vouch for whatever call the broker still holds
        with self._failures.surviving():
            if status := self._health.news():
                self._link.publish(self._topic("status"), status.to_wire(), retain=True)
                self.page.publish_status()
                systemd.show_state("standby" if status.standby else status.state)

    async def _serve_page(self) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._role_known.wait(), timeout=1)
        await self.page.serve(self._recorder.race.timeline)
