"""The demo's circuit: a timing system on loopback, which serves a made-up field over RMonitor."""

import asyncio
import socket
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count

from advisor.advice.output.message import Advice
from advisor.service.mqtt.embedded import LOOPBACK
from advisor.settings.timing import TimingSettings
from advisor.simulation.car import Car
from advisor.simulation.cautions import Period
from advisor.simulation.rivals import WAY_IN_S, WAY_OUT_S, Build, race_of
from advisor.simulation.timing_feed import MadeUpFeed, loop

OUR_CAR = "7"
OUR_CLASS = ("3", "12", "18", "22", "31", "36", "44", "50", "63", "71", "88")
SLOWER_CLASS = ("102", "111", "120", "133", "145", "160")
SEED = 1
HOME_S, HOME_STEPS = 30, 10


class DemoTiming:
    """Times the simulated car among rivals that are built like it."""

    def __init__(self, server: socket.socket, car: Car, cautions: Sequence[Period]) -> None:
        self._server, self.car, self._cautions = server, car, cautions
        self._link: socket.socket | None = None
        self._feed: MadeUpFeed | None = None
        self._laps, self._in_lane, self._end_s = 0, False, 0.0

    @property
    def settings(self) -> TimingSettings:
        """The car keeps the clock, as two feeds at this speed would not stay in step."""
        port = self._server.getsockname()[1]
        return TimingSettings(
            host=LOOPBACK, port=port, car=OUR_CAR, leave=("clock", "flag", "in_pit")
        )

    def hear(self, advice: Advice) -> None:
        """The first plan shows what the class's cars are like."""
        stints = advice.stints
        if self._feed or not stints:
            return
        lanes_s = (len(stints) - 1) * (WAY_IN_S + WAY_OUT_S)
        lap_s = (sum(s.drive_s for s in stints) - lanes_s) / sum(s.laps for s in stints)
        usual, full = stints[len(stints) // 2], max(s.laps for s in stints) + 0.5
        builds = [
            Build("Prototype", OUR_CLASS, lap_s, full, usual.laps, usual.stop_s, variety=0.06),
            Build(
                "GT", SLOWER_CLASS, 1.12 * lap_s, 1.4 * full, 1.4 * usual.laps, 1.3 * usual.stop_s
            ),
        ]
        self._end_s = sum(s.stop_s + s.drive_s for s in stints)
        if abs(self._end_s - advice.basis.remaining_s) < 3 * lap_s:
            self._end_s = advice.basis.remaining_s
        self._feed = MadeUpFeed(builds, race_of(builds, self._end_s, self._cautions, SEED))

    def report(self) -> None:
        """Send what has happened since the last time, if the daemon has connected."""
        car, feed = self.car, self._feed
        if feed is None:
            return
        with suppress(BlockingIOError):
            link, _ = self._server.accept()
            self.close()
            self._link = link
            link.settimeout(1)  # the daemon reads in this same thread
            self._send(feed.entries(OUR_CAR))
        lines = list(feed.until(car.race_time_s, self._end_s - car.race_time_s, car.flag))
        if car.in_lane != self._in_lane:
            lines.append(loop(OUR_CAR, car.in_lane))
        if car.crossings != self._laps:
            lines.append(feed.crossing(OUR_CAR, car.crossings, car.race_time_s))
        self._laps, self._in_lane = car.crossings, car.in_lane
        self._send(lines)

    async def run_on(self) -> None:
        """After our flag, bring the others home and keep the heartbeat going, until cancelled."""
        for after_s in count(1):
            await asyncio.sleep(1)
            time_s = self.car.race_time_s + after_s + HOME_S * min(after_s, HOME_STEPS)
            self._send(self._feed.until(time_s, 0, "chequered") if self._feed else ())

    def close(self) -> None:
        """End the daemon's connection."""
        if self._link:
            self._link.close()

    def _send(self, lines: Iterable[str]) -> None:
        if self._link:
            with suppress(OSError):  # the daemon connects again
                self._link.sendall("".join(line + "\r\n" for line in lines).encode())


@contextmanager
def demo_timing(car: Car, cautions: Sequence[Period]) -> Iterator[DemoTiming]:
    """A timing system on a free port."""
    with socket.create_server((LOOPBACK, 0)) as server:
        server.setblocking(False)
        timing = DemoTiming(server, car, cautions)
        try:
            yield timing
        finally:
            timing.close()
