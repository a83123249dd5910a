"""Where the cars of a class will be: after a stop, and at the flag.

Each car is one row of figures, and each forecast plays the rows forward under a few hundred
draws. A car's draws are seeded by its number and never change, so no figure flickers.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import exp, sqrt
from typing import NamedTuple
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from advisor.field.messages import Rejoin, Result
from advisor.field.stints import QUANTILES, Array

DRAWS = 200
MOST_WORK = 40_000  # cars times draws times pit laps, for all the rejoins of one advice
NEVER = 1e6  # a lap or a time that the race does not reach

LAP_SCATTER = 0.008  # of a lap time
STOP_SCATTER = 0.15  # of a stop's loss
LATE_S = 15.0  # a car that is later than this to the line is in its box, or in trouble
OUT_S = 900.0  # and one that is later than this, or than three stops, has retired
STOPS_UNDER_CAUTION = 0.7  # the share of the class that takes a caution's cheap stop
WORTH_A_STOP = 0.4  # the share of a stint that a car must have used for that
LIFTING = 0.03  # the share of a stint that a driver can save, to spare a last stop

NOISE_S = 8.0  # what a car gains or loses by chance, over the root of the hours left
PACE_DOUBT = 0.35  # how far a car's mean lap to come may be off, as a share of its scatter
RETIREMENTS_AN_HOUR = 0.03
BUNCHING = 0.5  # the share of a gap that safety cars take away


class Row(NamedTuple):
    """A car as it last crossed the line."""

    laps: float
    line_s: float
    pace_s: float  # a racing lap now
    mean_pace_s: float  # over the rest of the race
    scatter_s: float  # of its racing laps, from driver to driver and from hour to hour
    loss_s: float  # of a stop
    entry_s: float  # the part of that before the line
    owed_s: float  # what a stop under way still has to cost
    stint_laps: float
    left_laps: float  # until the next stop
    charge_doubt: float  # how far its charger's speed may be off, as a share


@lru_cache(maxsize=1024)
def draws_for(number: str) -> Array:
    """One car's luck: two uniform draws, then three with heavy tails."""
    random = np.random.default_rng(crc32(number.encode(errors="replace")))
    even = [random.permutation(DRAWS) / DRAWS + 0.5 / DRAWS for _ in range(2)]
    return np.vstack([*even, random.standard_t(3, (3, DRAWS))])


@lru_cache(maxsize=32)
def _stacked_draws(numbers: tuple[str, ...]) -> Array:
    return np.stack([draws_for(number) for number in numbers])


def whole_stops(fills: Array) -> Array:
    """The stops that this many stops' worth of energy takes."""
    return np.abs(np.ceil(fills - LIFTING))


@dataclass(frozen=True, slots=True)
class Track:
    """What holds for every car at one moment."""

    now_s: float
    slow_s: float  # what the flag adds to a lap
    is_caution: bool
    is_bunching: bool
    halt_s: tuple[float, float]  # the start and end of the last time that the whole field stood
    cautions_an_hour: float


