"""The demo: a real daemon, and a simulated car that hears it only through a real broker."""

import asyncio
import json
import math
import shutil
import tempfile
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import aiomqtt

from advisor.advice.belief import cruise_of
from advisor.advice.output.message import Advice
from advisor.cli.demo_timing import DemoTiming, demo_timing
from advisor.cli.output.advice_lines import Lines
from advisor.cli.output.text import printable
from advisor.conemap import ConeMap
from advisor.service.daemon import Daemon
from advisor.service.journal.folder import StateFolder, check_writable, hold
from advisor.service.mqtt.client import Connector
from advisor.service.mqtt.embedded import LOOPBACK, embedded_broker
from advisor.service.process import run_until_signal
from advisor.service.replay import ReplayPace
from advisor.settings import Settings
from advisor.settings.field import FieldSettings
from advisor.settings.race import ChargerSettings
from advisor.settings.service import Mqtt
from advisor.settings.telemetry import Telemetry
from advisor.settings.web import Web
from advisor.simulation.car import Car
from advisor.simulation.cautions import Period
from advisor.simulation.world import Truth
from advisor.words import clock

USUAL_LENGTH_S = 120
MESSAGE_EVERY_S = 0.1  # of the wall clock
PATIENCE_S = 60
SAME_TIME_S = 0.051  # the advice may round the race clock
SAFETY_CAR = (0.40, 0.43)  # its start and end, as shares of the race
WEAK_CHARGER = 0.75  # of its power, in the what-if
ENERGY_NOISE = 0.01  # of each lap, so that the dash has a delta to show
SLOW_SWAP = 1.5
WHAT_IF_ID = "demo"


def run_demo(
    settings: Settings, cone_map: ConeMap, speed: float | None, exit_at_flag: bool
) -> None:
    """Race to the flag. With no speed given, that takes about two minutes."""
    race_s = _rough_length_s(settings, cone_map)
    pace = speed or max(round(race_s / USUAL_LENGTH_S), 1)
    if settings.state.dir:
        check_writable(settings.state.dir)
    start_s, end_s = (share * race_s for share in SAFETY_CAR)
    cautions = [Period(start_s, end_s, "sc")]
    car = Car(
        settings.model_copy(update={"telemetry": Telemetry()}),
        cone_map,
        Truth(energy_noise=ENERGY_NOISE, follows_profile=True),
        cautions,
    )
    with (
        tempfile.TemporaryDirectory(prefix="stint-advisor-demo-") as state,
        hold(Path(state)) as folder,
        embedded_broker() as port,
        demo_timing(car, cautions) as timing,
    ):
        settings = _apart(settings, port, timing)
        daemon = Daemon(settings, cone_map, folder)
        keep = cache(lambda: _keep_journal(folder, settings.state.dir))  # at the flag, or on Ctrl-C
        run_until_signal(lambda: _show(daemon, timing, settings.mqtt, pace, exit_at_flag, keep))
        keep()


def _keep_journal(folder: StateFolder, state_dir: Path | None) -> None:
    """Copy the journal, under a name that no daemon would resume as a real race."""
    if state_dir is None:
        print("To keep the journal for a report, add --set state.dir=FOLDER.", flush=True)
    elif journal := folder.last_journal():
        state_dir.mkdir(parents=True, exist_ok=True)
        kept = state_dir / f"demo-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.journal"
        shutil.copyfile(journal, kept)
        path = f'"{kept}"' if " " in str(kept) else kept
        print(f"To make the report: advisor replay {path} --report demo.html", flush=True)


def _rough_length_s(settings: Settings, cone_map: ConeMap) -> float:
    race, lap_s = settings.race, cruise_of(settings, cone_map).lap_s
    if race.finish == "distance" and race.laps:
        return race.laps * lap_s
    return min(race.duration_s, (race.max_laps or math.inf) * lap_s)


def _apart(settings: Settings, port: int, timing: DemoTiming) -> Settings:
    """The team's race and car, but none of its wiring: a demo must never reach a real pit wall."""
    return settings.model_copy(
        update={
            "mqtt": Mqtt(host=LOOPBACK, port=port, keepalive_s=PATIENCE_S),
            "web": Web(enabled=settings.web.enabled, host=LOOPBACK, port=0),
            "telemetry": Telemetry(),
            "timing": timing.settings,
            "field": FieldSettings(),
        }
    )


