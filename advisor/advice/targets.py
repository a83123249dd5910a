"""Energy and time for the lap being driven."""

from advisor.conemap.cones import Kind
from advisor.planner.plan import Plan
from advisor.planner.problem import Problem


def lap_targets(problem: Problem, plan: Plan) -> tuple[float, float]:
    """(kWh, seconds) for the whole lap, at the rate that the plan wants for what is left of it.
    In the box, for the out-lap."""
    cone_map, caution = problem.setup.cone_map, problem.caution
    stint = plan.stints[problem.in_box]
    slow_laps = stint.laps - stint.green_laps
    if problem.in_box:
        slow_laps = max(caution.left_s - stint.stop_s, 0.0) / caution.lap_s
    start, end = stint.kind
    in_lap = end == "box" and problem.lap_fraction + stint.laps < 1.5
    lap_kind: Kind = (start, "box" if in_lap else "flag")
    if slow_laps > 0:
        # The driver follows the field until the green, and gets new targets then.
        return caution.lap_kwh, caution.lap_s + cone_map.loss_s[lap_kind]
    laps = max(stint.green_laps, 1e-6)
    flying_kwh = (stint.green_kwh - cone_map.sets[stint.kind].extra_kwh * min(laps, 1.0)) / laps
    flying_kwh = min(max(flying_kwh, cone_map.min_kwh_per_lap), cone_map.max_kwh_per_lap)
    return (
        flying_kwh + cone_map.sets[lap_kind].extra_kwh,
        float(cone_map.flying_lap_s(flying_kwh)) + cone_map.loss_s[lap_kind],
    )
