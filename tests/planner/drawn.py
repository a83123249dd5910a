"""Problems from random states, under any of the stop rules."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from advisor.conemap.store import load_map
from advisor.model.charger import Charger
from advisor.model.finish import ClockFinish, DistanceFinish, LineFinish
from advisor.model.limits import PitLaps, StintLimits, StopLimits
from advisor.model.pack import Pack
from advisor.model.problem import Problem, Setup
from advisor.model.slow_field import SlowField, Spell
from advisor.planner.search import survey_of
from tests.planner.exhaustive import STEPS

ZANDVOORT = cache(load_map)("zandvoort")
LAP_S = 115
FLAT = [(0, 304)]
TAPER = [(0, 320), (0.5, 300), (0.8, 190), (1, 110)]
RAMP = [(0, 120), (0.3, 320), (0.7, 320), (1, 150)]


def race(finish, full_kwh=38, curve=FLAT, cone_map=ZANDVOORT, pack=None, **changes):
    """The reference car on the grid."""
    stint = StintLimits(cone_map)
    charger = Charger.from_curve(curve, full_kwh / 0.95, full_kwh * 0.05 / 0.95)
    stop = StopLimits(charger=charger.above(full_kwh * 0.05 / 0.95), full_kwh=full_kwh)
    state = {"held_kwh": full_kwh, "battery_c": 25.0, "current": stint, "next_stop": stop}
    return Problem(setup=Setup(stint, stop, pack), finish=finish, **state | changes)


def pack(cooling_kw_per_k, capacity_kj_per_k=250):
    return Pack(
        max_c=55,
        coolant_c=25,
        capacity_kj_per_k=capacity_kj_per_k,
        cooling_kw_per_k=cooling_kw_per_k,
        box_cooling_kw_per_k=cooling_kw_per_k,
        short_circuit_kw=6000,
        lap_heat=ZANDVOORT.lap_heat,
    )


def with_stops(problem, **limits):
    setup = replace(problem.setup, stop=replace(problem.setup.stop, **limits))
    return replace(problem, setup=setup, next_stop=replace(problem.next_stop, **limits))


def with_stints(problem, **limits):
    setup = replace(problem.setup, stint=replace(problem.setup.stint, **limits))
    return replace(problem, setup=setup, current=replace(problem.current, **limits))


def _full(problem):
    return problem.setup.stop.full_kwh


def _kwh(rng, least_share, most_share, full_kwh):
    """On the brute force's grid, so that it can meet a limit exactly."""
    return round(rng.uniform(least_share, most_share) * STEPS) * full_kwh / STEPS


def _left_s(problem):
    return min(problem.finish.time_s, LAP_S * problem.finish.most_laps)


def _caution(problem, rng):
    spells = [Spell(rng.uniform(40, 400), 160, 1.1), Spell(rng.uniform(40, 200), 190, 0.9)]
    field = SlowField(tuple(spells[: rng.integers(1, 3)]), loss_share=0.3)
    return replace(problem, slow_field=field.until(problem.finish.time_s))


def _caution_cap(problem, rng):
    problem = _caution(problem, rng)
    pits = range(math.floor(problem.lap_fraction + problem.slow_field.laps) + 1)
    cap_kwh = _kwh(rng, 0.2, 0.6, _full(problem))
    return replace(problem, pits=replace(problem.pits, caps_kwh=tuple((p, cap_kwh) for p in pits)))


def _closure(problem, rng):
    closed = frozenset(range(1, rng.integers(2, 4)))
    return replace(_caution(problem, rng), pits=replace(problem.pits, closed=closed))


def _fixed_kwh(problem, rng):
    kwh = _kwh(rng, 0.25, 0.7, _full(problem))
    return with_stops(problem, least_added_kwh=kwh, most_added_kwh=kwh)


def _soe_window(problem, rng):
    least_kwh = _kwh(rng, 0, 0.3, _full(problem))
    most_kwh = least_kwh + _kwh(rng, 0.15, 0.4, _full(problem))
    return with_stops(problem, least_arrival_kwh=least_kwh, most_arrival_kwh=most_kwh)


def _window_s(problem, rng):
    shares = rng.uniform(-0.1, 0.3), rng.uniform(0.5, 0.9)
    return replace(
        problem, opens_s=shares[0] * _left_s(problem), closes_s=shares[1] * _left_s(problem)
    )


def _max_laps(problem, rng):
    if not problem.finish.is_timed:
        return problem
    laps = math.ceil(_left_s(problem) / LAP_S * rng.uniform(0.75, 1.05))
    return replace(problem, finish=replace(problem.finish, most_laps=laps))


