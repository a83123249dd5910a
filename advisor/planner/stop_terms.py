"""A stop in the program: max(least, service + H(leaving) − H(arriving)), with H convex."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from pyscipopt import quicksum

from advisor.planner.problem import Problem, Stop
from advisor.planner.program import Program, Term


class Piece(NamedTuple):
    """H is `intercept_s` + `slope` × E between two held energies."""

    from_kwh: float
    to_kwh: float
    intercept_s: float
    slope: float


def stop_s(
    program: Program, problem: Problem, stop: Stop, made: Term, used_kwh: Term, credit_s: Term
) -> Term:
    """The time of a stop, if `made`, that charges for a stint of `used_kwh`. Each piece of H
    bounds the charge from below."""
    if stop.to_kwh is None:
        pieces = _pieces(problem, problem.setup.full_kwh)
        charges_s = [piece.intercept_s * made + piece.slope * used_kwh for piece in pieces]
    else:
        program.require(used_kwh <= stop.to_kwh * made)
        charges_s = [float(problem.setup.charge_s(0.0, stop.to_kwh)) * made]
    if stop.for_s is not None:
        program.require(*(time_s - credit_s <= (stop.for_s + 1e-4) * made for time_s in charges_s))
    charge_s = program.at_least(stop.free_s * made, *(time_s - credit_s for time_s in charges_s))
    return stop.service_s * made + charge_s


def credit_s(
    program: Program, problem: Problem, made: Term, left_kwh: Term, most_kwh: float
) -> Term:
    """H(arriving): the charge time that energy left over saves. It enters with the wrong sign
    to be convex, so a tapering curve needs a binary for each piece that it can fall on."""
    if problem.in_box:
        return float(problem.setup.charge_s(0.0, problem.held_kwh)) * made
    pieces = _pieces(problem, max(most_kwh, 1e-3))
    if len(pieces) == 1:
        return pieces[0].slope * left_kwh
    start_kwh = program.start(left_kwh)
    seeded = max((piece for piece in pieces if piece.from_kwh <= start_kwh), default=pieces[0])
    picks = [
        program.variable(program.start(made) * (piece == seeded), "B", most=1) for piece in pieces
    ]
    shares = [program.variable(start_kwh * (piece == seeded), least=-1) for piece in pieces]
    program.require(quicksum(picks) == made, quicksum(shares) == left_kwh)
    credits_s = []
    for piece, pick, share in zip(pieces, picks, shares, strict=True):
        program.require(
            share >= (piece.from_kwh - 1e-4) * pick, share <= (piece.to_kwh + 1e-4) * pick
        )
        credits_s.append(piece.intercept_s * pick + piece.slope * share)
    return quicksum(credits_s)


def _pieces(problem: Problem, top_kwh: float) -> list[Piece]:
    setup = problem.setup
    inner = (kwh - setup.floor_kwh for kwh in setup.charger.kwh)
    knots = [0.0, *(kwh for kwh in inner if 1e-6 < kwh < top_kwh - 1e-6), top_kwh]
    times_s = setup.charge_s(0.0, knots).tolist()
    slopes = (np.diff(times_s) / np.diff(knots)).tolist()
    return [
        Piece(low, high, time_s - slope * low, slope)
        for (low, high), time_s, slope in zip(pairwise(knots), times_s, slopes, strict=False)
    ]
