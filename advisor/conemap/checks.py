"""What the planner takes for granted of a map: convex, and finite and positive over its range."""

import numpy as np

from advisor.conemap.cones import Array, Cone, ConeMap, Kind

ROUNDING = 1e-9  # as a share of Q's largest entry


def find_fault(cone_map: ConeMap) -> str | None:
    """The first thing wrong with the map, in words."""
    if cone_map.min_kwh_per_lap >= cone_map.max_kwh_per_lap:
        return "min_kwh_per_lap is not below max_kwh_per_lap"
    for kind in cone_map.sets:
        if fault := _set_fault(cone_map, kind):
            return f"{kind[0]} to {kind[1]}: {fault}"
    return None


def _set_fault(cone_map: ConeMap, kind: Kind) -> str | None:
    laps = np.arange(1.0, cone_map.max_laps + 1)
    energy_kwh = np.linspace(*cone_map.energy_range_kwh(kind, laps), 33)
    if energy_kwh[0, 0] <= 0:
        return "extra_kwh leaves one lap needing no energy"
    y = np.stack(np.broadcast_arrays(1.0, energy_kwh, laps), axis=-1)
    for number, cone in enumerate(cone_map.sets[kind].cones, start=1):
        if fault := _cone_fault(cone, y):
            return f"cone {number}: {fault}"
    with np.errstate(over="ignore"):
        time_s = cone_map.sets[kind].bounds_s(1.0, energy_kwh, laps).max(axis=0)
    if not np.all(np.isfinite(time_s) & (time_s > 0)):
        return "some stints in its range do not take a positive time"
    return None


def _cone_fault(cone: Cone, y: Array) -> str | None:
    slack = ROUNDING * np.abs(cone.q).max()
    if np.abs(cone.q - cone.q.T).max() > slack:
        return "q is not symmetric"
    if (least := np.linalg.eigvalsh(cone.q)[0]) < -slack:
        return f"q is not positive semidefinite (it has an eigenvalue of {least:.3g})"
    if (y @ cone.d).min() <= 0:
        return "d·y is not positive over the whole range"
    return None
