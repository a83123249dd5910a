"""A day's race with a fault every ten minutes, beside the same race with none."""

import random
from collections import Counter

import pytest

from advisor.simulation.world import Truth
from tests.service.paddock import Paddock

HOURS, SEED = 24, 1
FAULT_EVERY_S = 600
LONGEST_OUTAGE_S = 60
LONGEST_STANDBY_S = 180
CLOCK_STEP_S = 3600
TRUTH = Truth(pace=1.01, thirst=1.03)


def kill_the_daemon(paddock, rng):
    with paddock.dead_daemon():
        paddock.run(rng.uniform(1, LONGEST_OUTAGE_S))


def cut_the_link(paddock, rng):
    with paddock.cut_link():
        paddock.run(rng.uniform(1, LONGEST_OUTAGE_S))


def restart_the_broker(paddock, rng):
    with paddock.dead_broker():
        paddock.run(rng.uniform(1, LONGEST_OUTAGE_S))


def step_the_clock(paddock, rng):
    laptop = paddock.speaker
    laptop.ahead_s = 0.0 if laptop.ahead_s else rng.choice([CLOCK_STEP_S, -CLOCK_STEP_S])
    paddock.settle()


def take_over(paddock, rng):
    """The spare comes with whatever its folder holds from the last time that it spoke."""
    speaker = paddock.speaker
    paddock.boot(paddock.spare if speaker is paddock.first else paddock.first)
    paddock.run(rng.uniform(1, LONGEST_STANDBY_S))
    speaker.kill()
    paddock.settle()


FAULTS = (kill_the_daemon, cut_the_link, restart_the_broker, step_the_clock, take_over)


def race(folder, hours, every_s, rng=None):
    """The paddock at the flag, and how many of each fault it had."""
    settings = {"race.duration_s": 3600 * hours, "race.finish": "clock"}
    faults = Counter()
    with Paddock(folder, settings, every_s, TRUTH) as paddock:
        for slot_s in range(0, 3600 * hours, FAULT_EVERY_S) if rng else ():
            paddock.run(slot_s + rng.uniform(0, FAULT_EVERY_S) - paddock.car.race_time_s)
            fault = rng.choice(FAULTS)
            fault(paddock, rng)
            faults[fault.__name__] += 1
        paddock.run_until(lambda car: car.finished)
    return paddock, faults


@pytest.mark.soak
@pytest.mark.parametrize("every_s", [1, None], ids=["1 Hz", "once a lap"])
def test_a_day_of_faults_costs_little_and_misleads_nobody(tmp_path, every_s):
    calm, _ = race(tmp_path / "calm", HOURS, every_s)
    rough, faults = race(tmp_path / "rough", HOURS, every_s, random.Random(SEED))
    lost = 1 - rough.car.distance_laps / calm.car.distance_laps
    print(
        f"{dict(faults)}\n{rough.car.distance_laps:.2f} laps against a calm "
        f"{calm.car.distance_laps:.2f}: {lost:.3%} behind.\n"
        f"Lowest energy: {rough.car.lowest_soe:.2%}.\n"
        f"Stale calls shown live with no warning: {len(rough.misleading)}."
    )
    assert rough.misleading == calm.misleading == []
    assert rough.car.lowest_soe >= rough.settings.battery.soe_min
    assert abs(lost) < 0.001
    seqs = [advice["seq"] for advice in rough.heard]
    assert seqs == sorted(seqs)
    assert not any("internal_error" in codes for codes in (rough.warned, calm.warned))
