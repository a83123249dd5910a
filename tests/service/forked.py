"""`advisor` processes that start in a moment, forked from one that has already imported it all.

Imports are most of what a short test costs. Tests of starting and ending use the harness's own.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from advisor.cli.app import main
from tests import harness
from tests.harness import PATIENCE_S, environment

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [__name__, "tests.service.faulty", "advisor.service.daemon", "advisor.service.web.server"]
)


class Process:
    """As much of `subprocess.Popen` as the tests use. `setup` is called first, in the child."""

    def __init__(self, arguments, folder, env, setup=None):
        readers, writers = zip(*(_FORKS.Pipe(duplex=False) for _ in range(2)), strict=True)
        self._child = _FORKS.Process(target=_run, args=(arguments, folder, env, setup, writers))
        self._child.start()
        self.pid = self._child.pid
        self.stdout, self.stderr = (os.fdopen(os.dup(end.fileno())) for end in readers)
        for end in (*readers, *writers):
            end.close()

    def poll(self):
        return self._child.exitcode

    def wait(self, timeout_s):
        self._child.join(timeout_s)
        assert self.poll() is not None, "the process did not end"
        return self.poll()

    def send_signal(self, how):
        if self.poll() is None:
            os.kill(self.pid, how)


def _run(arguments, folder, env, setup, outputs):
    for number, end in enumerate(outputs, 1):
        os.dup2(end.fileno(), number)
        end.close()
    sys.stdout = os.fdopen(1, "w", closefd=False)  # the old one remembers a file it could seek in
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    sys.argv = ["advisor", *arguments]
    if setup:
        setup()
    main()


class Daemon(harness.Daemon):
    """`setup` is one of the faults in faulty.py."""

    def __init__(self, folder, port, settings=None, env=None, setup=None):
        super().__init__(folder, port, settings, env)
        self.setup = setup

    def _spawn(self, arguments, env):
        process = Process(arguments, self.folder, env, self.setup)
        process.stdout.close()
        return process


def advisor(folder, *arguments, env=None, setup=None):
    """Run an `advisor` command to its end in `folder`."""
    process = Process(list(map(str, arguments)), folder, environment(folder, env), setup)
    with process.stdout, process.stderr, ThreadPoolExecutor(2) as pool:
        outputs = pool.map(lambda stream: stream.read(), (process.stdout, process.stderr))
        try:
            code = process.wait(PATIENCE_S)
        finally:
            process.send_signal(signal.SIGKILL)
        return subprocess.CompletedProcess(arguments, code, *outputs)
