"""A simulated car, Mosquitto and real daemons on one stepped clock, and ways to break them.

The car sends with QoS 1 and retain. Its crew acts only on what a screen would show as live.
"""

import json
import shutil
import socket
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from datetime import datetime

from advisor.advice.output.message import Advice
from advisor.simulation.car import Car
from advisor.simulation.world import Truth
from tests.harness import LOOPBACK, PATIENCE_S, Client, Mosquitto, race_of, until
from tests.service.forked import Daemon
from tests.service.relay import Relay
from tests.service.stepped import Stepped

QUIET_STEP_S = 5.0  # between the messages of a once-a-lap feed
# Files are dated by the real clock, and a journal that looks old is not resumed.
BEHIND_S = 7 * 86400
GAP_WARNINGS = {"carried_forward", "lap_overdue", "retained_used", "stops_in_doubt"}
_STEADY = {"mqtt.keepalive_s": 600, "planner.deadline_s": 60}


class Laptop(Daemon):
    """A daemon with its own state folder, wall clock and link to the broker."""

    def __init__(self, folder, broker_port, settings):
        self.link = Relay(broker_port)
        super().__init__(folder, self.link.port, settings)
        self.ahead_s = 0.0
        self.fault = None  # one of faulty.py, for its next start
        self.report = None  # None while it is not running

    def boot(self, now_s):
        with socket.create_server((LOOPBACK, 0)) as server:
            server.settimeout(PATIENCE_S)
            self.setup = Stepped(server.getsockname()[1], now_s, self.ahead_s, self.fault)
            self.start()
            with server.accept()[0] as control:
                control.settimeout(10 * PATIENCE_S)
                self._control = control.makefile("rw")
        self.settle(now_s)

    def kill(self):
        if self.report:
            super().kill()
            self._control.close()
        self.report = None

    def forget(self):
        """Lose the state folder, as if it were another laptop."""
        shutil.rmtree(self.state, ignore_errors=True)

    def facts(self, now_s):
        """Its record, its clocks and the commands in force. It sends a heartbeat too."""
        return self.settle(now_s, facts=True)["facts"]

    def settle(self, now_s, more_messages=0, facts=False):
        received = self.report["received"] + more_messages if self.report else 0
        request = {"now_s": now_s, "ahead_s": self.ahead_s, "received": received, "facts": facts}
        print(json.dumps(request), file=self._control, flush=True)
        self.report = json.loads(self._control.readline())
        return self.report


@dataclass(frozen=True)
class Screen:
    """What a reader shows, by the rule in docs/production.md."""

    advice: dict | None
    live: bool
    warnings: frozenset[str] = frozenset()

    @property
    def call(self):
        return self.advice["call"] if self.live else None


