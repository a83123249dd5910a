"""Advice made to order, and the real web server on a thread, with no daemon behind it."""

import asyncio
import http.client
import json
import threading
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from urllib.parse import urlsplit

from advisor.advice.output.message import Advice, Basis
from advisor.race.record import Drive, Record
from advisor.service.status import Status
from advisor.service.web.history import History
from advisor.service.web.server import WebServer
from advisor.service.web.timeline import timeline
from advisor.settings import Settings
from tests.harness import PATIENCE_S


def advice(race_time_s=1000.0, laps=10, soe=0.4, age_s=0, **fields):
    """`fields` are those of the advice and of its basis alike."""
    basis = {"race_time_s": race_time_s, "laps": laps, "soe": soe, "flag": "green"}
    basis |= {"remaining_s": 21600 - race_time_s}
    basis |= {name: fields.pop(name) for name in Basis.model_fields if name in fields}
    usual = {"seq": 1, "session": "race", "valid_for_s": 600, "reason": "On plan."}
    usual |= {"issued_at": (datetime.now(UTC) - timedelta(seconds=age_s)).isoformat()}
    return Advice(basis=basis, **usual | {"call": "stay_out", "pit_lap": laps + 4} | fields)


def stint(laps=4, stop_s=0, **fields):
    usual = {"charge_s": stop_s, "drive_s": 100 * laps, "soe_start": 1, "soe_end": 0.06}
    return usual | {"laps": laps, "stop_s": stop_s, "delay_s": 0} | fields


def with_everything(names="ABC", **fields):
    """Advice with drivers and heat. The first driver is in the car, and the last will be short."""
    first, second, last = names[0], names[1], names[-1]
    limits = {"min_s": 3600, "max_s": 14400, "max_continuous_s": 7200}
    drivers = {name: {"name": name, "driven_s": 0, "planned_s": 7200} | limits for name in names}
    drivers[first] |= {"driven_s": 1000, "continuous_s": 1000}
    drivers[last] |= {"planned_s": 3000, "rest_left_s": 90}
    usual = {
        "driver": first,
        "next_driver": second,
        "drivers": list(drivers.values()),
        "battery_c": 41.2,
        "battery_max_c": 55,
        "stints": [
            stint(4, driver=first, battery_start_c=41.2, battery_end_c=43),
            stint(90, 400, driver=second, battery_start_c=54.5, battery_end_c=50),
            stint(90, 400, driver=last, battery_start_c=52, battery_end_c=49),
        ],
        "total_laps": 194,
        "total_laps_range": (188, 194),
        "stops_left": 2,
        "target_kwh": 2.4,
        "target_lap_s": 98.5,
        "solver": {"status": "optimal", "scope": "race", "gap_laps": 0, "solve_ms": 9},
    }
    return advice(**usual | fields)


def request(url, path, body=None, headers=None):
    """A GET, or with a body a POST, whose headers are sent just as given."""
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=PATIENCE_S)
    headers = {"Content-Type": "application/json"} | (headers or {})
    payload = json.dumps(body) if isinstance(body, dict) else body
    try:
        connection.request("GET" if body is None else "POST", path, payload, headers)
        reply = connection.getresponse()
        text = reply.read().decode()
    finally:
        connection.close()
    return SimpleNamespace(
        status=reply.status, headers=reply.headers, text=text, json=lambda: json.loads(text)
    )


class Served:
    """`status` holds the status message's fields, `commands` what has been let through, and
    `ack` what is added to each answer. `config` holds the sections other than `[web]`."""

    def __init__(self, config=None, **settings):
        self.status = {"state": "waiting", "broker_connected": True}
        self.commands = []
        self.ack = {}
        self.history, self.record = History(), Record(time_s=0.0)
        self._server = WebServer(
            Settings(**config or {}, web={"port": 0} | settings),
            lambda: timeline(self.record, None, self.history),
            lambda: Status(**self.status).to_wire(),
            self._command,
        )

    def __enter__(self):
        runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._loop = runner.get_loop()

        def serve():
            with runner:
                self._loop.run_forever()

        self._thread = threading.Thread(target=serve, daemon=True)
        self._thread.start()
        self.start()
        return self

    def start(self):
        """Why the server could not start, or None."""
        self.url = self._run(self._server.start())
        return self._server.bind_error

    def __exit__(self, *_):
        self._run(self._server.stop())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()

    def publish(self, *advices):
        async def publish():
            self.status["state"] = "online"
            for one in advices:
                self.history.add(one)
                if driver := one.basis.driver:
                    drive = Drive(driver, one.basis.race_time_s, one.basis.race_time_s)
                    self.record = replace(self.record, drives=(*self.record.drives, drive))
                self._server.publish(one)

        self._run(publish())

    def post_dash(self, dash):
        self._loop.call_soon_threadsafe(self._server.dash.post, dash)

    def report(self, **status):
        """A change of status, which the daemon announces at once."""
        self.status |= status
        self._loop.call_soon_threadsafe(self._server.publish_status)

    def request(self, *arguments, **options):
        return request(self.url, *arguments, **options)

    def _run(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop).result(PATIENCE_S)

    async def _command(self, message):
        self.commands.append(message)
        usual = {"id": message.get("id"), "accepted": "action" in message, "reason": "Noted."}
        return usual | self.ack
