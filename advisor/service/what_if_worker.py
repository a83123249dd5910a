"""What-ifs, answered in a process of their own at a low priority.

A thread would share the interpreter's lock with the live solve, and so delay the call. Run as a
program, this module is that process: it reads jobs until its parent closes the pipe or dies.
"""

import asyncio
import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress

from advisor.advice.commands import Job, Verdict
from advisor.service.logs import configure_logs
from advisor.service.threads import in_thread

PATIENCE_S = 60.0
NICENESS = 10


class WhatIfWorker:
    """Runs one job at a time. The process starts with the first, and again after a failure."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._child: subprocess.Popen[bytes] | None = None

    async def run(self, job: Job) -> Verdict:
        """What `job.run()` gives. Raises TimeoutError after `PATIENCE_S`."""
        async with self._turn:
            return await self._run_next(job)

    def close(self) -> None:
        """End the process, whatever it is doing."""
        child, self._child = self._child, None
        if child:
            with suppress(OSError), child:
                child.kill()

    async def _run_next(self, job: Job) -> Verdict:
        child = self._child = (
            self._child if self._child and self._child.poll() is None else _start()
        )
        try:
            return await in_thread(lambda: _exchange(child, job), PATIENCE_S)
        except BaseException:
            self.close()
            raise


def _start() -> "subprocess.Popen[bytes]":
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.BELOW_NORMAL_PRIORITY_CLASS | subprocess.CREATE_NEW_PROCESS_GROUP
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        creationflags=flags,
        start_new_session=True,  # Ctrl-C is for the daemon, which then ends this process
    )


def _exchange(child: "subprocess.Popen[bytes]", job: Job) -> Verdict:
    assert child.stdin
    assert child.stdout
    pickle.dump(job, child.stdin)
    child.stdin.flush()
    outcome: Verdict | str = pickle.load(child.stdout)
    if isinstance(outcome, str):
        raise RuntimeError(outcome)
    return outcome


def _serve() -> None:
    configure_logs()
    if sys.platform != "win32":
        os.nice(NICENESS)
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # with no parent to answer, just end
    verdicts = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing a solver prints gets among them
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        outcome: Verdict | str
        try:
            outcome = pickle.load(sys.stdin.buffer).run()
        except Exception as error:
            outcome = repr(error)
        pickle.dump(outcome, verdicts)
        verdicts.flush()


if __name__ == "__main__":
    _serve()
