"""How near maps and stints come to real laps, to other solves and to another implementation.

No figure here depends on the machine's speed. `--quick` leaves out the sweep of built maps.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from advisor.conemap import Array, ConeMap
from advisor.conemap.cones import KINDS, Kind
from advisor.stint.building.builder import Check, build_map
from advisor.stint.building.jobs import CarOnTrack, open_pool
from advisor.stint.car.spec import read_car
from advisor.stint.fitting.fit import FitOptions, fit_laps
from advisor.stint.fitting.samples import read_samples
from advisor.stint.fitting.stints import StintTimes
from advisor.stint.solving.course import StintSpec
from advisor.stint.solving.optimiser import Optimiser
from advisor.stint.track.circuit import read_track
from benchmarks.report import cli, table
from benchmarks.stint import CAR, ROOT, SHARED, TRACKS

REAL_LAPS = SHARED / "loggers/eco_car_laps.csv"
REFERENCE = ROOT / "maps/zandvoort_stints.csv"
STEPS_M = (2, 4, 8, 16)
STEPPED = StintSpec(15, 38)

# Laps, and a place in the map's range of energy: 0 is the least, 1 the most.
_SHORT = [(1, place) for place in (0.03, 0.15, 0.3, 0.5, 1.0)] + [(2, 0.0), (3, 0.1), (5, 0.45)]
_LONG = [(20, 0.0), (20, 0.5), (20, 1.0), (12, 0.2), (8, 0.75)]


def held_out_s(laps: StintTimes, held: NDArray[np.bool_]) -> Array:
    """The errors on the `held` laps of a map fitted to the others, and of their median time."""
    cone_map = fit_laps(laps.energy_kwh[~held], laps.stint_s[~held], FitOptions()).cone_map
    energy_kwh = laps.energy_kwh[held].clip(cone_map.min_kwh_per_lap, cone_map.max_kwh_per_lap)
    guesses_s = np.broadcast_arrays(
        cone_map.flying_lap_s(energy_kwh), np.median(laps.stint_s[~held])
    )
    return np.column_stack(guesses_s) - laps.stint_s[held, None]


def real_laps() -> Iterator[list[object]]:
    laps = read_samples(REAL_LAPS).stints
    numbers = np.arange(1, len(laps) + 1)
    in_turn_s = np.vstack([held_out_s(laps, numbers == number) for number in numbers])
    half = len(laps) // 2 + 1
    for name, errors_s in {
        "Each lap in turn": in_turn_s,
        "The same, not counting lap 1": in_turn_s[1:],
        f"Laps {half + 1} to {len(laps)} together": held_out_s(laps, numbers > half),
    }.items():
        rmse_s, plain_s = np.sqrt(np.mean(errors_s**2, axis=0))
        figures = (f"{each:.1f}" for each in (np.abs(errors_s[:, 0]).max(), plain_s))
        yield [name, f"{rmse_s:.1f} ({rmse_s / laps.stint_s.mean():.1%})", *figures]


def against_reference() -> Iterator[list[object]]:
    optimiser, stints = (
        Optimiser(read_car(CAR), read_track(TRACKS[0])),
        read_samples(REFERENCE).stints,
    )
    for laps, energy_kwh, other_s in zip(
        stints.laps, stints.energy_kwh, stints.stint_s, strict=True
    ):
        ours_s = optimiser.solve(StintSpec(int(laps), energy_kwh)).stint_s
        off = f"{ours_s / other_s - 1:+.2%}"
        yield [f"{laps:g}", f"{energy_kwh:g}", f"{ours_s:.2f}", other_s, off]


def steps() -> Iterator[list[object]]:
    car, track = read_car(CAR), read_track(TRACKS[0])
    times_s = [Optimiser(car, track, step_m).solve(STEPPED).stint_s for step_m in STEPS_M]
    for step_m, time_s in zip(STEPS_M, times_s, strict=True):
        yield [step_m, f"{time_s:.2f}", f"{time_s / times_s[0] - 1:+.3%}"]


def sweep(track: Path) -> Iterator[list[object]]:
    setup = CarOnTrack(read_car(CAR), read_track(track))
    with open_pool(lambda *_: None) as pool:
        cone_map = build_map(setup, pool).cone_map
        for kind in KINDS:
            stints = [_placed(cone_map, kind, *each) for each in _LONG + _SHORT]
            results = setup.solve(pool, "", stints)
            checks = [Check.of(cone_map, each.course.stint, each.stint_s) for each in results]
            worst_s = max(abs(check.error_s) for check in checks)
            share = max(abs(check.error_s) / check.allowed_s for check in checks)
            yield [track.stem, " to ".join(kind), f"{worst_s:.2f}", f"{share:.0%}"]


def _placed(cone_map: ConeMap, kind: Kind, laps: int, place: float) -> StintSpec:
    lap_kwh = cone_map.min_kwh_per_lap ** (1 - place) * cone_map.max_kwh_per_lap**place
    return StintSpec(laps, laps * lap_kwh + cone_map.sets[kind].extra_kwh, *kind)


def main(quick: bool = False) -> None:
    if SHARED.is_dir():
        table(
            "A real eco car's laps that were left out of the fit",
            ["left out", "RMSE, s", "worst, s", "RMSE of the median lap time, s"],
            real_laps(),
        )
        table(
            "Zandvoort stints against a separate implementation of the model",
            ["laps", "kWh", "ours, s", "reference, s", "difference"],
            against_reference(),
        )
    table(
        f"{STEPPED.laps} laps of {TRACKS[0].stem} on {STEPPED.energy_kwh:g} kWh, by the step",
        ["step, m", "stint, s", "against the shortest step"],
        steps(),
    )
    if not quick:
        table(
            f"Built maps against {len(_LONG + _SHORT)} solves of each kind, over the whole range",
            ["track", "stint", "worst error, s", "worst share of 1 s or 0.15%"],
            (row for track in TRACKS for row in sweep(track)),
        )


if __name__ == "__main__":
    cli(main)
