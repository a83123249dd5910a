"""The laps in a line that marks none, found from where it runs over itself."""

from itertools import pairwise

import numpy as np

from advisor.stint.track.lap import LAP_M
from advisor.stint.track.line import Line

# Two passes of one place may be this far apart: a few metres, more on a longer lap, to a limit.
LEAST_REACH_M, REACH_SHARE, MOST_REACH_M = 3.0, 0.01, 30.0
SLIP_SHARE = 0.02  # two laps' distances from a gate may differ by this much
HEADING_OVER_M = 5.0
COMPARED = np.linspace(0.0, 1.0, 16)
GATES = 20  # tried beside the first point, which may be in the paddock


def split_laps(line: Line) -> tuple[list[Line], bool]:
    """The stretches from one pass of a gate to the next, or on to the line's end.

    The gate is the first point unless another is passed more often; the flag says whether it is.
    """
    tried_m = np.geomspace(LAP_M[0], max(line.distance_m[-1], LAP_M[0]), GATES, endpoint=False)
    gates = np.searchsorted(line.distance_m[:-1], [0.0, *tried_m]).tolist()
    passes = max((_passes(line, gate) for gate in dict.fromkeys(gates)), key=len)
    laps = [line[first:last] for first, last in pairwise([*passes, len(line.points_m)])]
    return laps, passes[0] == 0


def first_lap(line: Line) -> Line:
    """The line without any points from where it passes its start again."""
    _, *again = _passes(line, 0)
    return line[: again[0]] if again else line


def _passes(line: Line, gate: int) -> list[int]:
    """The gate, and the first point after each later pass of it."""
    ahead = line.at(line.distance_m[[gate]] + HEADING_OVER_M)[0] - line.plan_m[gate]
    # The real part is how far each point is beyond the gate, and the imaginary how far beside it.
    seen = (line.plan_m - line.plan_m[gate]) * np.exp(-1j * np.angle(ahead))
    passes = [gate]
    for after in np.flatnonzero((seen.real[:-1] < 0) & (seen.real[1:] >= 0)) + 1:
        past = seen[after].real / (seen[after] - seen[after - 1]).real
        step_m = line.distance_m[after] - line.distance_m[after - 1]
        beside_m = abs(seen[after].imag - past * (seen[after] - seen[after - 1]).imag)
        at_m = line.distance_m[after] - past * step_m
        lap_m = at_m - line.distance_m[passes[-1]]
        reach_m = min(LEAST_REACH_M + REACH_SHARE * lap_m, MOST_REACH_M)
        if lap_m < LAP_M[0] or beside_m > reach_m:
            continue
        if _runs_alike(line, line.distance_m[gate], at_m, lap_m / 2, reach_m):
            passes.append(int(after))
    return passes


def _runs_alike(line: Line, first_m: float, again_m: float, span_m: float, reach_m: float) -> bool:
    """Whether the line goes on the same way from both places, as a neighbouring lane does not."""
    onward_m = COMPARED * min(span_m, line.distance_m[-1] - again_m)
    apart_m = np.abs(line.at(first_m + onward_m) - line.at(again_m + onward_m))
    return bool(np.median(apart_m - SLIP_SHARE * onward_m) <= reach_m)
