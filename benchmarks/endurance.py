"""Real daemons on Mosquitto: a flood, a long race, restarts near its end, and takeovers."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

from advisor import __version__
from advisor.advice.core import Advisor
from advisor.service.replay import journal_readings
from advisor.simulation.car import Car
from advisor.telemetry.decoder import Decoder
from benchmarks.report import cli, table
from tests.harness import PREFIX, Client, Daemon, broker, drive, race_of
from tests.service.laps import lap

FLOOD_HZ = 5000
FLOOD_SPEED = 100  # times real time, so that a minute of flood holds laps and stops
FEED_HZ = 10
BATCH = 50
# A machine that cannot keep up should show by how much, and not drop its link.
ALWAYS = {"web.enabled": True, "mqtt.keepalive_s": 60}
AS_RELEASE = "import advisor; advisor.__version__ = {!r}; from advisor.cli import app; app.main()"


class Upgradable(Daemon):
    """It can start as another release, which cannot read this one's exact snapshots."""

    release = __version__

    def _spawn(self, arguments: list[str], env: dict[str, str]) -> "subprocess.Popen[str]":
        command = [sys.executable, "-c", AS_RELEASE.format(self.release), *arguments]
        return subprocess.Popen(
            command, cwd=self.folder, env=env, stderr=subprocess.PIPE, text=True
        )


@contextmanager
def running(settings: dict[str, object]) -> Iterator[tuple[Client, Upgradable]]:
    with (
        tempfile.TemporaryDirectory() as folder,
        broker("mosquitto") as port,
        Client(port) as client,
        Upgradable(folder, port, settings | ALWAYS) as daemon,
    ):
        daemon.logged("serving the page")
        client.wait("status", state="waiting")
        yield client, daemon


def megabytes(daemon: Daemon) -> str:
    return f"{psutil.Process(daemon.process.pid).memory_info().rss / 1e6:.0f}"


def flood_messages(count: int) -> list[dict[str, object]]:
    """Made beforehand, so that the sender has nothing to do but send."""
    settings, cone_map = race_of({})
    core, car = Advisor(settings, cone_map), Car(settings, cone_map)
    decoder, messages = Decoder(settings, PREFIX), []
    while len(messages) < count:
        messages.append(car.message())
        if car.awaits_advice or len(messages) == 1:
            core.observe(decoder.decode_object(messages[-1]).reading, car.race_time_s)
            if advice := core.advise(car.race_time_s):
                car.obey(advice)
        car.step(FLOOD_SPEED / FLOOD_HZ)
    return messages


def send_steadily(client: Client, payloads: list[bytes]) -> float:
    """Give the rate that was reached."""
    began_s = time.perf_counter()
    for index, payload in enumerate(payloads):
        if index % BATCH == 0:
            time.sleep(max(0.0, began_s + index / FLOOD_HZ - time.perf_counter()))
        sent = client.send(payload, qos=0)
    sent.wait_for_publish()
    return len(payloads) / (time.perf_counter() - began_s)


def flood(seconds: int) -> None:
    messages = flood_messages(seconds * FLOOD_HZ)
    with running({}) as (client, daemon):
        rate_hz = send_steadily(client, [json.dumps(message).encode() for message in messages])
        client.command(id="after the flood", action="clear")
        behind_ms = 1000 * (client.arrivals_s["ack"][-1] - client.sent_s)
        client.skip("status")
        status, memory = client.wait("status"), megabytes(daemon)
        daemon.stop()
        journalled = {reading.laps for reading in journal_readings(daemon.journals[-1])}
    laps = {message["laps"] for message in messages}
    advised = {advice["basis"]["laps"] for advice in client.seen["advice"]}
    figures = {
        "messages sent a second": f"{rate_hz:.0f}",
        "sent": len(messages),
        "received": status["received"],
        "thinned": status["thinned"],
        "laps sent": len(laps),
        "laps missing from the journal": len(laps - journalled),
        "laps with no advice": len(laps - advised),
        "a command sent at the end is answered in, ms": f"{behind_ms:.0f}",
        "memory at the end, MB": memory,
    }
    table(f"A flood for {seconds} s", ["figure", "value"], figures.items())


def restart_s(client: Client, daemon: Upgradable, killed: Path, release: str) -> str:
    """From the start of the process to its first advice, on a copy of the folder `killed`."""
    shutil.rmtree(daemon.state)
    shutil.copytree(killed, daemon.state)
    os.sync()  # or the daemon's first sync would have to write the whole copy
    client.catch_up()
    client.skip("advice")
    daemon.release, began_s = release, time.perf_counter()
    with daemon:
        client.wait("advice", timeout_s=600)
        daemon.logged("resuming the race")
        return f"{client.arrivals_s['advice'][-1] - began_s:.2f}"


def long_race(hours: int) -> None:
    """Sent as fast as the daemon answers, with thinning off, so that it takes every message."""
    settings = {"race.duration_s": 3600 * hours, "telemetry.max_rate_hz": 1e9}
    car = Car(*race_of(settings))
    marks_s = [3600 * hours * share for share in (1 / 24, 0.25, 0.5, 0.75)]
    marks_s.append(3600 * hours - 300)
    rows = []
    with running(settings) as (client, daemon):
        for _ in drive(client, car, step_s=1 / FEED_HZ):
            if car.race_time_s >= marks_s[len(rows)]:
                received = client.wait("status", lambda s: s["race_time_s"] == car.race_time_s)
                journal_mb = f"{daemon.journals[-1].stat().st_size / 1e6:.1f}"
                hour = f"{car.race_time_s / 3600:.1f}"
                rows.append([hour, received["received"], megabytes(daemon), journal_mb])
            if len(rows) == len(marks_s):
                break
        daemon.kill()
        shutil.copytree(daemon.state, killed := daemon.folder / "killed")
        restarts = [
            ["the same release", restart_s(client, daemon, killed, __version__)],
            ["another release", restart_s(client, daemon, killed, "99.0.0")],
        ]
        (killed / "checkpoint").unlink()
        restarts.append(
            ["another, with no checkpoint", restart_s(client, daemon, killed, "99.0.0")]
        )
    table(
        f"A {hours} h race at {FEED_HZ} Hz", ["hour", "messages", "memory MB", "journal MB"], rows
    )
    table(f"Restart in hour {hours}", ["resumed by", "start to advice, s"], restarts)


def takeovers(count: int) -> None:
    """Two daemons take turns to be killed."""
    waits_s = []
    with (
        running({}) as (client, speaker),
        Daemon(speaker.folder / "spare", speaker.settings["mqtt.port"]) as spare,
    ):
        for turn in range(count):
            name = spare.logged("standing by")["instance"]
            client.ask(lap(turn))
            killed_s = time.perf_counter()
            speaker.kill()
            client.wait("advice", instance=name)
            waits_s.append(client.arrivals_s["advice"][-1] - killed_s)
            speaker, spare = spare, speaker.start()
    row = [count, f"{statistics.median(waits_s):.2f}", f"{max(waits_s):.2f}"]
    table("From `kill -9` to the spare's first call", ["takeovers", "median s", "worst s"], [row])


def main(quick: bool = False) -> None:
    flood(5 if quick else 60)
    long_race(1 if quick else 24)
    takeovers(2 if quick else 10)


if __name__ == "__main__":
    cli(main)
