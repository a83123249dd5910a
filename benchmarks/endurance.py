"""A real daemon on Mosquitto: under a flood, through a long race, and restarted near its end."""

import json
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager

import psutil

from advisor.advice.core import Advisor
from advisor.service.replay import journal_readings
from advisor.simulation.car import Car
from advisor.telemetry.decoder import Decoder
from benchmarks.report import cli, table
from tests.harness import PREFIX, Client, Daemon, broker, drive, race_of

FLOOD_HZ = 5000
FLOOD_SPEED = 100  # times real time, so that a minute of flood holds laps and stops
FEED_HZ = 10
BATCH = 50


@contextmanager
def running(settings: dict[str, object]) -> Iterator[tuple[Client, Daemon]]:
    with (
        tempfile.TemporaryDirectory() as folder,
        broker("mosquitto") as port,
        Client(port) as client,
        Daemon(folder, port, settings | {"web.enabled": True}) as daemon,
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


def restart_s(client: Client, daemon: Daemon, keep_checkpoint: bool) -> str:
    """From `kill -9` to the next advice."""
    last_seq = client.seen["advice"][-1]["seq"]
    began_s = time.perf_counter()
    daemon.kill()
    if not keep_checkpoint:
        (daemon.state / "checkpoint").unlink()
    daemon.start()
    client.wait("advice", lambda advice: advice["seq"] > last_seq, timeout_s=600)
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
        restarts = [
            ["from the checkpoint", restart_s(client, daemon, keep_checkpoint=True)],
            ["from the whole journal, as after an upgrade", restart_s(client, daemon, False)],
        ]
    table(
        f"A {hours} h race at {FEED_HZ} Hz", ["hour", "messages", "memory MB", "journal MB"], rows
    )
    table(f"Restart in hour {hours}", ["recovery", "kill to advice, s"], restarts)


def main(quick: bool = False) -> None:
    flood(5 if quick else 60)
    long_race(1 if quick else 24)


if __name__ == "__main__":
    cli(main)
