"""Fuzz one reader for a time by the clock. It needs the `fuzz` extra."""

import argparse
import hashlib
import logging
import os
import sys
import time
import traceback
from collections.abc import Callable
from pathlib import Path

import atheris

READERS = ("table", "log", "track", "wire", "rmonitor")
MAX_INPUT_BYTES = 2048
SLOW_S = 3.0  # of CPU, for one small input


class Campaign:
    """Saves one input for each distinct failure and goes on, so that a run finds them all."""

    def __init__(self, target: Callable[[bytes], None], folder: Path, budget_s: float) -> None:
        self._target, self._folder = target, folder
        self._began_s, self._began_cpu_s = time.monotonic(), time.process_time()
        self._budget_s = budget_s
        self._runs = 0
        self._findings: set[str] = set()

    def try_input(self, data: bytes) -> None:
        before_s = time.process_time()
        try:
            self._target(data)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            self._keep(f"{type(error).__name__} at {place.filename}:{place.lineno}", data)
        self._runs += 1
        if time.process_time() - before_s > SLOW_S:
            self._keep("a slow input", data)
        if (lasted_s := time.monotonic() - self._began_s) >= self._budget_s:
            self._finish(lasted_s)

    def _keep(self, finding: str, data: bytes) -> None:
        if finding not in self._findings:
            self._findings.add(finding)
            path = self._folder / f"finding-{hashlib.sha256(data).hexdigest()[:8]}"
            path.write_bytes(data)
            print(f"{finding}: {path}", flush=True)

    def _finish(self, lasted_s: float) -> None:
        cpu_s = time.process_time() - self._began_cpu_s
        effort = f"{self._runs:,} inputs in {lasted_s:.0f} s, with {cpu_s:.0f} s of CPU"
        print(f"{effort}: {len(self._findings)} findings", flush=True)
        os._exit(bool(self._findings))  # libFuzzer would take an exception for a crash


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fuzz", description=__doc__)
    parser.add_argument("reader", choices=READERS)
    parser.add_argument("--seconds", type=float, default=600, help="default: 600")
    parser.add_argument("--folder", type=Path, default=Path(".fuzz_cache"), help="for the corpus")
    arguments = parser.parse_args()
    logging.disable()
    with atheris.instrument_imports(include=["advisor"]):
        from fuzz import seeds, targets

    folder = arguments.folder / arguments.reader
    (corpus := folder / "corpus").mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds.SEEDS[arguments.reader]):
        (corpus / f"seed-{number}").write_bytes(seed)
    quoted = ("".join(f"\\x{byte:02x}" for byte in token.encode()) for token in seeds.TOKENS)
    (folder / "tokens").write_text("".join(f'"{token}"\n' for token in quoted), encoding="ascii")
    options = [
        "-len_control=0",
        f"-max_len={MAX_INPUT_BYTES}",
        f"-dict={folder}/tokens",
        f"-artifact_prefix={folder}/",
    ]
    reader = getattr(targets, arguments.reader)
    campaign = Campaign(lambda data: reader(data, folder), folder, arguments.seconds)
    atheris.Setup([sys.argv[0], str(corpus), *options], campaign.try_input)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
