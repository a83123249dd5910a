"""What the car can do at best on this charge: how a rule tells that it is in the way."""

import math

from advisor.conemap import End
from advisor.model.problem import Problem
from advisor.planner.cycles import Cruise, stints_for

LENT_SPARE = 2.5e-6  # of a full battery, so that what is lent is surely enough


def cruise(problem: Problem) -> Cruise:
    """A lap of the stint with the best average speed."""
    return stints_for(problem.setup).cruise


def frugal_kwh(problem: Problem, end: End, position: float) -> float:
    """The least energy that is sure to get there, whether or not a caution lasts."""
    cone_map, kind = problem.current.cone_map, problem.kind(end)
    slow, green = problem.split(position)
    if_green_kwh = cone_map.energy_range_kwh(kind, slow + green)[0]
    if_slow_kwh = problem.slow_field.used_kwh(slow) + cone_map.energy_range_kwh(kind, green)[0]
    return float(max(if_green_kwh, if_slow_kwh)) + LENT_SPARE * problem.setup.stop.full_kwh


def soonest_s(problem: Problem, pit: int) -> float:
    """The least time to the box at the end of this lap."""
    slow, green = map(float, problem.split(pit))
    spare_kwh = max(
        problem.held_kwh - problem.least_end_kwh("box"), frugal_kwh(problem, "box", pit)
    )
    spare_kwh -= float(problem.slow_field.used_kwh(slow))
    green_s = problem.current.cone_map.stint_s(problem.kind("box"), green, spare_kwh)
    wear_s = problem.current.wear_s(green, problem.tyre_laps + slow)
    return float(problem.slow_field.time_s(slow) + green_s + wear_s)


def slowest_lap_s(problem: Problem) -> float:
    """A flying lap on the least energy."""
    cone_map = problem.current.cone_map
    return float(cone_map.flying_lap_s(cone_map.min_kwh_per_lap))


def least_final_position(problem: Problem) -> float:
    """Where the flag falls for a car that makes no stop and goes as slowly as the map allows."""
    finish, field = problem.finish, problem.slow_field
    if not finish.is_timed:
        return finish.most_laps
    left_s = max(finish.latest_s, 0.0)
    laps = field.laps_in(left_s) + max(left_s - field.left_s, 0.0) / slowest_lap_s(problem)
    position = problem.lap_fraction + laps
    position = math.floor(position) + finish.after if finish.ends_at_the_line else position + 1e-3
    return min(position, finish.most_laps)
