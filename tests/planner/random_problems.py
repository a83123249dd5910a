"""Short races from random states, with every rule drawn at random."""

import math
from functools import cache

import numpy as np

from advisor.conemap.store import load_map
from advisor.model.charger import Charger
from advisor.planner.problem import Caution, Finish, Problem, Setup, Stop

shipped = cache(load_map)


def random_problem(seed):
    rng = np.random.default_rng(seed)

    def maybe(value, otherwise, odds=0.35):
        return value if rng.random() < odds else otherwise

    capacity_kwh = rng.uniform(9, 14)
    curve = maybe([(0, 320), (0.5, 300), (0.8, 190), (1, 110)], [(0, rng.uniform(200, 400))])
    stop = Stop(maybe(rng.uniform(5, 25), 0.0), maybe(rng.uniform(30, 90), 0.0))
    max_stint_s = maybe(rng.uniform(330, 520), math.inf, 0.25)
    charger = Charger.from_curve(curve, capacity_kwh, 0.5)
    setup = Setup(shipped("zandvoort"), charger, 0.5, capacity_kwh, stop, max_stint_s)
    time_s = rng.uniform(250, 1400)
    finishes = [
        Finish("clock", time_s),
        Finish("line", time_s, after=1),
        Finish("line", time_s, after=2),
        Finish("distance", laps=int(time_s / 115) + 1),
    ]
    place = rng.choice(["grid", "line", "mid-lap", "box"])
    fraction = rng.uniform(0.02, 0.95) if place == "mid-lap" else 0.0
    return Problem(
        setup,
        finishes[rng.choice(4, p=[0.4, 0.35, 0.1, 0.15])],
        held_kwh=setup.full_kwh
        * (1 if place == "grid" else rng.uniform(0.25 * (place != "box"), 1)),
        start="box" if place in ("grid", "box") else "flying",
        lap_fraction=fraction,
        in_box=place == "box",
        next_stop=Stop(stop.service_s / 2, stop.least_s / 2) if place == "box" else stop,
        stint_left_s=max_stint_s - (rng.uniform(0, 90) if place in ("line", "mid-lap") else 0),
        earliest_pit=2 if fraction > 0.88 else 1,
        least_stops=maybe(int(rng.integers(1, 4)), 0, 0.25),
        caution=maybe(Caution(min(rng.uniform(40, 400), time_s), 160, 1.1, 0.3), Caution(), 0.3),
    )
