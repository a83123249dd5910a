"""A daemon whose race and wall clocks stand still until the test moves them.

A day of racing then takes minutes, and goes the same way however busy the machine is. The link's
own timers run in real time. `Stepped` is the `setup` of a forked daemon, and answers one JSON line
for each that it reads: {"now_s", "ahead_s", "received", "facts"}.
"""

import asyncio
import itertools
import json
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass

from advisor.service import clock
from advisor.service.daemon import Daemon
from advisor.service.mqtt.link import Link
from tests.harness import LOOPBACK, PREFIX
from tests.service.faulty import patient

POLL_S = 0.001


@dataclass
class Stepped:
    """`ahead_s` is how far this machine's wall clock is ahead of `now_s`."""

    port: int
    now_s: float
    ahead_s: float
    fault: Callable[[], None] | None
    _published: bool = False

    def __call__(self):
        patient()
        if self.fault:
            self.fault()
        clock.uptime_s = lambda: self.now_s
        time.time = lambda: self.now_s + self.ahead_s
        run, publish = Daemon.run, Link.publish

        async def run_controlled(daemon):
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(run(daemon))
                tasks.create_task(self._serve(daemon))

        def publish_noted(*arguments, **options):
            self._published = True
            publish(*arguments, **options)

        Daemon.run, Link.publish = run_controlled, publish_noted

    async def _serve(self, daemon):
        reader, writer = await asyncio.open_connection(LOOPBACK, self.port)
        for number in itertools.count():
            if not (line := await reader.readline()):
                return
            request = json.loads(line)
            self.now_s, self.ahead_s = request["now_s"], request["ahead_s"]
            if request["facts"]:
                daemon._health.repeat()
            await self._settle(daemon, request["received"])
            report = self._report(daemon, number)
            if request["facts"]:
                report["facts"] = _facts(daemon._recorder.race.core)
            writer.write(json.dumps(report).encode() + b"\n")

    async def _settle(self, daemon, received):
        """Until it has had that many messages, and has said all that it has to say."""
        news = daemon._announcer._news
        await _until(lambda: daemon._intake.received >= received)
        daemon._tick()
        await _until(lambda: news._waiters and not news.is_set())

    def _report(self, daemon, number):
        """Whoever has heard the mark has heard all that was published before it."""
        role, mark = daemon._election.role.name, None
        if self._published and role == "SPEAKING":
            mark = f"{daemon._election.name} {number}"
            daemon._link.publish(f"{PREFIX}/mark", {"id": mark})
        self._published = False
        return {
            "role": role,
            "instance": daemon._election.name,
            "received": daemon._intake.received,
            "mark": mark,
        }


def _facts(core):
    state, record = core.state, core.record
    clocks = ("race_time_s", "remaining_s", "laps", "soe", "flag", "stint_start_s", "driver")
    return {
        "record": record and asdict(record),
        "clocks": state and {name: getattr(state, name) for name in clocks},
        "overrides": asdict(core.memory.overrides),
        "rivals": repr(core.memory.rivals),
        "assumptions": [each.to_wire() for each in core.assumptions],
    }


async def _until(condition):
    while not condition():  # noqa: ASYNC110 (the daemon has no event for these)
        await asyncio.sleep(POLL_S)
