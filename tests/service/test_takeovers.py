"""Takeovers at random moments, among commands and new races, beside the same run with none.

Both runs hear the same messages, from a car that was driven beforehand.
"""

import random
import time
from dataclasses import dataclass

import pytest

from advisor.advice.core import Advisor
from advisor.simulation.car import Car
from advisor.simulation.cautions import Period
from advisor.telemetry.reading import Reading
from tests.harness import race_of
from tests.service.paddock import Paddock

EVERY_S = 10
RACE = {
    "race.duration_s": 1500,
    "battery.capacity_kwh": 15,
    "drivers": [{"name": "A"}, {"name": "B"}],
    "driving.max_continuous_s": 900,
    "web.enabled": True,
}
COMMANDS = (
    lambda rng, laps: {"action": "pit_lap", "lap": laps + rng.randint(1, 3)},
    lambda rng, _: {"action": "charge", "to_soe": rng.uniform(0.8, 1)},
    lambda rng, _: {"action": "reserve", "kwh": rng.uniform(0.1, 0.5)},
    lambda rng, _: {"action": "pace", "factor": rng.uniform(1, 1.05)},
    lambda rng, _: {"action": "charger", "kw": rng.uniform(200, 300)},
    lambda rng, _: {"action": "driver", rng.choice(["now", "next"]): rng.choice("AB")},
    lambda rng, _: {"action": "correct", "stops_done": rng.randint(0, 2)},
    lambda rng, _: {"action": "correct", "driven_s": {"A": rng.uniform(0, 50)}},
    lambda rng, _: {"action": "flag", "flag": rng.choice(["fcy", "green"])},
    lambda rng, _: {"action": "race_end", "remaining_s": rng.uniform(1500, 1800)},
    lambda rng, _: {"action": "rival", "car": "7", "stint_laps": rng.randint(5, 9)},
    lambda *_: {"action": "clear"},
    lambda rng, _: {"action": rng.choice(["new_race", "resume_race", "resume_race"])},
)


@dataclass(frozen=True)
class Step:
    """A message of the car's, then perhaps a command."""

    elapsed_s: float
    message: dict
    command: dict | None
    by_page: bool


def script(races, rng):
    """The second race of each pair has the first one's session, so only `new_race` begins it."""
    settings, cone_map = race_of(RACE)
    steps, start_s = [], 0.0
    for race in range(races):
        caution_s = rng.uniform(100, 1200)
        car = Car(settings, cone_map, cautions=[Period(caution_s, caution_s + 150, "sc")])
        core, end_s = Advisor(settings, cone_map), rng.uniform(1100, 1450)
        while car.race_time_s < end_s:
            core.observe(Reading(**car.message()), car.race_time_s)
            if advice := core.advise(car.race_time_s):
                car.obey(advice)
            message, elapsed_s = car.message() | {"session": f"heat {race // 2}"}, car.race_time_s
            command = rng.choice(COMMANDS)(rng, car.laps) if rng.random() < 0.15 else None
            car.step(EVERY_S)
            if car.race_time_s >= end_s and race % 2 == 0:
                command = {"action": "new_race"}
            command = command and {"id": len(steps), **command}
            steps.append(Step(start_s + elapsed_s, message, command, rng.random() < 0.6))
        start_s += car.race_time_s + 60
    return steps


class Tape:
    """Stands in for the car."""

    race_time_s = 0.0

    def __init__(self, step):
        self.play(step)

    def play(self, step):
        self.race_time_s, self.message = step.elapsed_s, lambda: step.message


class Scripted(Paddock):
    def _watch(self):
        """Nobody acts on the calls."""

    def give(self, step):
        """Give the step's command, and return as soon as it is answered."""
        if step.by_page:
            return self.speaker.http("api/command", step.command)
        return self.client.command(**step.command)


def run(folder, steps, moments, rng=None):
    """What the speaker holds after each of those steps. With `rng`, it has just taken over."""
    held, paddock = {}, Scripted(folder, RACE)
    paddock.car = Tape(steps[0])
    paddock.spare.ahead_s = 7.0  # no two laptops agree on the time
    with paddock:
        for number, step in enumerate(steps):
            speaker = paddock.speaker
            spare = paddock.spare if speaker is paddock.first else paddock.first
            # The spare joins as late as one message before it is needed, with a folder from when
            # it last spoke or with none.
            if rng and not spare.report and (number in moments or rng.random() < 0.2):
                if rng.random() < 0.3:
                    spare.forget()
                speaker.facts(paddock.now_s)  # heartbeats go by the real clock
                time.sleep(0.2)  # for that, and for the checkpoint that follows the last advice
                paddock.boot(spare)
            paddock.car.play(step)
            paddock.report()
            if step.command:
                paddock.give(step)
            if rng and number in moments:
                speaker.kill()
            paddock.settle()
            if number in moments:
                held[number] = paddock.speaker.facts(paddock.now_s)
        assert "internal_error" not in str(paddock.client.seen["status"])
    return held


def flat(value, path=""):
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {k: v for key, each in items for k, v in flat(each, f"{path}.{key}").items()}
    return {path: value}


def differences(ours, theirs):
    ours, theirs = flat(ours), flat(theirs)
    pairs = {key: (ours.get(key, "none"), theirs.get(key, "none")) for key in ours | theirs}
    return {key: (a, b) for key, (a, b) in pairs.items() if a != pytest.approx(b, abs=1e-3)}


@pytest.mark.parametrize(
    ("races", "takeovers"), [(2, 6), pytest.param(12, 200, marks=pytest.mark.soak)]
)
def test_a_survivor_holds_what_a_calm_run_does(tmp_path, races, takeovers):
    rng = random.Random(takeovers)
    steps = script(races, rng)
    # Half of them come straight after a command is answered, and one after each `new_race`.
    commanded = [number for number, step in enumerate(steps) if step.command]
    moments = {number for number in commanded if steps[number].command["action"] == "new_race"}
    while len(moments) < takeovers:
        moments.add(rng.choice(rng.choice([commanded, range(len(steps))])))
    calm = run(tmp_path / "calm", steps, moments)
    rough = run(tmp_path / "rough", steps, moments, rng)
    faults = {number: differences(rough[number], calm[number]) for number in sorted(moments)}
    assert not any(faults.values()), "\n".join(f"{n}: {each}" for n, each in faults.items() if each)
    assert any(facts["record"] and facts["record"]["stops"] for facts in calm.values())
