"""Random races with drivers and any stop rules. Every third has a pack that gets hot."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from advisor.advice.decision import decide
from advisor.advice.framing import problem_of
from advisor.advice.question import on_the_grid
from advisor.cli.options import load_race

ROOT = Path(__file__).parents[2]
OTHER_CARS = [f"examples/garage/{name}.toml" for name in ("gt", "kart", "oval")]
HARMLESS = {"extra_lap", "driver_due", "driver_owed"}
LARGER = (
    "pit.max_kwh",
    "pit.max_stint_s",
    "pit.stint_rule_s",
    "driving.max_continuous_s",
    "charger.power_kw",
    "battery.capacity_kwh",
)
DROPPED = (
    "pit.min_stops",
    "pit.min_stop_s",
    "pit.soe_window",
    "driving.min_rest_s",
    "driving.change_s",
    "driving.max_in_window_s",
)


def drawn(seed):
    """A config file, and the keys that are set over it."""
    rng = np.random.default_rng(seed)
    config = "config.toml" if rng.random() < 0.7 or is_hot(seed) else str(rng.choice(OTHER_CARS))
    settings, cone_map = load_race(ROOT / config, [])
    kwh = settings.battery.capacity_kwh * float(rng.choice([0.7, 1, 1, 1.4]))
    lap_s = float(cone_map.flying_lap_s(cone_map.typical_kwh_per_lap))
    stint_s = 0.55 * kwh / cone_map.min_kwh_per_lap * lap_s
    race_s = round(stint_s * rng.uniform(2.5, 13))
    kw = min(settings.charger.power_kw * float(rng.choice([0.5, 1, 1, 1.5])), 9000)
    drivers = [
        _driver(rng, name, race_s / count)
        for count in [rng.integers(2, 5)]
        for name in "ABCD"[:count]
    ]
    finish = str(rng.choice(["lap", "lap", "clock", "distance", "lap+1"]))
    keys = {"battery.capacity_kwh": kwh, "charger.power_kw": kw, "drivers": drivers}
    keys |= {"race.duration_s": race_s, "race.finish": finish}
    amount = str(rng.choice(["pit.max_kwh", "pit.max_kwh", "pit.fixed_kwh"]))
    offered = [
        (finish == "distance", "race.laps", int(race_s / lap_s / 1.25)),
        (0.25, "charger.curve", [[0, kw], [0.55, kw], [0.8, 0.6 * kw], [1, 0.3 * kw]]),
        (0.3, amount, round(kwh * rng.uniform(0.4, 0.65), 2)),
        (0.6, "pit.service_s", int(rng.choice([15, 30]))),
        (0.2, "pit.min_stop_s", int(rng.uniform(60, 300))),
        (0.25, "pit.min_stops", int(race_s / stint_s * rng.uniform(0.5, 1.3))),
        (
            0.3,
            str(rng.choice(["pit.max_stint_s", "pit.stint_rule_s"])),
            int(stint_s * rng.uniform(0.65, 1.1)),
        ),
        (0.12, "pit.soe_window", [0.1, 0.6]),
        (0.25, "tyres.wear_s_per_lap", 0.05),
        (0.45, "driving.max_continuous_s", int(stint_s * rng.uniform(1.1, 3.5))),
        (0.3, "driving.min_rest_s", int(stint_s * rng.uniform(0.5, 1.6))),
        (0.3, "driving.max_in_window_s", [int(race_s * rng.uniform(0.3, 0.4)), race_s // 2]),
        (0.7, "driving.change_s", int(rng.choice([20, 30, 60]))),
    ]
    keys |= {key: value for chance, key, value in offered if rng.random() < chance}
    if is_hot(seed):
        keys["thermal"] = {
            "max_c": int(rng.uniform(50, 62)),
            "cooling_kw_per_k": round(rng.uniform(0.2, 0.35), 2),
            "heat_capacity_kj_per_k": 250,
            "short_circuit_kw": 6000,
        }
    return config, keys


def is_hot(seed):
    return seed % 3 == 0


def _driver(rng, name, share_s):
    driver = {"name": name, "pace": float(rng.choice([1, 1, 1.005, 1.01, 1.02, 1.04]))}
    limits = (("min_s", 0.5, 0.3, 0.7), ("max_s", 0.4, 1.05, 1.7))
    return driver | {
        key: int(share_s * rng.uniform(least, most))
        for key, chance, least, most in limits
        if rng.random() < chance
    }


def easier(seed, keys):
    """Two races that hold every plan of this one, each with the key that differs."""
    # A curve and a window of energy go by shares of the battery, and more power makes more heat.
    tied = {
        "battery.capacity_kwh": {"charger.curve", "pit.soe_window"},
        "charger.power_kw": {"thermal"},
    }
    larger = [key for key in LARGER if key in keys and not tied.get(key, set()) & keys.keys()]
    races = [(key, keys | {key: 1.07 * keys[key]}) for key in larger]
    races += [(key, {k: v for k, v in keys.items() if k != key}) for key in DROPPED if key in keys]
    for limit, factor in (("min_s", 0.8), ("max_s", 1.1)):
        drivers = [
            each | ({limit: factor * each[limit]} if limit in each else {})
            for each in keys["drivers"]
        ]
        races += [(limit, keys | {"drivers": drivers})] * (drivers != keys["drivers"])
    return [races[each] for each in np.random.default_rng(seed).permutation(len(races))[:2]]


def decided(config, keys, scip, **changes):
    """The decision on the grid, or None."""
    assignments = [f"{key}={_toml(value)}" for key, value in keys.items()]
    question = replace(on_the_grid(*load_race(ROOT / config, assignments)), **changes)
    return decide(question, problem_of(question), scip)


def is_clean(decision):
    """Whether it is a plan that gives nothing up."""
    return decision is not None and {notice.code for notice in decision.notices} <= HARMLESS


def rivals(seed, scip):
    """The free decision, and then by how much each other one shows it wrong: a forced number of
    stops that is ahead of it, or an easier race that is behind it."""
    config, keys = drawn(seed)
    free, leads_s = decided(config, keys, scip), {}
    lap_s, best = free.choice.survey.lap_s, free.proof.plan
    for stops in range(max(best.stops - 1, keys.get("pit.min_stops", 0), 1), best.stops + 2):
        if is_clean(forced := decided(config, keys, scip, forced_stops=stops)):
            lead_s = forced.proof.plan.lead_s(best, lap_s)
            leads_s[f"{stops} stops"] = lead_s if is_clean(free) else np.inf
    for key, looser in easier(seed, keys) if is_clean(free) else ():
        other = decided(config, looser, scip)
        leads_s[key] = best.lead_s(other.proof.plan, lap_s) if is_clean(other) else np.inf
    return free, leads_s


def _toml(value):
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}={_toml(each)}" for key, each in value.items()) + "}"
    return json.dumps(value)