class Paddock:
    """`every_s` is the feed's period. With None it sends at the line, and at events in the box."""

    def __init__(self, folder, settings=None, every_s=None, truth=Truth()):
        self.settings, cone_map = race_of(settings or {})
        self.car = Car(self.settings, cone_map, truth)
        self.every_s = every_s
        self.heard = []  # each advice that reached the screen
        self.misleading = []  # each moment at which it showed a stale call as live, unwarned
        self.warned = set()
        self.client = None
        self._mosquitto = Mosquitto()
        self.first, self.spare = (
            Laptop(folder / name, self._mosquitto.port, _STEADY | (settings or {}))
            for name in ("first", "spare")
        )
        self._start_s = time.time() - BEHIND_S
        self._broker = ExitStack()
        self._clocks = {}  # each instance's laptop
        self._obeyed = None

    def __enter__(self):
        self._start_broker()
        self.boot(self.first)
        self.report()
        return self

    def __exit__(self, failure, *_):
        for laptop in (self.first, self.spare):
            with laptop.link:
                laptop.kill()
            if failure and hasattr(laptop, "process"):
                print(laptop.log)
        self._broker.close()

    @property
    def now_s(self):
        return self._start_s + self.car.race_time_s

    @property
    def speaker(self):
        return next((each for each in self._running if each.report["role"] == "SPEAKING"), None)

    @property
    def screen(self):
        if not (self.client and self.client.seen["advice"] and self.client.seen["status"]):
            return Screen(None, live=False)
        advice, status = self.client.seen["advice"][-1], self.client.seen["status"][-1]
        wall_s = self.now_s + self._clocks[advice["instance"]].ahead_s
        age_s = wall_s - datetime.fromisoformat(advice["issued_at"]).timestamp()
        live = status["state"] == "online" and advice["call"] != "none"
        codes = {warning["code"] for warning in (*advice["warnings"], *status["warnings"])}
        return Screen(advice, live and age_s <= advice["valid_for_s"], frozenset(codes))

    @contextmanager
    def cut_link(self):
        laptop = self.speaker
        laptop.link.cut()
        yield
        laptop.link.mend()
        self.settle()

    @contextmanager
    def dead_daemon(self):
        laptop = self.speaker
        laptop.kill()
        yield
        self.boot(laptop)

    @contextmanager
    def dead_broker(self):
        """It forgets what it had retained, and what the car sends meanwhile is lost."""
        self._broker.close()
        self.client = None
        yield
        self._start_broker()
        self.settle()

    def boot(self, laptop):
        laptop.boot(self.now_s)
        self._clocks[laptop.report["instance"]] = laptop
        self.settle()

    def command(self, **command):
        ack = self.client.command(**command)
        self.settle()
        return ack

    def run(self, seconds):
        """Race on for this long, or to the flag."""
        end_s = self.car.race_time_s + seconds
        while self.car.race_time_s < end_s - 1e-6 and not self.car.finished:
            self.step(end_s - self.car.race_time_s)

    def run_until(self, condition):
        while not condition(self.car):
            assert not self.car.finished
            self.step()

    def step(self, most_s=float("inf")):
        if not self._is_settled():
            self.settle()
        self.car.step(min(most_s, self.every_s or QUIET_STEP_S))
        if self.every_s or self.car.awaits_advice:
            self.report()
        else:
            self.settle()

    def settle(self):
        """Wait until the daemons have taken their roles and had their say. Then judge what is
        on the screen, and act on it."""
        until(self._poll, "the daemons to settle", 10 * PATIENCE_S)
        self._watch()

    def _start_broker(self):
        self._broker.enter_context(self._mosquitto)
        topics = ("advice", "status", "ack", "mark")
        self.client = self._broker.enter_context(Client(self._mosquitto.port, topics=topics))
        self._counted = 0

    @property
    def _running(self):
        return [laptop for laptop in (self.first, self.spare) if laptop.report]

    @property
    def _connected(self):
        return [laptop for laptop in self._running if self.client and not laptop.link.is_cut]

    def _is_settled(self):
        roles = sorted(laptop.report["role"] for laptop in self._connected)
        away = [laptop.report["role"] for laptop in self._running if laptop not in self._connected]
        statuses = self.client.seen["status"] if self.client else []
        online = bool(statuses) and statuses[-1]["state"] != "offline"
        one_speaks = roles == ["SPEAKING", "STANDBY"][: len(roles)]
        return one_speaks and set(away) <= {"AWAY"} and online == bool(roles)

    def _poll(self, more_messages=0):
        for laptop in self._running:
            connected = laptop in self._connected
            mark = laptop.settle(self.now_s, more_messages if connected else 0)["mark"]
            if mark and connected:
                self.client.wait("mark", id=mark, timeout_s=10 * PATIENCE_S)
        return self._is_settled()

    def report(self):
        """Send the car's message, and wait for what comes of it."""
        until(self._poll, "the daemons to settle", 10 * PATIENCE_S)
        if self.client:
            sent = self.client.send(self.car.message(), retain=True)
            if not self._connected:
                sent.wait_for_publish()
            self._poll(more_messages=1)
        self._watch()

    def _watch(self):
        car, screen = self.car, self.screen
        self.warned |= screen.warnings
        if self.client:
            news = self.client.seen["advice"][self._counted :]
            self.heard += news
            self._counted += len(news)
        if not screen.live:
            if car.may_leave:  # with no call, the crew keeps to the charge that it was given
                car.orders = replace(car.orders, go=True)
            return
        basis = screen.advice["basis"]
        is_stale = (basis["laps"], basis["in_pit"]) != (car.laps, car.in_pit)
        if is_stale and not screen.warnings & GAP_WARNINGS:
            self.misleading.append((round(car.race_time_s), car.laps, screen.call, basis))
        if screen.advice != self._obeyed:
            self._obeyed = screen.advice
            car.obey(Advice.model_validate(screen.advice))
