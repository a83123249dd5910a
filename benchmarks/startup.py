"""How long the program takes to be of use, from the start of its process."""

import compileall
import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.report import cli, table
from tests.harness import Client, Daemon, advisor, broker


def command_s(*arguments: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        began_s = time.perf_counter()
        advisor(folder, *arguments).check_returncode()
        return time.perf_counter() - began_s


def daemon_s() -> tuple[float, float]:
    """Until it is subscribed and says `waiting`, and until it has answered a first message."""
    with (
        tempfile.TemporaryDirectory() as folder,
        broker("mosquitto") as port,
        Client(port) as client,
    ):
        began_s = time.perf_counter()
        with Daemon(folder, port, {"web.enabled": True}):
            client.wait("status", state="waiting")
            client.ask({"race_time_s": 0, "laps": 0, "soe": 1.0})
    return client.arrivals_s["status"][0] - began_s, client.arrivals_s["advice"][0] - began_s


def main(quick: bool = False) -> None:
    # An install compiles the package. A clone under PYTHONDONTWRITEBYTECODE would at every start.
    compileall.compile_dir(Path(__file__).parents[1] / "advisor", quiet=1)
    runs = range(3 if quick else 11)
    ready_s, advising_s = zip(*(daemon_s() for _ in runs), strict=True)
    times_s = {
        "`advisor run`, ready": ready_s,
        "`advisor run`, first advice": advising_s,
        "`advisor plan`": [command_s("plan") for _ in runs],
        "`advisor --help`": [command_s("--help") for _ in runs],
    }
    table(
        f"Start-up, over {len(runs)} runs",
        ["command", "median s", "worst s"],
        ([name, f"{statistics.median(s):.2f}", f"{max(s):.2f}"] for name, s in times_s.items()),
    )


if __name__ == "__main__":
    cli(main)