async def _show(
    daemon: Daemon,
    timing: DemoTiming,
    mqtt: Mqtt,
    speed: float,
    exit_at_flag: bool,
    at_flag: Callable[[], None],
) -> None:
    car = timing.car
    async with asyncio.TaskGroup() as tasks:
        running = tasks.create_task(daemon.run())
        await daemon.page.settled.wait()
        print(f"A simulated race with one safety car, at {speed:g} times real time.")
        print(f"Broker: {mqtt.address}, topics under {mqtt.prefix}")
        if daemon.page.url:
            print(f"Pit-wall page: {daemon.page.url}")
            print(f"Driver's dash: {daemon.page.url}dash (to drive to it, use --speed 1)")
        print(flush=True)
        async with Connector(mqtt).client() as client:
            await _Driver(timing, client, mqtt).race(speed)
        print(
            f"\nThe flag: {round(car.distance_laps, 2):g} laps in {clock(car.race_time_s)}, with "
            f"{car.stops} stop{'s' * (car.stops != 1)}. Lowest energy: {car.lowest_soe:.1%}.",
            flush=True,
        )
        at_flag()
        if exit_at_flag or not daemon.page.url:
            running.cancel()
        else:
            print(f"The page stays up at {daemon.page.url} until you press Ctrl-C.", flush=True)
            await timing.run_on()


def _mishap(charger: ChargerSettings) -> tuple[str, float]:
    """A key and a value to ask a what-if about."""
    if charger.swap_s is not None:
        return "charger.swap_s", SLOW_SWAP * charger.swap_s
    return "charger.power_kw", WEAK_CHARGER * charger.peak_kw


class _Driver:
    """The car's end of the radio. At the first `box` it asks one what-if, as an engineer might."""

    def __init__(self, timing: DemoTiming, client: aiomqtt.Client, mqtt: Mqtt) -> None:
        self._car, self._timing = timing.car, timing
        self._client = client
        self._topic = mqtt.topic
        self._lines = Lines()
        self._minutes_shown: float | None = None
        self._what_if: str | None = None  # the question, once it is asked
        self._is_answered = False

    async def race(self, speed: float) -> None:
        await self._client.subscribe(self._topic("status"))
        await self._next_message()  # the daemon subscribes before it says anything
        await self._client.subscribe(self._topic("advice"))
        await self._client.subscribe(self._topic("ack"))
        pace = ReplayPace(speed)
        await self._report(awaits_advice=True)
        while not self._car.finished:
            self._car.step(speed * MESSAGE_EVERY_S)
            await asyncio.sleep(pace.wait_s(self._car.race_time_s))
            await self._report(self._car.awaits_advice)
            if self._car.orders.box and self._what_if is None:
                await self._ask_what_if()
        while self._what_if and not self._is_answered:
            self._hear(await self._next_message())

    async def _ask_what_if(self) -> None:
        """The race does not wait for the answer."""
        key, value = _mishap(self._car.world.settings.charger)
        self._what_if = f"What if {key} = {value:g}, from {clock(self._car.race_time_s)}?"
        command = {"id": WHAT_IF_ID, "action": "what_if", "set": {key: value}}
        await self._client.publish(self._topic("command"), json.dumps(command))

    async def _report(self, awaits_advice: bool) -> None:
        """The race clock stands still until an event is answered, so no speed is too fast."""
        self._timing.report()
        await self._client.publish(self._topic("telemetry"), json.dumps(self._car.message()))
        while awaits_advice or len(self._client.messages):
            if advice := self._hear(await self._next_message()):
                awaits_advice &= advice.basis.race_time_s < self._car.race_time_s - SAME_TIME_S

    def _hear(self, message: aiomqtt.Message) -> Advice | None:
        """Show the what-if's answer, or show and obey an advice."""
        if message.topic.matches(self._topic("ack")):
            self._print_answer(json.loads(message.payload))
        if not message.topic.matches(self._topic("advice")):
            return None
        advice = Advice.model_validate_json(message.payload)
        self._print(advice)
        self._car.obey(advice)
        self._timing.hear(advice)
        return advice

    def _print_answer(self, ack: dict[str, object]) -> None:
        if ack["id"] == WHAT_IF_ID:
            self._is_answered = True
            print(f"\n{self._what_if} {printable(str(ack['reason']))}\n", flush=True)

    def _print(self, advice: Advice) -> None:
        """A countdown is shown once a minute, so that it does not bury the other calls."""
        minutes = (advice.release_in_s or 0) // 60 if advice.call == "charge" else None
        if minutes is None or minutes != self._minutes_shown:
            print(self._lines.of(advice), flush=True)
        self._minutes_shown = minutes

    async def _next_message(self) -> aiomqtt.Message:
        async with asyncio.timeout(PATIENCE_S):
            return await anext(self._client.messages)
