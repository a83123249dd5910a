"""The demo: a real daemon, and a simulated car that hears it only through a real broker."""

import asyncio
import json
import tempfile
from pathlib import Path

import aiomqtt

from advisor.advice.output.message import Advice
from advisor.cli.output.advice_lines import Lines
from advisor.cli.output.text import clock
from advisor.conemap import ConeMap
from advisor.service.daemon import Daemon
from advisor.service.journal.folder import hold
from advisor.service.mqtt.client import Connector
from advisor.service.mqtt.embedded import LOOPBACK, embedded_broker
from advisor.service.process import run_until_signal
from advisor.service.replay import Pace
from advisor.settings import Settings
from advisor.settings.service import Mqtt
from advisor.settings.telemetry import Telemetry
from advisor.settings.web import Web
from advisor.simulation.car import Car
from advisor.simulation.cautions import Period

MESSAGE_EVERY_S = 0.1  # of the wall clock
PATIENCE_S = 60
SAME_TIME_S = 0.051  # the advice may round the race clock
SAFETY_CAR = (0.40, 0.43)  # its start and end, as shares of the race


def run_demo(settings: Settings, cone_map: ConeMap, speed: float, exit_at_flag: bool) -> None:
    with (
        tempfile.TemporaryDirectory(prefix="stint-advisor-demo-") as state,
        hold(Path(state)) as folder,
        embedded_broker() as port,
    ):
        settings = _apart(settings, port)
        start_s, end_s = (share * settings.race.duration_s for share in SAFETY_CAR)
        car = Car(settings, cone_map, cautions=[Period(start_s, end_s, "sc")])
        daemon = Daemon(settings, cone_map, folder)
        run_until_signal(lambda: _show(daemon, car, settings.mqtt, speed, exit_at_flag))


def _apart(settings: Settings, port: int) -> Settings:
    """The team's race and car, but none of its wiring: a demo must never reach a real pit wall."""
    return settings.model_copy(
        update={
            "mqtt": Mqtt(host=LOOPBACK, port=port, keepalive_s=PATIENCE_S),
            "web": Web(enabled=settings.web.enabled, host=LOOPBACK, port=0),
            "telemetry": Telemetry(),
        }
    )


async def _show(daemon: Daemon, car: Car, mqtt: Mqtt, speed: float, exit_at_flag: bool) -> None:
    async with asyncio.TaskGroup() as tasks:
        running = tasks.create_task(daemon.run())
        await daemon.page.settled.wait()
        print(f"A simulated race with one safety car, at {speed:g} times real time.")
        print(f"Broker: {mqtt.address}, topics under {mqtt.prefix}")
        if daemon.page.url:
            print(f"Pit-wall page: {daemon.page.url}")
        print(flush=True)
        async with Connector(mqtt).client() as client:
            await _Driver(car, client, mqtt).race(speed)
        print(
            f"\nThe flag: {round(car.distance_laps, 2):g} laps in {clock(car.race_time_s)}, with "
            f"{car.stops} stop{'s' * (car.stops != 1)}. Lowest energy: {car.lowest_soe:.1%}.",
            flush=True,
        )
        if exit_at_flag or not daemon.page.url:
            running.cancel()
        else:
            print(f"The page stays up at {daemon.page.url} until you press Ctrl-C.", flush=True)


class _Driver:
    def __init__(self, car: Car, client: aiomqtt.Client, mqtt: Mqtt) -> None:
        self._car = car
        self._client = client
        self._topic = mqtt.topic
        self._lines = Lines()
        self._minutes_shown: float | None = None

    async def race(self, speed: float) -> None:
        await self._client.subscribe(self._topic("status"))
        await self._next_message()  # the daemon subscribes before it says anything
        await self._client.subscribe(self._topic("advice"))
        pace = Pace(speed)
        await self._report(awaits_advice=True)
        while not self._car.finished:
            self._car.step(speed * MESSAGE_EVERY_S)
            await asyncio.sleep(pace.wait_s(self._car.race_time_s))
            await self._report(self._car.awaits_advice)

    async def _report(self, awaits_advice: bool) -> None:
        """The race clock stands still until an event is answered, so no speed is too fast."""
        await self._client.publish(self._topic("telemetry"), json.dumps(self._car.message()))
        while awaits_advice or len(self._client.messages):
            message = await self._next_message()
            if message.topic.matches(self._topic("advice")):
                advice = Advice.model_validate_json(message.payload)
                self._print(advice)
                self._car.obey(advice)
                awaits_advice &= advice.basis.race_time_s < self._car.race_time_s - SAME_TIME_S

    def _print(self, advice: Advice) -> None:
        """A countdown is shown once a minute, so that it does not bury the other calls."""
        minutes = (advice.release_in_s or 0) // 60 if advice.call == "charge" else None
        if minutes is None or minutes != self._minutes_shown:
            print(self._lines.of(advice), flush=True)
        self._minutes_shown = minutes

    async def _next_message(self) -> aiomqtt.Message:
        async with asyncio.timeout(PATIENCE_S):
            return await anext(self._client.messages)
