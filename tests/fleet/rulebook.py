"""The config of a drawn race: its car, finish, stop rules, cautions, drivers and pack.

Each limit is drawn with room for the car as designed to keep it.
"""

import math
from collections import defaultdict
from typing import Any, TypeAlias

from advisor.settings.race import SLOW_FLAGS
from tests.fleet.cars import Design
from tests.fleet.dice import Dice, Stream

Config: TypeAlias = dict[str, Any]

FINISHES = ("clock", "lap", "lap", "lap+1", "leader", "distance")
DRIVERS = "ABC"
ROOMY_STINT_LAPS = 6  # a window or a cap needs a stint with several laps to choose from


def draw_config(dice: Dice, design: Design) -> Config:
    """A config document, less its map and its telemetry."""
    config: Config = defaultdict(dict)
    _car(config, dice, design)
    _finish(config, dice, design)
    _stop_times(config, dice, design)
    if dice.trait("stop_rules", 0.4):
        _stop_kind(config, dice, design)
        _stop_limits(config, dice, design)
    _cautions(config, dice, design)
    if stream := dice.trait("drivers", 0.15):
        _drivers(config, dice, stream, design)
    if stream := dice.trait("heat", 0.12):
        _pack(config, stream, design)
    return dict(config)


def _car(config: Config, dice: Dice, design: Design) -> None:
    stream = dice.stream("battery")
    soe_min, soe_max = stream.choice([0.03, 0.05, 0.05, 0.1]), stream.choice([1.0, 1.0, 0.95, 0.9])
    reserve_kwh = design.lap_kwh * stream.uniform(0.1, 0.2)
    config["battery"] = {
        "capacity_kwh": (design.usable_kwh + reserve_kwh) / (soe_max - soe_min),
        "soe_min": soe_min,
        "soe_max": soe_max,
        "reserve_kwh": reserve_kwh,
    }
    power_kw = 3600 * design.usable_kwh / design.charge_s
    config["charger"]["power_kw"] = power_kw
    if taper := dice.trait("taper", 0.3):
        knee, last = taper.uniform(0.5, 0.85), taper.uniform(0.25, 0.7)
        config["charger"]["curve"] = [[0, power_kw], [knee, power_kw], [1, last * power_kw]]
    # The lane is as long as a real one: some seconds at racing speed.
    config["pit"]["entry_fraction"] = max(1 - stream.uniform(3, 8) / design.fastest_s, 0.8)
    config["pit"]["call_lead_s"] = min(8, design.fastest_s / 8)


def _finish(config: Config, dice: Dice, design: Design) -> None:
    stream = dice.stream("finish")
    race = config["race"]
    race["finish"] = stream.choice(FINISHES)
    race["duration_s"] = round(design.race_s + stream.uniform(-0.5, 0.5) * design.lap_s)
    if race["finish"] == "distance":
        race["laps"] = design.race_laps
        race["duration_s"] *= 2
    elif cap := dice.trait("max_laps", 0.08):
        race["max_laps"] = design.race_laps + cap.randint(-2, 1)


