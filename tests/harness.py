"""Real parts for tests and benchmarks: a broker, a daemon process and an MQTT client.

    with broker() as port, Client(port) as client, Daemon(folder, port) as daemon:
        client.wait("status", state="waiting")
        advice = client.ask({"race_time_s": 0, "laps": 0, "soe": 1.0})

Everything listens on free loopback ports, and keeps its files in the folder that it is given.
"""

import getpass
import json
import math
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
import urllib.error
import urllib.request
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path

import msgpack
import paho.mqtt.client as paho
import pytest

from advisor.advice.output.message import Advice
from advisor.cli.options import load_race
from advisor.service.mqtt.embedded import LOOPBACK, embedded_broker, free_port

PATIENCE_S = 60  # generous, for a loaded machine: nothing waits this long unless it has failed
PREFIX = "race/car1"
ADVISOR = (sys.executable, "-m", "advisor")
MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin")


def until(probe, what="the condition", timeout_s=PATIENCE_S):
    """Poll until `probe()` gives something true, and return that."""
    deadline = time.monotonic() + timeout_s
    while not (result := probe()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.01)
    return result


def require(program, name):
    """Skip where a system program is missing. CI must have them all."""
    if not program:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not installed")


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


class Mosquitto:
    """A Mosquitto process. `config` is added to the lines for its one listener."""

    def __init__(self, config="allow_anonymous true", port=None):
        require(MOSQUITTO, "Mosquitto")
        self.port = port or free_port()
        self._config = (
            f"user {getpass.getuser()}\nset_tcp_nodelay true\nmax_queued_messages 100000\n"
            f"listener {self.port} {LOOPBACK}\n{config}\n"
        )

    def __enter__(self):
        with tempfile.NamedTemporaryFile("w", suffix=".conf") as file:
            file.write(self._config)
            file.flush()
            self.process = subprocess.Popen([MOSQUITTO, "-c", file.name], stderr=subprocess.DEVNULL)
            until(lambda: self.process.poll() is not None or listening(self.port), "Mosquitto")
        assert self.process.poll() is None, f"Mosquitto did not start with:\n{self._config}"
        return self

    def stop(self):
        """In good order, as a service manager would. It then publishes the wills."""
        self.process.terminate()
        self.process.wait()

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()


@contextmanager
def broker(kind="embedded", port=None):
    """Run an "embedded" or a "mosquitto" broker, and give its port."""
    if kind == "embedded":
        with embedded_broker(port) as port:
            yield port
    else:
        with Mosquitto(port=port) as mosquitto:
            yield mosquitto.port


def environment(folder, extra=None):
    """The environment for a child: its state stays in `folder`, and it inherits no secrets."""
    inherited = ("STATE_DIRECTORY", "NOTIFY_SOCKET", "WATCHDOG_", "CREDENTIALS_", "ADVISOR_")
    return {
        **{name: value for name, value in os.environ.items() if not name.startswith(inherited)},
        "XDG_STATE_HOME": str(Path(folder, "xdg")),
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
        **(extra or {}),
    }


def advisor(folder, *arguments, env=None):
    """Run an `advisor` command to its end in `folder`."""
    return subprocess.run(
        [*ADVISOR, *map(str, arguments)],
        cwd=folder,
        env=environment(folder, env),
        capture_output=True,
        text=True,
        timeout=3 * PATIENCE_S,
    )


def set_options(settings):
    """`--set` arguments for a dict of dotted keys."""
    pairs = (f"{key}={_toml(value)}" for key, value in settings.items())
    return [argument for pair in pairs for argument in ("--set", pair)]


def _toml(value):
    if isinstance(value, dict):
        pairs = (f"{json.dumps(key)}={_toml(each)}" for key, each in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, default=str)


def race_of(settings):
    """The settings and map of a `Daemon` that is given these keys."""
    with tempfile.NamedTemporaryFile(suffix=".toml") as empty:
        return load_race(Path(empty.name), set_options(settings)[1::2])