class Lineup:
    """A class at one moment. `stop_laps` holds each car's quantiles of laps to its next stop, and
    `by_energy` is the share of a stop's loss that grows with what it puts in."""

    def __init__(
        self, numbers: list[str], rows: Array, stop_laps: Array, by_energy: float, track: Track
    ) -> None:
        self._by_energy, draws = by_energy, _stacked_draws(tuple(numbers))
        self.numbers, self._track, self._draws = numbers, track, draws
        columns: list[Array] = list(rows)
        self.laps, line_s, self.pace_s, self._mean_pace_s, self._scatter_s = columns[:5]
        self.loss_s, self._entry_s, owed_s, self._stint_laps, left_laps = columns[5:10]
        self._charge_doubt = columns[10]
        self.lap_s = self.pace_s + track.slow_s
        halted_s, restart_s = track.halt_s
        began_s = np.where(line_s > halted_s - OUT_S, np.maximum(line_s, restart_s), line_s)
        late_s = track.now_s - (began_s + self.lap_s + owed_s)
        self.is_out = late_s > np.maximum(OUT_S, 3 * self.loss_s)
        # With no pit loops, all that shows a long stop under way is that the car is late.
        self.is_stopping = (late_s > LATE_S + track.slow_s / 2) & (owed_s == 0)
        wait_s = np.where(self.is_stopping, self.loss_s - late_s, -late_s)
        # The longer a car is overdue, the longer it is likely to take.
        self._next_s = track.now_s + np.maximum(wait_s, -wait_s / 2) + NEVER * self.is_out
        self._left_laps = np.where(self.is_stopping, self._stint_laps, left_laps)
        self._stop_laps = np.where(self.is_stopping[:, None], self._stint_laps[:, None], stop_laps)
        self._line_s = line_s
        self._owed_s: Array = owed_s + self.is_stopping * self.loss_s

    def rejoins(self, ours: int, pit_laps: Array, back_s: Array, doubt_s: float) -> list[Rejoin]:
        """For each pit lap, where a car is if it ends its out-lap at `back_s`."""
        count = min(max(MOST_WORK // (len(self.numbers) * len(pit_laps)), 10), DRAWS)
        more = pit_laps[:, None, None] + 1 - self.laps[:, None]  # pit laps by cars by draws
        times_s = self._crossing_s(more, count)
        times_s[:, ours] = np.inf
        our_s = back_s[:, None] + doubt_s * self._draws[ours, 2, :count]
        places = np.sort(1 + (times_s < our_s[:, None]).sum(axis=1))
        orders = np.argsort(times_s.mean(axis=2))[:, :-1]
        picked = _range_and_likeliest(places)
        if self._track.is_caution:
            # Who stops under a caution cannot be told, so no change is claimed if it is likely.
            order = np.lexsort((self._line_s, -self.laps)).tolist()
            soon = pit_laps <= self.laps[ours] + 2
            picked[soon, 1] = np.clip(order.index(ours) + 1, picked[soon, 0], picked[soon, 2])
        rejoins = []
        for (low, place, high), order in zip(picked.tolist(), orders, strict=True):
            ahead = self.numbers[order[place - 2]] if place > 1 else None
            behind = self.numbers[order[place - 1]] if place <= len(order) else None
            rejoins.append(Rejoin(place=place, range=(low, high), ahead=ahead, behind=behind))
        return rejoins

    def rejoin(self, car: int) -> Rejoin:
        """Where a car is after its usual stop, at the end of the lap now begun."""
        stint_laps, lap_s = self._stint_laps[car], self.lap_s[car]
        # A car that comes in early has less to put in.
        unused = min((self._left_laps[car] - 1) / stint_laps, 1.0) if stint_laps < NEVER else 0.0
        loss_s = self.loss_s[car] * (1 - self._by_energy * unused)
        back_s = self._next_s[car] + lap_s + loss_s * (not self.is_stopping[car])
        pit_lap = self.laps[car : car + 1] + 1
        return self.rejoins(car, pit_lap, np.array([back_s]), self.doubt_s(car))[0]

    def driving_s(self, car: int, laps: Array, fraction: float) -> Array:
        """A car's time to its crossings, from this share of the lap, with no stop."""
        slow_laps = np.minimum(laps, 2) - fraction  # as `_crossing_s` has it for the others
        return (laps - fraction) * float(self.pace_s[car]) + slow_laps * self._track.slow_s

    def doubt_s(self, car: int) -> float:
        """The scatter of a stop's cost."""
        return float(STOP_SCATTER * (self.loss_s[car] + self._track.slow_s))

    def _crossing_s(self, more: Array, count: int) -> Array:
        """When each car will have done `more` laps, with the stops that fall due on the way."""
        luck = self._draws[:, :, :count]
        picks = (luck[:, 0] * len(QUANTILES)).astype(int)
        first = np.take_along_axis(self._stop_laps, picks, axis=1)
        if self._track.is_caution:
            # A class tends to come in together, so one draw moves the chance for all of it.
            chance = 2 * STOPS_UNDER_CAUTION * draws_for("")[0, :count]
            is_worth = self._left_laps < (1 - WORTH_A_STOP) * self._stint_laps
            first = np.where(is_worth[:, None] & (luck[:, 1] < chance), 1.0, first)
        loss_s = self.loss_s[:, None] * (1 + STOP_SCATTER * luck[:, 2])
        stops = np.maximum(np.ceil((more - first) / self._stint_laps[:, None]), 0)
        lap_s = self.lap_s[:, None]
        scatter_s = LAP_SCATTER * lap_s + 0.1 * self._track.slow_s
        times_s: Array = stops * loss_s + (more == first) * self._entry_s[:, None]
        times_s += np.sqrt(np.maximum(more, 0)) * (scatter_s * luck[:, 3])
        # A flag is not counted on for more than the two laps that a stop takes.
        driving_s = (more - 1) * self.pace_s[:, None] + (more > 1) * self._track.slow_s
        past_s = self._line_s[:, None] + more * lap_s
        times_s += np.where(more > 0, self._next_s[:, None] + driving_s, past_s)
        return times_s

    def fills(self, laps: Array) -> Array:
        """How many usual stops' worth of energy each car needs, for this many more laps."""
        return np.maximum(laps - self._left_laps, 0) / self._stint_laps

    def stops_s(self, fills: Array) -> Array:
        """What those stops cost. Part of a stop's loss is paid however little it puts in."""
        by_energy = self._by_energy
        return self.loss_s * (by_energy * fills + (1 - by_energy) * whole_stops(fills))

    def due_s(self, laps: Array) -> Array:
        """All that each car has still to lose in stops, over this many more laps."""
        return self._owed_s + self.stops_s(self.fills(laps))

    def time_s(self, lap: float) -> Array:
        """When each car will complete a lap that is still far off, if the race stays green."""
        more = lap - self.laps
        return self._racing_s() + (more - 1) * self._mean_pace_s + self.stops_s(self.fills(more))

    def laps_at(self, end_s: float) -> Array:
        """Each car's laps at that time, if the race stays green."""
        pace_s = self._mean_pace_s
        free = (end_s - self._racing_s()) / pace_s + 1
        fills = self.fills(free) / (1 + self.loss_s / pace_s / self._stint_laps)
        return self.laps + free - self.stops_s(fills) / pace_s

    def _racing_s(self) -> Array:
        """Each car's next crossing, if the race went green now."""
        slow_s = np.minimum(self._next_s - self._track.now_s, self.lap_s)
        return self._next_s - slow_s * self._track.slow_s / self.lap_s

    def results(self, end_s: float) -> Array:
        """Each car's finishing time, by cars and draws, in seconds behind the favourite."""
        track, luck = self._track, self._draws
        hours = (end_s - track.now_s) / 3600
        laps = self.laps_at(end_s)
        lap_s = float(self._mean_pace_s[laps.argmax()])
        gap_s = (laps.max() - laps) * lap_s
        chance = 1.0 if track.is_bunching else 1 - exp(-track.cautions_an_hour * hours)
        # A safety car closes the gaps on the road, and may give a lapped car one lap back.
        closed_s = BUNCHING * np.minimum(gap_s, gap_s % lap_s + lap_s)
        gaps_s: Array = gap_s[:, None] - closed_s[:, None] * (draws_for("")[1] < chance)
        pace_doubt_s = PACE_DOUBT * self._scatter_s * hours * 3600 / lap_s
        stops = self.fills(laps - self.laps)
        # A long charge is won back in the stint after it, so only the rest of a stop is luck.
        stop_doubt_s = STOP_SCATTER * (1 - self._by_energy) * self.loss_s * np.sqrt(stops)
        stop_doubt_s += self._charge_doubt * self._by_energy * self.loss_s * stops
        noise_s = np.hypot(np.hypot(NOISE_S * sqrt(hours), pace_doubt_s), stop_doubt_s)
        retires = luck[:, 1] < 1 - exp(-RETIREMENTS_AN_HOUR * hours)
        gaps_s += noise_s[:, None] * luck[:, 4] + retires * (hours * 3600 * luck[:, 0])
        return gaps_s


def _range_and_likeliest(places: NDArray[np.int_]) -> NDArray[np.int_]:
    """For each row of sorted draws: the 10th percentile, the place that is most often right to
    within one, and the 90th."""
    count = places.shape[1]
    tried = places[:, np.linspace(count // 10, count - 1 - count // 10, 9).astype(int)]
    misses = np.abs(tried[:, :, None] - places[:, None, :])
    hits = 5 * (misses <= 1).sum(axis=2) + (misses == 0).sum(axis=2)
    likeliest = tried[np.arange(len(tried)), hits.argmax(axis=1)]
    return np.stack([tried[:, 0], likeliest, tried[:, -1]], axis=1)


def result_of(places: Array) -> Result:
    """A car's finishing places under each draw, summed up."""
    places = np.sort(places)
    count = len(places)
    win, podium = np.searchsorted(places, (1.5, 3.5)) / count
    return Result(
        place=round(float(places.sum()) / count, 1),
        range=(int(places[count // 10]), int(places[count - 1 - count // 10])),
        win=round(win, 3),
        podium=round(podium, 3),
    )
