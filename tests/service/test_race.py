"""Whole races, through a real broker into a real daemon process."""

import json
import random
import time

import pytest

from advisor.advice.core import Advisor
from advisor.planner.scip.solver import Scip
from advisor.simulation.car import Car
from advisor.simulation.cautions import Period
from advisor.simulation.world import Truth
from advisor.telemetry.reading import Reading
from tests.harness import Client, broker, drive, race_of
from tests.service.forked import Daemon, advisor
from tests.service.laps import essence


@pytest.mark.parametrize(
    ("kind", "finish", "hours"), [("embedded", "clock", 6), ("mosquitto", "lap", 2)]
)
def test_a_car_that_obeys_gets_the_pre_race_optimum(tmp_path, kind, finish, hours):
    """It ends within 0.1 laps of the first forecast, and never below soe_min."""
    given = {"race.finish": finish, "race.duration_s": 3600 * hours, "planner.deadline_s": 60}
    settings, cone_map = race_of(given)
    car = Car(settings, cone_map)
    with broker(kind) as port, Client(port) as client, Daemon(tmp_path, port, given) as daemon:
        client.wait("status", state="waiting")
        advices = list(drive(client, car))
        assert daemon.stop() == 0
    calls = [advice["call"] for advice in advices]
    assert car.distance_laps == pytest.approx(advices[0]["total_laps"], abs=0.1)
    assert car.lowest_soe >= settings.battery.soe_min
    assert calls.count("go") == car.stops >= hours
    assert calls[-1] == "finished"
    assert [advice["seq"] for advice in advices] == sorted({advice["seq"] for advice in advices})
    assert {advice["solver"]["status"] for advice in advices if advice["solver"]} == {"optimal"}


def unbroken(settings, cone_map, command_lap):
    """A noisy race with a caution and an override: each message or command, and its advice."""
    core, scip = Advisor(settings, cone_map), Scip(60)
    truth = Truth(pace=1.02, thirst=1.05)
    car = Car(settings, cone_map, truth, [Period(2000, 2300, "sc")], seed=3)
    while not car.finished:
        core.observe(Reading(**(message := car.message())), 0.0)
        if advice := core.advise(0.0, scip):
            car.obey(advice)
        yield message, advice and advice.to_wire()
        if car.laps == command_lap:
            command_lap, command = None, {"id": "a", "action": "reserve", "kwh": 1.5}
            core.command(command, 0.0)
            car.obey(advice := core.advise(0.0, scip))
            yield command, advice.to_wire()
        car.step()


def plan_of(advice):
    """Asked twice about one state, the core has no change to explain the second time."""
    told = ("reason", "plan_changed", "valid_for_s")
    return {key: value for key, value in essence(advice).items() if key not in told}


def restart(daemon, client):
    """`kill -9`, and the first advice after it."""
    daemon.kill()
    client.wait("status", state="offline")
    client.catch_up()
    client.skip("advice")
    daemon.start()
    return client.wait("advice")


def test_after_kill_9_at_random_points_the_advice_is_that_of_an_unbroken_run(tmp_path):
    """The kill lands before, during or after a solve, and a message that was lost is sent again."""
    given = {"race.duration_s": 3600, "planner.deadline_s": 60, "telemetry.stale_after_s": 600}
    steps = list(unbroken(*race_of(given), command_lap=2))
    rng = random.Random(7)
    kills = rng.sample(range(5, len(steps) - 1), 5)
    assert steps[-2][1]["learnt"]["thirst"] > 1.02
    with broker() as port, Client(port) as client, Daemon(tmp_path, port, given) as daemon:
        client.wait("status", state="waiting")
        for index, (message, expected) in enumerate(steps):
            topic = "command" if "action" in message else "telemetry"
            client.skip("advice")
            client.send(message, topic, qos=0)
            if index in kills:
                time.sleep(rng.uniform(0, 0.05))
                resumed = restart(daemon, client)
                if expected and plan_of(resumed) == plan_of(expected):
                    continue  # the message had reached the journal
                client.send(message, topic, qos=0)
            if expected:
                advice = client.advice_at(expected["basis"]["race_time_s"])
                assert plan_of(advice) == plan_of(expected), f"step {index}; kills at {kills}"
        daemon.stop()
    seqs = [advice["seq"] for advice in client.seen["advice"]]
    assert seqs == sorted(set(seqs))

    (journal,) = daemon.journals
    replay = advisor(tmp_path, "replay", journal, "--json")
    assert replay.returncode == 0, replay.stderr
    again = {advice["seq"]: advice for advice in map(json.loads, replay.stdout.splitlines())}
    assert all(essence(again[each["seq"]]) == essence(each) for each in client.seen["advice"])
