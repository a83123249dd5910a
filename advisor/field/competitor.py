"""One car's laps and stops, from its crossings of the line.

A lap is judged against the laps that other cars ended at about the same time. What they all lost
is the track's doing, be it a caution, a slow zone or rain. What the car lost beyond that, its
*excess*, is its own, and the excess of an in-lap and its out-lap is the cost of the stop.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

SAME_TIME_S = 0.5
PACE_LAPS = 9
PACE_QUANTILE = 0.3  # traffic and slow zones only ever add time
SLOW = 1.1  # a lap in which the field takes this many times its pace is not a racing lap
CAUTION_PACE = 1.4  # a field this slow is under a caution, even one that the flag does not show
CAUTION_USE = 0.5  # of a racing lap's energy
ONE_LAP = 0.8  # the share of a stop that falls on one of its two laps, at the least
FIELD_DOUBT = 0.3  # of what the field lost: cars differ by this much in a slow lap
IN_LAP_S = 3.0  # the way in costs at least this before the line
FROM_THE_START_LAPS = 2  # a car first seen by then has not stopped yet


def quantile(values: Sequence[float], share: float = 0.5) -> float:
    """The value at this share of a short list. For so few, numpy is ten times slower."""
    return sorted(values)[int(share * len(values))]


@dataclass(slots=True)
class Lap:
    """From one crossing that was heard to the next, which is several laps after an outage."""

    laps: int  # driven by its end, whatever penalties have done to the official count
    line_s: float
    span: int = 0  # 0 for the first crossing heard
    time_s: float = 0.0
    pace_s: float = 0.0  # the car's as it began; 0 if that was not known
    flagged: bool = False  # a caution or a red flag was out during it
    field_lost_s: float = 0.0
    neighbours: int = 0  # how many laps of the field came before it
    used: float = 0.0  # energy since the first crossing heard, in racing laps

    @property
    def lost_s(self) -> float:
        """Against the car's own pace."""
        return self.time_s - self.span * self.pace_s if self.pace_s else 0.0

    @property
    def excess_s(self) -> float:
        """Lost beyond what the field lost."""
        return self.lost_s - self.field_lost_s

    @property
    def slowdown(self) -> float:
        """The field's lap time over its racing pace."""
        return 1 + max(self.field_lost_s, 0.0) / self.pace_s if self.pace_s else 1.0

    @property
    def is_racing(self) -> bool:
        """Whether the field was at racing pace."""
        return not self.flagged and self.slowdown < SLOW

    @property
    def is_caution(self) -> bool:
        """Whether the field was neutralised for much of it."""
        return self.slowdown > CAUTION_PACE or (self.flagged and not self.pace_s)

    @property
    def use(self) -> float:
        """Its energy, in racing laps."""
        slowed = (self.slowdown - 1) / (CAUTION_PACE - 1) if self.pace_s else float(self.flagged)
        return self.span * (1.0 if self.is_racing else 1 - (1 - CAUTION_USE) * min(slowed, 1.0))


@dataclass(slots=True)
class Stop:
    """A visit to the pit lane. `at` is the index of its in-lap."""

    at: int
    inferred: bool = False
    loss_s: float | None = None  # once the out-lap has ended
    entry_s: float = 0.0  # the part of that which fell before the line
    is_racing: bool = True  # and so was not made early for a caution's sake
    refills: bool = True  # a drive-through does not


