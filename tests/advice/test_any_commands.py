"""Commands of every kind, at any moment of a simulated race."""

import msgpack
import numpy as np
import pytest

from advisor.advice.core import Advisor
from advisor.simulation.car import Car
from advisor.simulation.cautions import Period
from advisor.simulation.world import Truth
from advisor.telemetry.reading import Reading
from tests.advice.wall import codes, setting
from tests.learning.bench import PACK

RULES = [
    (),
    ('drivers=[{name="A"}, {name="B"}]', "driving.change_s=20"),
    ("thermal.max_c=50", *PACK),
    ("charger.swap_s=40", "pit.min_stops=2"),
]


def any_command(rng, car):
    lap, soe = car.laps + int(rng.integers(0, 8)), round(rng.uniform(0.1, 1), 2)
    commands = [
        {"action": "pit_lap", "lap": lap},
        {"action": "charge", "to_soe": soe},
        {"action": "pace", "factor": rng.uniform(0.5, 3)},
        {"action": "charger", "kw": 10 ** rng.uniform(0, 4)},
        {"action": "driver", str(rng.choice(["next", "now"])): str(rng.choice(["A", "B"]))},
        {"action": "correct", "stops_done": int(rng.integers(0, 3))},
        {"action": "clear"},
        {"action": "flag", "flag": str(rng.choice(["green", "fcy"]))},
        {"action": "what_if", "flag": str(rng.choice(["green", "sc", "red"]))},
        {"action": "what_if", "lap": lap},
        {"action": "what_if", "to_soe": soe, "stops": int(rng.integers(0, 3))},
        {"action": "what_if", "set": {"pit.min_stop_s": 300, "thermal.max_c": 45}},
    ]
    return commands[rng.integers(len(commands))]


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.soak) for seed in range(4, 40))]
)
def test_each_is_answered_and_the_race_can_always_be_saved(seed):
    rng = np.random.default_rng(seed)
    setup = setting("race.duration_s=2100", *RULES[seed % len(RULES)])
    car = Car(*setup, Truth(overshoot=1.05, energy_noise=0.02), [Period(500, 700, "sc")], seed)
    core, accepted, warned = Advisor(*setup), 0, set()
    while not car.finished:
        now_s = car.race_time_s
        core.observe(Reading(**car.message()), now_s)
        if rng.random() < 0.4:
            command, before = any_command(rng, car), core.draft(now_s)
            ack = core.command({"id": str(rng.random()), **command}, now_s)
            accepted += ack.accepted
            if command["action"] == "what_if" or not ack.accepted:
                assert core.draft(now_s) == before, command
            saved = msgpack.unpackb(msgpack.packb(core.snapshot()))
            before, core = core.draft(now_s), Advisor(*setup)
            core.restore(saved)
            assert core.draft(now_s) == before
        if advice := core.advise(now_s):
            assert advice.call != "none", advice.reason
            car.obey(advice)
            warned.update(codes(advice))
        car.step(120)
    assert accepted
    # A false pace can hide a lap, but not in silence.
    assert car.lowest_soe >= 0.05 or warned & {"cannot_finish", "cannot_reach_pit"}
