"""The paper's formulation of the race against ours, on the paper's map, from the start."""

import math
import statistics
import time
import warnings
from collections.abc import Callable
from dataclasses import replace

import cvxpy as cp
import numpy as np

from advisor.conemap.store import load_map
from advisor.model.charger import Charger
from advisor.model.finish import ClockFinish
from advisor.model.limits import StintLimits, StopLimits
from advisor.model.problem import Problem, Setup
from advisor.planner.scip.goal import WORTH_TAKING_S
from advisor.planner.scip.proof import prove
from advisor.planner.scip.solver import Scip
from advisor.planner.search import survey_of
from benchmarks.report import cli, table

FULL_KWH, POWER_KW = 38.0, 304.0
SHORTEST_CYCLE_MIN = 20  # sets how many stints the paper's form must allow for
BIG_M_MIN = 10.0
GAP_LAPS = WORTH_TAKING_S / 125  # the same tolerance as ours, at about 125 s a lap
REPEATS = 9
PAPER = load_map("paper")


def by_the_paper(hours: float, limit_s: float) -> tuple[float | None, str]:
    """A binary and a big-M cone for every possible stint, in minutes as the paper has them.

    Order does not matter to it, so the first stint stands first and the last, fractional one
    second.
    """
    (cone,) = PAPER.sets["box", "box"].cones
    units = np.array([1, POWER_KW / 60, 1])
    values, vectors = np.linalg.eigh(cone.q * np.outer(units, units) / (60 * cone.d[1] * units[1]))
    factor = (vectors * np.sqrt(np.maximum(values, 0))).T

    count = math.ceil(60 * hours / SHORTEST_CYCLE_MIN)
    driven = cp.Variable(count, boolean=True)
    whole, part = cp.Variable(count, integer=True), cp.Variable(nonneg=True)
    stint_min, charge_min = cp.Variable(count, nonneg=True), cp.Variable(count, nonneg=True)
    laps = whole + part * (np.arange(count) == 1)
    y = cp.vstack([np.ones(count), charge_min, laps])
    sides = cp.vstack([2 * factor @ y, cp.reshape(stint_min - charge_min, (1, count), order="C")])
    constraints = [
        cp.SOC(stint_min + charge_min + BIG_M_MIN * (1 - driven), sides, axis=0),
        whole >= 0,
        part <= 1,
        laps <= PAPER.max_laps * driven,
        charge_min <= 60 * FULL_KWH / POWER_KW,
        driven[1:] <= driven[:-1],
        cp.sum(stint_min) + cp.sum(charge_min[1:]) <= 60 * hours,
    ]
    program = cp.Problem(cp.Maximize(cp.sum(laps)), constraints)
    try:
        with warnings.catch_warnings(action="ignore"):  # the table says when it did not converge
            program.solve(cp.SCIP, scip_params={"limits/time": limit_s, "limits/absgap": GAP_LAPS})
    except cp.SolverError:
        return None, "no plan"
    proved = program.solver_stats.extra_stats["scip_status"] in ("optimal", "gaplimit")
    return program.value, "proved" if proved else "not proved"


def ours(hours: float, scip: Scip | None) -> tuple[float | None, str]:
    # A copy of the map is a new setup, so that building the tables is counted.
    stint = StintLimits(replace(PAPER))
    stop = StopLimits(charger=Charger.from_curve([(0, POWER_KW)], FULL_KWH), full_kwh=FULL_KWH)
    finish = ClockFinish(time_s=3600 * hours)
    survey = survey_of(
        Problem(
            setup=Setup(stint, stop),
            finish=finish,
            held_kwh=FULL_KWH,
            current=stint,
            next_stop=stop,
        )
    )
    plan = survey.plan(survey.best.pit) if survey.best else None
    if plan is None:
        return None, "no plan"
    if scip is None:
        return plan.position, ""
    proof = prove(plan, scip)
    is_proved = proof.status == "optimal"
    return proof.plan.position, "proved" if is_proved else "not proved"


def timed(method: Callable[..., tuple[float | None, str]], repeats: int, *arguments: object) -> str:
    times_s = []
    for _ in range(repeats):
        started_s = time.perf_counter()
        laps, status = method(*arguments)
        times_s.append(time.perf_counter() - started_s)
    time_s = statistics.median(times_s)
    taken = f"{time_s:.1f} s" if time_s >= 1 else f"{1000 * time_s:.0f} ms"
    found = "" if laps is None else f"{laps:.3f} laps"
    return ", ".join(filter(None, [found, taken, status]))


def main(quick: bool = False) -> None:
    limit_s, scip = 5 if quick else 60, Scip(deadline_s=60)
    table(
        "Formulations",
        ["race", f"the paper's, {limit_s} s limit", "ours: search, then SCIP", "table search"],
        (
            [
                f"{hours} h",
                timed(by_the_paper, 1, hours, limit_s),
                timed(ours, REPEATS, hours, scip),
                timed(ours, REPEATS, hours, None),
            ]
            for hours in ((1, 6) if quick else (1, 6, 24, 60))
        ),
    )


if __name__ == "__main__":
    cli(main)
