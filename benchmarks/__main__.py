"""Every benchmark, one after another. Each has a process of its own, for honest memory figures."""

import os
import platform
import subprocess
import sys

from benchmarks.report import cli

BENCHMARKS = ("formulations", "latency", "startup", "stint", "strategy", "endurance")


def main(quick: bool) -> None:
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}",
        flush=True,
    )
    for name in BENCHMARKS:
        subprocess.run(
            [sys.executable, "-m", f"benchmarks.{name}", *["--quick"] * quick], check=True
        )


if __name__ == "__main__":
    cli(main)