def _stop_times(config: Config, dice: Dice, design: Design) -> None:
    pit = config["pit"]
    if stream := dice.trait("service", 0.5):
        pit["service_s"] = round(stream.spread(5, min(60, design.lap_s)))
    if stream := dice.trait("min_stop", 0.2):
        pit["min_stop_s"] = round(min(design.charge_s * stream.uniform(0.4, 1.3), 600))
    if stream := dice.trait("min_stops", 0.25):
        pit["min_stops"] = min(max(design.stops + stream.randint(0, 2), 1), design.race_laps // 5)
    stint_s = design.lap_s * min(design.stint_laps, design.race_laps)
    if stream := dice.trait("stint_rule", 0.15):
        pit["stint_rule_s"] = round(max(stint_s * stream.uniform(0.6, 1.2), 6 * design.lap_s))
    elif stream := dice.trait("max_stint", 0.08):
        pit["max_stint_s"] = round(max(stint_s * stream.uniform(0.6, 1.2), 4 * design.lap_s))


def _stop_kind(config: Config, dice: Dice, design: Design) -> None:
    is_roomy = design.stint_laps >= ROOMY_STINT_LAPS
    if stream := dice.trait("swap", 0.25):
        config["charger"] = {"swap_s": round(min(stream.uniform(20, 120), design.charge_s))}
    elif is_roomy and (stream := dice.trait("fixed_kwh", 0.3)):
        config["pit"]["fixed_kwh"] = design.usable_kwh * stream.uniform(0.35, 0.7)
    elif is_roomy and (stream := dice.trait("max_kwh", 0.4)):
        config["pit"]["max_kwh"] = design.usable_kwh * stream.uniform(0.4, 0.9)
    elif design.stint_laps >= 0.7 * design.race_laps and dice.trait("no_charge", 0.6):
        config["pit"] |= {"max_kwh": 0, "min_stops": 1}
    if stream := dice.trait("tyres", 0.3):
        stint_laps = min(design.stint_laps, design.race_laps)
        config["tyres"]["wear_s_per_lap"] = design.lap_s * stream.uniform(0.005, 0.04) / stint_laps


def _stop_limits(config: Config, dice: Dice, design: Design) -> None:
    pit, battery = config["pit"], config["battery"]
    if stream := dice.trait("max_stops", 0.3):
        added_kwh = pit.get("fixed_kwh") or pit.get("max_kwh") or design.usable_kwh
        needed = math.ceil((design.race_laps * design.lap_kwh - design.usable_kwh) / added_kwh)
        longest_s = pit.get("stint_rule_s") or pit.get("max_stint_s") or math.inf
        least = max(pit.get("min_stops", 0), int(design.race_s / longest_s))
        pit["max_stops"] = max(needed + stream.randint(-1, 1), least)
    if design.stint_laps < ROOMY_STINT_LAPS:
        return
    if stream := dice.trait("soe_window", 0.3):
        least = battery["soe_min"] + stream.choice([0.0, stream.uniform(0.0, 0.2)])
        width = max(stream.uniform(0.2, 0.4), 2.5 * design.lap_kwh / battery["capacity_kwh"])
        pit["soe_window"] = [round(least, 2), round(least + width, 2)]
    if stream := dice.trait("window", 0.3):
        shut_s = design.lap_s * min(design.stint_laps / 2, design.race_laps / 4)
        closes_s = design.race_s - stream.uniform(0.3, 1) * shut_s
        pit["window_s"] = [round(stream.uniform(0.3, 1) * shut_s), round(closes_s)]
    elif stream := dice.trait("window_laps", 0.3):
        shut = max(round(min(design.stint_laps / 2, design.race_laps / 4)), 2)
        pit["window_laps"] = [stream.randint(2, shut), design.race_laps - stream.randint(2, shut)]


def _cautions(config: Config, dice: Dice, design: Design) -> None:
    stream, cautions = dice.stream("usual_cautions"), config["cautions"]
    for flag in SLOW_FLAGS:
        laps = stream.uniform(3, 6) if flag == "sc" else stream.uniform(1, 3)
        cautions[flag] = {"expected_s": round(laps * design.lap_s)}
    cautions["red"] = {
        "expected_s": round(stream.uniform(2, 5) * design.lap_s),
        "clock_runs": stream.random() < 0.6,
        "charging_allowed": stream.random() < 0.3,
    }
    if closure := dice.trait("closures", 0.35):
        cautions["sc"]["pit_closed_s"] = round(closure.uniform(0.5, 2.5) * design.lap_s)
        cautions["fcy"]["pit_closed_s"] = closure.choice([0, math.inf])
    if dice.trait("then", 0.3):
        cautions["vsc"]["then"] = "sc"
    has_free_charge = "swap_s" not in config["charger"] and "fixed_kwh" not in config["pit"]
    if has_free_charge and (cap := dice.trait("flag_cap", 0.15)):
        least_kwh = min(2 * design.lap_kwh, design.usable_kwh)
        cautions["code60"]["max_kwh"] = max(design.usable_kwh * cap.uniform(0.3, 0.6), least_kwh)


def _drivers(config: Config, dice: Dice, stream: Stream, design: Design) -> None:
    names = DRIVERS[: stream.randint(2, 3 if design.race_laps >= 18 else 2)]
    share_s = design.race_laps * design.lap_s / len(names)
    drivers: list[Config] = [{"name": n, "pace": round(stream.uniform(1, 1.03), 3)} for n in names]
    driving = config["driving"]
    driving["change_s"] = stream.choice([0, 20, 45])
    all_can_drive = config["pit"].get("max_stops", len(names)) >= len(names) - 1
    if all_can_drive and (limit := dice.trait("driver_min", 0.6)):
        for driver in drivers:
            driver["min_s"] = round(share_s * limit.uniform(0.3, 0.6))
    if limit := dice.trait("driver_max", 0.4):
        drivers[0]["max_s"] = round(max(share_s * limit.uniform(0.9, 1.4), 5 * design.lap_s))
    run_s = max(share_s * stream.uniform(0.6, 1.2), 6 * design.lap_s)
    if dice.trait("driver_run", 0.4):
        driving["max_continuous_s"] = round(run_s)
    if limit := dice.trait("driver_rest", 0.3):
        driving["min_rest_s"] = round(run_s * limit.uniform(0.1, 0.3))
    if dice.trait("driver_window", 0.25):
        driving["max_in_window_s"] = [round(1.2 * run_s), round(1.6 * run_s)]
    if lane := dice.trait("lane_s", 0.3):
        driving["lane_s"] = round(design.pit_loss_s * lane.uniform(0, 1.5))
    if dice.trait("counts_red", 0.3):
        driving["counts_red"] = True
    config["drivers"] = drivers


def _pack(config: Config, stream: Stream, design: Design) -> None:
    """From a pack that never reaches its limit to one that cannot hold the car's best pace."""
    headroom_k, loss = stream.uniform(20, 40), stream.uniform(0.04, 0.1)
    energies_kwh = [
        design.least_kwh + (design.most_kwh - design.least_kwh) * i / 5 for i in range(6)
    ]
    lap_heat_kj = 3600 * loss * design.lap_kwh**2 / design.most_kwh
    cooling = lap_heat_kj / design.lap_s / headroom_k * stream.uniform(0.8, 2)
    power_kw = 3600 * design.usable_kwh / design.charge_s
    config["thermal"] = {
        "max_c": round(25 + headroom_k),
        "heat_capacity_kj_per_k": lap_heat_kj * design.stint_laps / stream.uniform(8, 30),
        "cooling_kw_per_k": cooling,
        "box_cooling_kw_per_k": cooling * stream.uniform(0.4, 1),
        "short_circuit_kw": power_kw / stream.uniform(0.01, 0.05),
        "lap_heat": [[kwh, loss * kwh**2 / design.most_kwh] for kwh in energies_kwh],
    }