@dataclass(slots=True, eq=False)
class Competitor:
    """What has been heard of one car."""

    number: str
    class_name: str = ""
    laps: list[Lap] = field(default_factory=list)
    stops: list[Stop] = field(default_factory=list)
    penalty_laps: int = 0  # driven, and not counted
    in_lane: bool = False
    has_entered: bool = False  # the lane, on the lap under way

    @property
    def count(self) -> int:
        """The official lap count."""
        return self.laps[-1].laps - self.penalty_laps if self.laps else 0

    @property
    def line_s(self) -> float:
        """When it last crossed the line."""
        return self.laps[-1].line_s if self.laps else 0.0

    @property
    def is_whole(self) -> bool:
        """Whether it has been followed from the start, so that its stops are all known."""
        return bool(self.laps) and self.laps[0].laps <= FROM_THE_START_LAPS

    @property
    def last_refill(self) -> Stop | None:
        """The stop that began this stint."""
        return next((stop for stop in reversed(self.stops) if stop.refills), None)

    def lap_of(self, stop: Stop) -> int:
        """The official number of a stop's in-lap."""
        return self.laps[stop.at].laps - self.penalty_laps

    def used(self) -> float | None:
        """Racing laps of energy used in this stint; None if its start was not seen."""
        if stop := self.last_refill:
            return self.laps[-1].used - self.laps[stop.at].used
        return self.laps[-1].used if self.is_whole else None

    def pace_s(self) -> float:
        """Its present racing lap, or 0 before it has done one."""
        pit_laps = {stop.at + after for stop in self.stops[-PACE_LAPS:] for after in (0, 1)}
        times_s: list[float] = []
        for at in range(len(self.laps) - 1, 0, -1):
            lap = self.laps[at]
            if lap.span == 1 and not lap.flagged and at not in pit_laps:
                times_s.append(lap.time_s)
                if len(times_s) == PACE_LAPS:
                    break
        return quantile(times_s, PACE_QUANTILE) if times_s else 0.0

    def cross(self, count: int, line_s: float, pace_s: float) -> Lap | None:
        """Take the latest word on its count. Returns the lap if it is new, and not a correction."""
        while self.laps and self.line_s > line_s + SAME_TIME_S:
            self.laps.pop()
        while self.stops and self.stops[-1].at >= len(self.laps):
            self.stops.pop()
        if not self.laps:
            self.penalty_laps = 0
            self.laps.append(Lap(count, line_s, used=count))
            return self.laps[0]
        time_s, lap = line_s - self.line_s, None
        if time_s > SAME_TIME_S:
            # Timing may credit laps or take them away, so the clock bounds how many were driven.
            span = min(count - self.count, round(time_s / pace_s) if pace_s else count)
            span = max(span, 1)
            lap = Lap(self.laps[-1].laps + span, line_s, span, time_s, pace_s)
            self.laps.append(lap)
        self.penalty_laps = self.laps[-1].laps - count
        return lap

    def infer_stops(self, least_s: float) -> None:
        """Take a lap with more excess than this to hold a stop. The lap before the last is judged
        again, now that the laps on both sides of it are known."""
        laps, stops, last = self.laps, self.stops, len(self.laps) - 1
        if stops and stops[-1].inferred and self._slow_lap(stops[-1]) >= last - 1:
            stops.pop()
        for at in range(max(last - 1, 1), last + 1):
            lap = laps[at]
            if lap.excess_s < ONE_LAP * least_s + FIELD_DOUBT * max(lap.field_lost_s, 0.0):
                continue
            # The box is before the line or after it, and the rest of the lane on the other side.
            after_s = laps[at + 1].excess_s if at < last else 0.0
            in_lap = at - 1 if laps[at - 1].excess_s > max(IN_LAP_S, after_s) else at
            if not stops or stops[-1].at + 1 < at:
                stops.append(Stop(in_lap, inferred=True))

    def measure_stops(self, least_s: float) -> bool:
        """Cost the stops whose laps have just been judged. Returns whether there were any."""
        laps = self.laps
        fresh = [stop for stop in self.stops[-3:] if stop.at >= len(laps) - 3]
        for stop in fresh:
            both = laps[stop.at : stop.at + 2]
            # A long charge is measured well enough, even if a caution comes out during it.
            is_clear = both[-1].is_racing or both[-1].excess_s > 3 * abs(both[-1].field_lost_s)
            stop.is_racing = both[0].is_racing and is_clear
            stop.entry_s = both[0].excess_s
            if len(both) == 2 and both[0].pace_s:
                stop.loss_s = stop.entry_s + both[1].excess_s
                stop.refills = not stop.is_racing or stop.loss_s >= least_s
        return bool(fresh)

    def _slow_lap(self, stop: Stop) -> int:
        both = range(stop.at, min(stop.at + 2, len(self.laps)))
        return max(both, key=lambda at: self.laps[at].excess_s)