class Daemon:
    """An `advisor run` process in `folder`, with `settings` as dotted keys.

    A key set to None keeps its default. The page is off unless {"web.enabled": True}, and then
    `url` is its address. After `stop` or `kill`, `start` runs it again on the same state folder.
    """

    def __init__(self, folder, port, settings=None, env=None):
        self.folder = Path(folder)
        self.state = self.folder / "state"
        given = {
            "mqtt.port": port,
            "state.dir": self.state,
            "web.enabled": False,
            "web.port": 0,
            **(settings or {}),
        }
        self.settings = {key: value for key, value in given.items() if value is not None}
        self._env = env

    def start(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        self._lines = []
        arguments = ["run", *set_options(self.settings)]
        self.process = self._spawn(arguments, environment(self.folder, self._env))
        self._reader = threading.Thread(target=self._read_log, daemon=True)
        self._reader.start()
        return self

    def _spawn(self, arguments, env):
        command = [*ADVISOR, *arguments]
        return subprocess.Popen(
            command, cwd=self.folder, env=env, stderr=subprocess.PIPE, text=True
        )

    def _read_log(self):
        with self.process.stderr as lines:
            for line in lines:
                self._lines.append(line)

    def stop(self, how=signal.SIGTERM):
        """Send the signal, wait for the end, and give the exit code."""
        self.process.send_signal(how)
        return self.wait()

    def kill(self):
        self.stop(signal.SIGKILL)

    def wait(self):
        code = self.process.wait(PATIENCE_S)
        self._reader.join(PATIENCE_S)
        return code

    @property
    def log(self):
        """Standard error, since the last start."""
        return "".join(self._lines)

    def logged(self, text):
        """Wait for a line of the log that holds `text`, and give it as a dict."""

        def find():
            ended = not self._reader.is_alive()
            line = next((line for line in self._lines if text in line), None)
            assert line or not ended, f"the daemon ended:\n{self.log}"
            return line

        return json.loads(until(find, f"{text!r} in the log"))

    @property
    def url(self):
        return self.logged('"url"')["url"]

    def http(self, path, message=None):
        """The page's JSON answer to a GET, or to a POST of `message`, whatever its status."""
        body = None if message is None else json.dumps(message).encode()
        request = urllib.request.Request(
            self.url + path, body, {"Content-Type": "application/json"}
        )
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            response = direct.open(request, timeout=PATIENCE_S)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            return json.load(response)

    @property
    def journals(self):
        return sorted(self.state.glob("*.journal"))

    def __enter__(self):
        return self.start()

    def __exit__(self, failure, *_):
        self.kill()
        if failure:
            print(self.log, file=sys.stderr)


class Client:
    """Plays the car and the pit wall. `seen[name]` lists what came on `<prefix>/<name>`."""

    def __init__(self, port, prefix=PREFIX, login=None, tls=None, topics=None):
        self.prefix = prefix
        self.seen = defaultdict(list)
        self.payloads = defaultdict(list)
        self.arrivals_s = defaultdict(list)
        self.sent_s = None
        self._port = port
        self._topics = topics or ("advice", "status", "ack")
        self._cursor = defaultdict(int)
        self._news = threading.Condition()
        self._subscribed = threading.Event()
        self._paho = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self._paho.on_connect = self._on_connect
        self._paho.on_subscribe = lambda *_: self._subscribed.set()
        self._paho.on_message = self._on_message
        if login:
            self._paho.username_pw_set(*login)
        if tls:
            self._paho.tls_set_context(tls)

    def __enter__(self):
        self._paho.connect(LOOPBACK, self._port)
        self._paho.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._paho.loop_start()
        assert self._subscribed.wait(PATIENCE_S), "the broker did not let the client subscribe"
        return self

    def __exit__(self, *_):
        self._paho.disconnect()
        self._paho.loop_stop()

    def _on_connect(self, *_):
        self._paho.subscribe([(f"{self.prefix}/{name}", 1) for name in self._topics])

    def _on_message(self, _client, _userdata, message):
        arrival_s, payload = time.perf_counter(), message.payload
        name = message.topic.removeprefix(f"{self.prefix}/")
        with self._news:
            self.arrivals_s[name].append(arrival_s)
            self.payloads[name].append(payload)
            self.seen[name].append((json.loads if payload[:1] == b"{" else msgpack.loads)(payload))
            self._news.notify_all()

    def publish(self, topic, message, retain=False, qos=1):
        """Send bytes as they are, and anything else as JSON."""
        payload = message if isinstance(message, bytes) else json.dumps(message)
        self.sent_s = time.perf_counter()
        return self._paho.publish(topic, payload, qos, retain)

    def send(self, message, name="telemetry", retain=False, qos=1):
        return self.publish(f"{self.prefix}/{name}", message, retain, qos)

    def wait(self, name, test=lambda _: True, timeout_s=PATIENCE_S, **fields):
        """The next message on a topic that passes `test` and has these fields."""

        def find():
            while self._cursor[name] < len(self.seen[name]):
                message = self.seen[name][self._cursor[name]]
                self._cursor[name] += 1
                if fields.items() <= message.items() and test(message):
                    return [message]
            return None

        with self._news:
            found = self._news.wait_for(find, timeout_s)
        assert found, f"no such {name} came: {fields}; the last was {self.seen[name][-1:]}"
        return found[0]

    def skip(self, name):
        """Make `wait` pass over all that has come so far."""
        with self._news:
            self._cursor[name] = len(self.seen[name])

    def catch_up(self):
        """Wait for all that the broker has taken so far. It needs the right to write `ack`."""
        mark = f"mark {time.perf_counter()}"
        self.send({"id": mark}, "ack")
        self.wait("ack", id=mark)

    def ask(self, telemetry):
        """Send a telemetry message, and wait for the advice for its race time."""
        self.skip("advice")
        self.send(telemetry)
        return self.advice_at(telemetry["race_time_s"])

    def advice_at(self, race_time_s):
        return self.wait("advice", lambda m: abs(m["basis"]["race_time_s"] - race_time_s) < 0.051)

    def command(self, **command):
        """Send a command, and wait for its acknowledgement."""
        self.send(command, "command")
        return self.wait("ack", id=command["id"])


def warns(code):
    """A test for `Client.wait`: the message carries this warning."""
    return lambda message: code in [warning["code"] for warning in message["warnings"]]


def drive(client, car, qos=0, step_s=math.inf):
    """Race a simulated car on the advice that comes through the broker, and yield each advice."""
    awaits_advice = True
    while True:
        client.skip("advice")
        client.send(car.message(), qos=qos)
        if awaits_advice:
            advice = client.advice_at(car.race_time_s)
            car.obey(Advice.model_validate(advice))
            yield advice
        if car.finished:
            return
        car.step(step_s)
        awaits_advice = car.awaits_advice
