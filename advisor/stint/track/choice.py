"""Which of a file's circuits, and which of its laps, is the track."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import median_high
from typing import Self

from advisor.stint.track.geometry import track_from_line
from advisor.stint.track.lap import LAP_M, ShapeError, Track
from advisor.stint.track.lap_splitting import split_laps
from advisor.stint.track.line import Line

USUAL_SHARE = 0.05  # a lap further than this from the usual length was cut short, or is two
OVERRUN_SHARE = 0.1  # of a lap: more than this beyond it is worth a word
SEVERAL_LAPS = 1.7  # times the usual length: the logger missed the line
LAPS_TRIED = 5
NAMES_SHOWN = 6
NAME_CHARACTERS = 40


@dataclass(frozen=True)
class TrackChoice:
    """What the user asked for. `circuit` is a name, or a number from 1."""

    lap: int | None = None
    circuit: str | None = None
    reverse: bool = False


@dataclass(frozen=True)
class Candidate:
    """A lap that could be the track. It is `whole` if it runs from line to line."""

    number: int
    whole: bool
    duration_s: float | None
    length_m: float
    track: Callable[[], Track]

    @classmethod
    def of(cls, line: Line, number: int, whole: bool, duration_s: float | None) -> Self:
        """The lap that a line of points drives."""
        return cls(number, whole, duration_s, line.length_m, partial(_track, line))


def choose_circuit(lines: Sequence[Line], choice: TrackChoice) -> Track:
    """The circuit that was asked for, or the longest. Open lines are pit lanes and the like."""
    circuits = [line for line in lines if line.is_loop and line.length_m >= LAP_M[0]] or lines
    line = max(circuits, key=lambda each: float(each.distance_m[-1]))
    if choice.circuit is not None:
        line = _named(circuits, choice.circuit)
    if len(circuits) == 1:
        return track_of_unmarked(line, choice)
    label = _label(circuits.index(line) + 1, line)
    try:
        track = track_of_unmarked(line, choice).named(line.name[:NAME_CHARACTERS])
    except ShapeError as error:
        raise ShapeError(f"circuit {label}: {error}, or choose another with --circuit") from error
    if choice.circuit is not None:
        return track.noting(f"took circuit {label}")
    return track.noting(
        f"took circuit {label}, the longest; choose with --circuit among {_listed(circuits)}"
    )


def track_of_unmarked(line: Line, choice: TrackChoice) -> Track:
    """The track from a line that marks no laps, though it may hold several."""
    line = line.thinned()
    (*laps, rest), from_first_point = split_laps(line)
    is_overrun = len(laps) == 1 and rest.distance_m[-1] < OVERRUN_SHARE * laps[0].length_m
    if from_first_point and (not laps or is_overrun):
        check_one_lap(choice)
        return _track(line)
    if abs(rest.distance_m[-1] / laps[-1].distance_m[-1] - 1) < USUAL_SHARE:
        laps.append(rest)
    candidates = [Candidate.of(lap, n, True, lap.duration_s) for n, lap in enumerate(laps, start=1)]
    track = choose_lap(candidates, choice)
    if from_first_point:
        return track
    return track.noting(
        "it marks no laps and starts off the circuit, so the timing line's place is a guess; "
        "cut the file to start on the line"
    )


def check_one_lap(choice: TrackChoice) -> None:
    """Refuse to take any lap but the first from a file that has only one."""
    if choice.lap not in (None, 1):
        raise ShapeError(f"it holds one lap, and no lap {choice.lap}; leave out --lap")


def choose_lap(laps: Sequence[Candidate], choice: TrackChoice) -> Track:
    """The lap that was asked for, or the fastest whole one that makes a track."""
    whole = [lap for lap in laps if lap.whole]
    if choice.lap is not None:
        # A logger may count from the start again after a stop.
        if asked := [lap for lap in (*whole, *laps) if lap.number == choice.lap]:
            return _taken(asked[0], _doubt(asked[0], whole))
        raise ShapeError(f"it has no lap {choice.lap}; give --lap one of {_numbers(laps)}")
    if not whole:
        raise ShapeError(f"none of its laps, {_numbers(laps)}, is whole; log one from line to line")
    usual = _of_usual_length(whole)
    is_timed = all(lap.duration_s for lap in usual)
    reason = (
        f", the {'fastest' if is_timed else 'first'} of the whole laps ({_numbers(usual)}); "
        "choose another with --lap"
        if len(usual) > 1
        else ", the only whole one"
    )
    faults: list[ShapeError] = []
    for lap in sorted(usual, key=lambda lap: (is_timed and lap.duration_s) or 0.0)[:LAPS_TRIED]:
        try:
            return _taken(lap, reason).noting(*(f"passed over {fault}" for fault in faults))
        except ShapeError as error:
            faults.append(error)
    raise faults[0]


def _doubt(lap: Candidate, whole: Sequence[Candidate]) -> str:
    if not lap.whole:
        return ", which is not from line to line"
    shortest = min(_of_usual_length(whole), key=lambda each: each.length_m)
    if lap.length_m > SEVERAL_LAPS * shortest.length_m:
        return f", which may be several, as lap {shortest.number} is {shortest.length_m:,.0f} m"
    return ""


def _of_usual_length(laps: Sequence[Candidate]) -> Sequence[Candidate]:
    """Those of the length that most have, if most agree on one."""
    usual_m = median_high(lap.length_m for lap in laps)
    usual = [lap for lap in laps if abs(lap.length_m - usual_m) <= USUAL_SHARE * usual_m]
    return usual if 2 * len(usual) > len(laps) else laps


def _track(line: Line) -> Track:
    return track_from_line(line).noting(*line.warnings)


def _taken(lap: Candidate, reason: str) -> Track:
    try:
        track = lap.track()
    except ShapeError as error:
        raise ShapeError(f"lap {lap.number}: {error}") from error
    took = f" in {lap.duration_s:.3f} s" if lap.duration_s else ""
    note = f"took lap {lap.number} ({track.length_m:,.0f} m{took}){reason}"
    return replace(track.named(f"lap {lap.number}").noting(note), lap=lap.number)


def _named(circuits: Sequence[Line], asked: str) -> Line:
    wanted = asked.strip().casefold()
    for matches in (
        [line for line in circuits if line.name.casefold() == wanted],
        [line for number, line in enumerate(circuits, start=1) if str(number) == wanted],
        [line for line in circuits if wanted in line.name.casefold()],
    ):
        if len(matches) == 1:
            return matches[0]
    raise ShapeError(f"--circuit {asked!r:.40} is not just one of {_listed(circuits)}; name one")


def _label(number: int, line: Line) -> str:
    name = f' "{line.name[:NAME_CHARACTERS]}"' if line.name else ""
    return f"{number}{name} ({line.length_m:,.0f} m)"


def _listed(circuits: Sequence[Line]) -> str:
    shown = ", ".join(_label(n, line) for n, line in enumerate(circuits[:NAMES_SHOWN], start=1))
    hidden = len(circuits) - NAMES_SHOWN
    return f"{shown} and {hidden} more" if hidden > 0 else shown


def _numbers(laps: Sequence[Candidate]) -> str:
    numbers = sorted({lap.number for lap in laps})
    if len(numbers) > NAMES_SHOWN:
        return f"{numbers[0]} to {numbers[-1]}"
    return ", ".join(map(str, numbers))
