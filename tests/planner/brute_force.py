"""Every pit lap, charge and arrival energy of a short race, tried on a grid.

It shares the problem's data with the solvers, and none of their reasoning: energy may be left
over at any stop, and nothing is assumed to be convex or interchangeable.
"""

import math

import numpy as np

CELLS = 301


def brute_force(problem, carry=True):
    """(position, time) of the best plan, or None. Without `carry`, energy left over shortens only
    the next stop, as in the solvers."""
    finish = problem.finish
    held = np.linspace(0, problem.setup.full_kwh, CELLS)
    if problem.in_box and problem.held_kwh > 0:
        held[np.abs(held - problem.held_kwh).argmin()] = problem.held_kwh
    horizon = (
        finish.laps if finish.kind == "distance" else int(finish.time_s / 85) + 2 + finish.after
    )
    leaving = _leaving_times(problem, held, horizon, carry)
    if finish.kind == "clock":
        return _by_clock(problem, held, leaving)
    for laps in [finish.laps] if finish.kind == "distance" else range(horizon, 0, -1):
        if (time_s := _to_line(problem, held, leaving, laps)) < math.inf:
            return laps, time_s
    return None


def _drive_s(problem, kind, laps, used_kwh, limit_s):
    """For exactly this much energy, or as much of it as helps."""
    cone_map = problem.setup.cone_map
    least, most = cone_map.energy_range_kwh(kind, laps)
    trials = least + (most - least) * np.linspace(0, 1, 400)
    useful = trials[cone_map.time_s(kind, laps, trials).argmin()]
    time_s = cone_map.time_s(kind, laps, np.clip(used_kwh, least, useful))
    return np.where((used_kwh >= least - 1e-5) & (time_s <= limit_s), time_s, np.inf)


def _first_s(problem, end, position, left_kwh):
    """The current stint's (time under caution, time under green)."""
    caution, laps = problem.caution, position - problem.lap_fraction
    slow = min(laps, caution.left_s / caution.lap_s)
    kind, slow_s = problem.kind(end), slow * caution.lap_s
    used_kwh = problem.held_kwh - slow * caution.lap_kwh - left_kwh
    if problem.held_kwh < problem.setup.cone_map.energy_range_kwh(kind, laps)[0]:
        used_kwh = used_kwh - np.inf
    return slow_s, _drive_s(problem, kind, laps - slow, used_kwh, problem.stint_left_s - slow_s)


def _stop_s(problem, stop, arrival_kwh, held):
    charge_s = problem.setup.charge_s(arrival_kwh[:, None], held)
    return np.maximum(stop.least_s, stop.service_s + np.maximum(charge_s, 0))


def _leaving_times(problem, held, horizon, carry):
    """{(pit lap, stops made): earliest time to leave with each energy}."""
    setup, caution = problem.setup, problem.caution
    leaving = {}
    for pit in [0] if problem.in_box else range(problem.earliest_pit, horizon):
        if problem.in_box:
            arrival_kwh, arrive_s = np.array([problem.held_kwh]), np.zeros(1)
        else:
            slow_kwh = (
                min(pit - problem.lap_fraction, caution.left_s / caution.lap_s) * caution.lap_kwh
            )
            arrival_kwh = np.linspace(0, max(problem.held_kwh - slow_kwh, 0), 2 * CELLS)
            arrive_s = sum(_first_s(problem, "box", pit, arrival_kwh))
        leave_s = (arrive_s[:, None] + _stop_s(problem, problem.next_stop, arrival_kwh, held)).min(
            0
        )
        leaving[pit, 1] = leave_s + caution.loss_share * np.maximum(caution.left_s - leave_s, 0)
    stop_s = _stop_s(problem, setup.stop, held * carry, held)
    cycles_s = {
        laps: _drive_s(problem, ("box", "box"), laps, held[:, None] - held, setup.max_stint_s)
        for laps in range(1, int(setup.full_kwh / setup.cone_map.min_kwh_per_lap) + 1)
    }
    for stops in range(2, int(min(problem.most_stops, max(problem.least_stops, 4))) + 1):
        for pit in range(1, horizon):
            arrivals = [
                (leaving[pit - laps, stops - 1][:, None] + drive_s).min(0)
                for laps, drive_s in cycles_s.items()
                if (pit - laps, stops - 1) in leaving
            ]
            if arrivals:
                leaving[pit, stops] = (np.min(arrivals, axis=0)[:, None] + stop_s).min(0)
    return {
        (pit, stops): times_s
        for (pit, stops), times_s in leaving.items()
        if problem.least_stops <= stops <= problem.most_stops
    }


def _to_line(problem, held, leaving, laps):
    finish, setup = problem.finish, problem.setup
    deadline_s = finish.time_s if finish.kind == "line" and laps > finish.after else math.inf
    best_s = math.inf
    if problem.may_run_to_flag:
        slow_s, green_s = _first_s(problem, "flag", laps, 0.0)
        fixed_s, share = problem.deciding_s(problem.start, *problem.split(laps))
        if green_s < math.inf and fixed_s + share * green_s <= deadline_s:
            best_s = slow_s + float(green_s)
    for (pit, _), leave_s in leaving.items():
        if pit < laps:
            drive_s = _drive_s(problem, ("box", "flag"), laps - pit, held, setup.max_stint_s)
            fixed_s, share = problem.deciding_s("box", 0.0, laps - pit)
            in_time = leave_s + fixed_s + share * np.minimum(drive_s, 1e9) <= deadline_s
            best_s = min(best_s, np.where(in_time, leave_s + drive_s, np.inf).min())
    return best_s


def _by_clock(problem, held, leaving):
    setup, limit_s = problem.setup, problem.finish.time_s
    best = 0.0
    if problem.may_run_to_flag:
        low, high = problem.lap_fraction, 40.0
        for _ in range(20):
            middle = (low + high) / 2
            low, high = (
                (middle, high)
                if sum(_first_s(problem, "flag", middle, 0.0)) <= limit_s
                else (low, middle)
            )
        if low > problem.lap_fraction and sum(_first_s(problem, "flag", low, 0.0)) > limit_s - 0.5:
            best = low
    lengths = np.arange(0.002, setup.full_kwh / setup.cone_map.min_kwh_per_lap, 0.002)[:, None]
    drive_s = setup.cone_map.stint_s(("box", "flag"), lengths, held)
    drive_s[drive_s > setup.max_stint_s] = np.inf
    for (pit, _), leave_s in leaving.items():
        if (fits := (leave_s + drive_s <= limit_s).any(axis=1)).any():
            best = max(best, pit + float(lengths[fits].max()))
    return (best, limit_s) if best else None
