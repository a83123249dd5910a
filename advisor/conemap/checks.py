"""What the planner takes for granted of a map: convex, and finite and positive over its range."""

from itertools import pairwise

import numpy as np

from advisor.conemap.cones import Array, Cone, ConeMap, Kind, LapHeat
from advisor.conemap.profile import LapProfile

ROUNDING = 1e-9  # as a share of Q's largest entry
LENGTHS_TRIED, ENERGIES_TRIED = 64, 33


def find_fault(cone_map: ConeMap) -> str | None:
    """The first thing wrong with the map, in words."""
    if cone_map.min_kwh_per_lap >= cone_map.max_kwh_per_lap:
        return "min_kwh_per_lap is not below max_kwh_per_lap"
    for kind in cone_map.sets:
        if fault := _set_fault(cone_map, kind):
            return f"{kind[0]} to {kind[1]}: {fault}"
    return _heat_fault(cone_map.lap_heat or ()) or _profiles_fault(cone_map.profiles)


def is_lap_curve(cone_map: ConeMap) -> bool:
    """Whether every stint is a run of like laps, plus what its start and end add.

    The flying cones then have no constant terms, and other kinds differ from them only in those.
    """
    flying = cone_map.sets["flying", "flag"].cones
    if any(cone.p[0] or cone.d[0] or cone.q[0].any() for cone in flying):
        return False
    return all(
        len(each.cones) == len(flying) and all(map(_grow_alike, each.cones, flying))
        for each in cone_map.sets.values()
    )


def _grow_alike(one: Cone, other: Cone) -> bool:
    pairs = ((one.p[1:], other.p[1:]), (one.d[1:], other.d[1:]), (one.q[1:, 1:], other.q[1:, 1:]))
    return all(np.allclose(a, b, rtol=ROUNDING, atol=0.0) for a, b in pairs)


def _heat_fault(lap_heat: LapHeat) -> str | None:
    if any(heat_kwh >= used_kwh for used_kwh, heat_kwh in lap_heat):
        return "lap_heat has a lap that makes more heat than it uses energy"
    if any(before[0] >= after[0] for before, after in pairwise(lap_heat)):
        return "lap_heat is not in order of rising energy"
    return None


def _profiles_fault(profiles: tuple[LapProfile, ...]) -> str | None:
    if any(before.lap_kwh >= after.lap_kwh for before, after in pairwise(profiles)):
        return "profiles is not in order of rising energy"
    shapes = {
        (len(lap.energy), len(lap.time), lap.cues and len(lap.cues.lifts)) for lap in profiles
    }
    if len(shapes) > 1:
        return "profiles differ in their number of points or of lifts"
    for lap in profiles:
        if [*lap.energy[[0, -1]], *lap.time[[0, -1]]] != [0, 1, 0, 1]:
            return "a profile does not run from none of its lap to all of it"
        places = np.ravel(lap.cues.lifts if lap.cues else [])
        if (np.diff(lap.time) <= 0).any() or (np.diff(places) < 0).any():
            return "a profile's times or lifts are out of order"
    return None


def _set_fault(cone_map: ConeMap, kind: Kind) -> str | None:
    laps = np.unique(np.geomspace(1, cone_map.max_laps, LENGTHS_TRIED).round())
    energy_kwh = np.linspace(*cone_map.energy_range_kwh(kind, laps), ENERGIES_TRIED)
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
