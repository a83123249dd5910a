"""Off a terminal, every line of the log is one JSON object, whoever wrote it."""

import json
import subprocess
import sys

import pytest

from tests.harness import PATIENCE_S, environment

PRELUDE = """
import logging, sys, threading, warnings
import structlog
from advisor.service.logs import configure_logs
configure_logs()
log = structlog.get_logger()
"""


def run(folder, code, unbuffered="", stderr=subprocess.PIPE):
    return subprocess.run(
        [sys.executable, "-c", PRELUDE + code],
        env=environment(folder, {"PYTHONUNBUFFERED": unbuffered}),
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
        timeout=PATIENCE_S,
    )


def entries(process):
    return [json.loads(line) for line in process.stderr.splitlines()]


@pytest.mark.parametrize("unbuffered", ["", "1"], ids=["buffered", "unbuffered"])
def test_threads_that_log_at_once_keep_their_lines_apart(tmp_path, unbuffered):
    code = """
sys.setswitchinterval(1e-6)
def chatter(name):
    for count in range(300):
        log.info(name, count=count, padding="x" * (9000 if count % 50 == 0 else 1))
for name in "abcd":
    threading.Thread(target=chatter, args=(name,)).start()
"""
    logged = entries(run(tmp_path, code, unbuffered))
    assert sorted((entry["event"], entry["count"]) for entry in logged) == [
        (name, count) for name in "abcd" for count in range(300)
    ]


@pytest.mark.parametrize(
    ("code", "level"),
    [
        ("logging.getLogger('asyncio').error('two\\n%s', 'the cause')", "error"),
        ("logging.getLogger('aiohttp').error('x', exc_info=OSError('the cause'))", "error"),
        ("warnings.warn('the cause', RuntimeWarning)", "warning"),
        ("threading.Thread(target=int, args=('the cause',)).start()", "error"),
    ],
    ids=["library", "traceback", "warning", "thread"],
)
def test_what_python_and_libraries_say_is_json_too(tmp_path, code, level):
    [entry] = entries(run(tmp_path, code))
    assert entry["level"] == level
    assert "the cause" in entry["event"] + entry.get("exception", "")


def test_the_chatter_of_libraries_is_left_out(tmp_path):
    code = "logging.getLogger('aiohttp').info('theirs'); log.debug('fine'); log.info('ours')"
    assert [entry["event"] for entry in entries(run(tmp_path, code))] == ["ours"]


def test_a_log_that_cannot_be_written_stops_nothing(tmp_path):
    (tmp_path / "log").touch()
    with (tmp_path / "log").open() as read_only:
        process = run(tmp_path, "log.error('lost'); print('went on')", stderr=read_only)
    assert process.stdout == "went on\n"
