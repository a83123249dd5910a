"""Benchmarks, one after another. Each has a process of its own, for honest memory figures."""

import argparse
import os
import platform
import subprocess
import sys
from pathlib import Path

RUNS_ITSELF = "cli(main)"


def benchmarks() -> list[str]:
    """Every module here that is one, so that a new one needs no listing."""
    modules = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    return [path.stem for path in modules if RUNS_ITSELF in path.read_text(encoding="utf-8")]


def main() -> None:
    known = benchmarks()
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: {', '.join(known)}")
    parser.add_argument("--quick", action="store_true", help="fewer and shorter runs")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in known]:
        parser.error(f"no benchmark is named {unknown[0]}; there are {', '.join(known)}")
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    print(machine, flush=True)
    options = ["--quick"] if arguments.quick else []
    for name in arguments.names or known:
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *options], check=True)


if __name__ == "__main__":
    main()
