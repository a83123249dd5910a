"""How long a call and a command take when they are sent right behind a flood of what-ifs."""

import tempfile
import time
from pathlib import Path

from benchmarks.report import cli, table
from tests.harness import Client, Daemon, broker
from tests.service.laps import lap


def main(quick: bool) -> None:
    rows = [_behind(what_ifs) for what_ifs in ((0, 500) if quick else (0, 500, 5000))]
    table("Behind a flood of what-ifs", ["What-ifs", "Call, ms", "Command, ms", "Refused"], rows)


def _behind(what_ifs: int) -> list[object]:
    with (
        tempfile.TemporaryDirectory() as folder,
        broker("mosquitto") as port,
        Client(port, topics=("advice", "status", "ack")) as wall,
        Client(port, topics=("status",)) as flooder,
        Daemon(Path(folder), port),
    ):
        wall.wait("status", state="waiting")
        wall.ask(lap(1))
        for number in range(what_ifs):
            sent = flooder.send({"id": number, "action": "what_if", "lap": 9}, "command")
        if what_ifs:
            sent.wait_for_publish()
        start_s = time.perf_counter()
        wall.ask(lap(2))
        call_s = time.perf_counter()
        wall.command(id="lift", action="clear")
        command_s = time.perf_counter()
        refused = sum(not ack["accepted"] for ack in wall.seen["ack"])
    return [what_ifs, round(1e3 * (call_s - start_s)), round(1e3 * (command_s - call_s)), refused]


if __name__ == "__main__":
    cli(main)