def _tyres(problem, rng):
    worn = replace(
        problem, tyre_laps=0.0 if problem.start == "box" else rng.integers(8) + problem.lap_fraction
    )
    return with_stints(worn, wear_s_per_lap=rng.uniform(0.1, 2))


def _max_stint(problem, rng):
    longest_s = rng.uniform(0.75, 1.1) * LAP_S * _full(problem) / 2.6
    problem = with_stints(problem, longest_s=longest_s)
    driven_s = rng.uniform(0, 90) if problem.start == "flying" else 0
    return replace(problem, current=replace(problem.current, longest_s=longest_s - driven_s))


def _fixed_charge(problem, rng):
    if problem.next_stop.swaps:
        return problem
    order = (
        {"to_kwh": _kwh(rng, 0.5, 1, _full(problem))},
        {"for_s": rng.uniform(3, 12) * _full(problem)},
    )
    return replace(problem, next_stop=replace(problem.next_stop, **order[rng.integers(2)]))


def _swap(problem, rng):
    swap = {"swaps": True, "to_kwh": _full(problem), "for_s": None}
    return with_stops(problem, **swap, service_s=rng.uniform(20, 90))


def _curve(curve):
    return lambda problem, _: with_stops(
        problem, charger=race(problem.finish, _full(problem), curve).next_stop.charger
    )


# The first are no stop rules: the race is proved whole under any of them.
CONDITIONS = {
    "service": lambda problem, rng: with_stops(problem, service_s=rng.uniform(5, 25)),
    "taper": _curve(TAPER),
    "ramp": _curve(RAMP),
    "caution": _caution,
    "closure": _closure,
    "fixed_charge": _fixed_charge,
    "tyres": _tyres,
    "max_laps": _max_laps,
    "max_stint": _max_stint,
}
STOP_RULES = {
    "min_stop_s": lambda problem, rng: with_stops(problem, least_s=rng.uniform(30, 120)),
    "min_stops": lambda problem, rng: replace(problem, least_stops=int(rng.integers(1, 4))),
    "max_stops": lambda problem, rng: replace(
        problem,
        most_stops=max(int(_left_s(problem) / LAP_S * 1.7 / _full(problem)), problem.in_box),
    ),
    "swap": _swap,
    "fixed_kwh": _fixed_kwh,
    "max_kwh": lambda problem, rng: with_stops(
        problem, most_added_kwh=_kwh(rng, 0.3, 0.7, _full(problem))
    ),
    "soe_window": _soe_window,
    "window_s": _window_s,
    "caution_cap": _caution_cap,
}
RULES = CONDITIONS | STOP_RULES
_AMOUNTS = {"swap", "fixed_kwh", "max_kwh"}


def go_together(rules):
    """Whether a config may have them all."""
    return len(_AMOUNTS & set(rules)) < 2


def drawn(seed, rules=(), hours=None):
    """A short race for a small battery or, given its `hours`, a long one for the reference car."""
    rng = np.random.default_rng(seed)
    full_kwh = 38 if hours else rng.uniform(9, 14)
    time_s = 3600 * hours * rng.uniform(0.7, 1) if hours else rng.uniform(250, 1400)
    finishes = [
        ClockFinish(time_s=time_s),
        LineFinish(time_s=time_s),
        LineFinish(time_s=time_s, after=2),
        DistanceFinish.of(int(time_s / LAP_S) + 1),
    ]
    place = rng.choice(["grid", "line", "mid-lap", "box"])
    fraction = rng.uniform(0.02, 0.95) if place == "mid-lap" else 0.0
    problem = race(
        finishes[rng.choice(4, p=[0.35, 0.35, 0.1, 0.2])],
        full_kwh,
        held_kwh=full_kwh if place == "grid" else _kwh(rng, 0.25 * (place != "box"), 1, full_kwh),
        start="box" if place in ("grid", "box") else "flying",
        lap_fraction=fraction,
        in_box=place == "box",
        pits=PitLaps(earliest=2 if fraction > 0.88 else 1),
    )
    for rule in rules:
        problem = RULES[rule](problem, rng)
    if problem.in_box:  # the stop is under way, and past the judging of its window
        stop = problem.next_stop
        left = {"service_s": stop.service_s / 2, "least_s": stop.least_s / 2}
        stop = replace(stop, **left, least_arrival_kwh=0.0, most_arrival_kwh=math.inf)
        problem = replace(problem, next_stop=stop)
    return problem


def searched(problem):
    """The search's best plan and its survey."""
    survey = survey_of(problem)
    return survey.best and survey.plan(survey.best.pit), survey
