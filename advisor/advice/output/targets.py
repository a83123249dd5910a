"""Energy and time for the lap being driven."""

from advisor.conemap.cones import Kind
from advisor.model.limits import flying_kwh
from advisor.model.plan import Plan
from advisor.rules.bounds import cruise


def lap_targets(plan: Plan, least_kwh: float, overshoot: float) -> tuple[float, float]:
    """(kWh, seconds) for the whole lap, at the rate that the plan wants for what is left of it.
    In the box, for the out-lap.

    A plan counts on no less than the driver has been using. If that runs the car short, the
    target asks for the difference, down to `least_kwh`, which the car can lap on."""
    problem, field = plan.problem, plan.problem.slow_field
    number = int(problem.in_box)
    stint, limits = plan.stints[number], problem.stint(number)
    cone_map = limits.cone_map
    start, end = stint.kind
    is_in_lap = end == "box" and round(problem.lap_fraction + stint.laps) <= 1
    lap_kind: Kind = (start, "box" if is_in_lap else "flag")
    if field.left_s > max(stint.stop_s, 0.0):
        # The driver follows the field until the green, and gets new targets then.
        # If the flag is stuck, the driver keeps to this, and it must not chase what was used.
        lap_kwh = min(field.spells[0].lap_kwh, cruise(problem).lap_kwh / overshoot)
        return lap_kwh, field.spells[0].lap_s + cone_map.loss_s[lap_kind]
    lap_kwh = float(flying_kwh(cone_map, stint.kind, stint.green_laps, stint.green_kwh))
    lap_kwh = min(max(lap_kwh, cone_map.min_kwh_per_lap), cone_map.max_kwh_per_lap)
    if stint.end_kwh < 0 < stint.green_laps:
        lap_kwh = max(lap_kwh + stint.end_kwh / stint.green_laps, min(least_kwh, lap_kwh))
    wear_s = limits.wear_s_per_lap * int(problem.tyre_laps)
    return (
        lap_kwh + cone_map.sets[lap_kind].extra_kwh,
        float(cone_map.flying_lap_s(lap_kwh)) + cone_map.loss_s[lap_kind] + wear_s,
    )
