"""Situations for every example car, and a short form of the call for each.

`recorded_calls.jsonl` holds what release 0.1.0 said in each of them.
"""

from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from advisor.advice.core import Advisor
from advisor.conemap.store import load_map
from advisor.settings.load import load_settings
from advisor.telemetry.reading import Reading

ROOT = Path(__file__).parents[2]
# Race time, lap time with stops, and a stint limit that binds.
CARS = {
    "reference": (21600, 125, 1380),
    "gt": (14400, 150, 1200),
    "ring": (21600, 900, 1100),
    "road": (86400, 270, 9000),
    "sprint": (2700, 85, 1500),
    "oval": (9500, 33, 1500),
    "kart": (7200, 48, 800),
}
FINISHES = ("clock", "lap", "lap+1", "leader", "distance")
RULES = ("none", "mandatory", "longest")
MOMENTS = ("start", "green", "sc", "fcy", "box", "late")


def situations():
    """(car, assignments, reading). Each finish meets each moment, under rules taken in turn."""
    rng = np.random.default_rng(0)
    for (car, (race_s, lap_s, stint_s)), (f, finish), (m, moment) in product(
        CARS.items(), enumerate(FINISHES), enumerate(MOMENTS)
    ):
        assignments = [f"race.finish={finish}", f"race.duration_s={race_s}"]
        assignments += {
            "none": [],
            "mandatory": ["pit.min_stops=3", "pit.min_stop_s=90"],
            "longest": [f"pit.max_stint_s={stint_s}"],
        }[RULES[(f + m) % len(RULES)]]
        if finish == "distance":
            assignments.append(f"race.laps={race_s // lap_s}")
        yield car, assignments, _reading(rng, moment, race_s, lap_s, stint_s)


def _reading(rng, moment, race_s, lap_s, stint_s):
    if moment == "start":
        return {"race_time_s": 0, "laps": 0, "soe": 1.0}
    time_s = round(
        race_s * (rng.uniform(0.85, 0.96) if moment == "late" else rng.uniform(0.1, 0.7))
    )
    reading = {
        "race_time_s": time_s,
        "laps": time_s // lap_s,
        "soe": round(rng.uniform(0.45, 0.8), 3),
        "stops_done": 2,
        "stint_start_s": max(time_s - round(stint_s * rng.uniform(0.05, 0.3)), 0),
    }
    if moment == "box":
        return reading | {"in_pit": True, "soe": round(rng.uniform(0.08, 0.4), 3)}
    flag = moment if moment in ("sc", "fcy") else "green"
    return reading | {"flag": flag, "lap_fraction": round(rng.uniform(0, 0.7), 2)}


@cache
def _map(name):
    return load_map(name)


def advise(car, assignments, reading, scip=None):
    config = ROOT / ("config.toml" if car == "reference" else f"examples/garage/{car}.toml")
    settings = load_settings(config, assignments)
    advisor = Advisor(settings, _map(settings.map))
    advisor.observe(Reading(**reading), 0.0)
    return advisor.advise(0.0, scip)


def summary(advice):
    return {
        "call": advice.call,
        "pit_lap": advice.pit_lap,
        "total_laps": advice.total_laps,
        "stops_left": advice.stops_left,
        "time_s": round(sum(s.stop_s + s.delay_s + s.drive_s for s in advice.stints), 2),
        "target_kwh": advice.target_kwh,
        "charge_to_soe": advice.charge_to_soe,
        "warnings": sorted(warning.code for warning in advice.warnings),
    }
