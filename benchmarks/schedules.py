"""Random races with drivers: whether anything beats the free plan, and how large its gap is."""

from functools import cache

import numpy as np

from advisor.errors import InputError
from advisor.planner.scip.solver import Scip
from advisor.workers import process_pool
from benchmarks.report import cli, table
from tests.planner.crewed import is_clean, is_hot, rivals

FIRST_SEED, RACES, QUICK_RACES = 20_000, 300, 30
ALLOWED_S = {False: 1.0, True: 3.0}


@cache
def own_scip() -> Scip:
    return Scip(deadline_s=60)


def tried(seed: int) -> tuple[bool, float, float, bool] | None:
    """Whether it is hot, the most by which a rival shows it wrong, its gap as a share of the race,
    and whether it gives up a rule that a forced plan keeps. None if its rules are refused."""
    try:
        free, leads_s = rivals(seed, own_scip())
    except InputError:
        return None
    gap = np.inf if free.proof.gap_laps is None else free.proof.gap_laps / free.proof.plan.position
    return (
        is_hot(seed),
        max(leads_s.values(), default=0.0),
        gap,
        bool(leads_s) and not is_clean(free),
    )


def main(quick: bool = False) -> None:
    seeds = range(FIRST_SEED, FIRST_SEED + (QUICK_RACES if quick else RACES))
    with process_pool() as pool:
        results = list(filter(None, pool.map(tried, seeds)))
    rows = []
    for hot, name in ((False, "no heat"), (True, "heat")):
        _, leads_s, gaps, impossible = np.transpose([each for each in results if each[0] == hot])
        beaten = [(leads_s > ALLOWED_S[hot]).sum(), (leads_s > 10).sum(), np.isinf(leads_s).sum()]
        shares = [(gaps < 0.003).mean(), *np.percentile(gaps, [50, 95], method="lower")]
        rows.append(
            [name, len(gaps), *beaten, int(impossible.sum()), *(f"{x:.2%}" for x in shares)]
        )
    header = ["", "races", "beaten", "by over 10 s", "by a lap", "wrongly warned"]
    table("Random races with drivers", [*header, "gap under 0.3%", "median gap", "p95 gap"], rows)


if __name__ == "__main__":
    cli(main)
