"""Where the tracker writes the race down as it goes. `record.Record` is a copy to hand out.

Its times are on the steady clock, which a correction of the race clock does not move.
"""

from dataclasses import dataclass, replace
from statistics import median_low
from typing import TypeVar

from advisor.race.record import FlagPeriod, Lap, Record, Stop
from advisor.race.state import LapDone
from advisor.telemetry.reading import Flag

Entry = TypeVar("Entry", Lap, Stop, FlagPeriod)


@dataclass(slots=True)
class Logbook:
    """The laps, stops and flags so far."""

    start_s: float
    start_soe: float
    laps: tuple[Lap, ...] = ()
    stops: tuple[Stop, ...] = ()
    stops_before: int | None = 0
    flags: tuple[FlagPeriod, ...] = ()
    finish: tuple[int, float] | None = None  # the laps and the time at which the race ended

    @property
    def stops_done(self) -> int | None:
        """The count of finished stops, or None when it is unknown."""
        return None if self.stops_before is None else self.stops_before + len(self.stops)

    def cross(self, number: int, line_s: float, soe: float, is_estimate: bool = False) -> None:
        """Write down the end of this lap. Any before it that were not seen share the time."""
        self.laps = tuple(lap for lap in self.laps if lap.number < number)
        if self.laps or not self.start_s:
            last = self.laps[-1] if self.laps else Lap(number=0, end_s=0.0, soe=self.start_soe)
            lap_s = (line_s - last.end_s) / (number - last.number)
            lap_soe = (last.soe - soe) / (number - last.number)
            self.laps += tuple(
                Lap(
                    number=number - back,
                    end_s=line_s - back * lap_s,
                    soe=soe + back * lap_soe,
                    lap_s=lap_s,
                    is_estimate=is_estimate or back > 0,
                )
                for back in reversed(range(number - last.number))
            )
        else:
            self.laps = (Lap(number=number, end_s=line_s, soe=soe, is_estimate=is_estimate),)

    def meter(self, done: LapDone) -> None:
        """Add the energy that a lap was measured to use."""
        if self.laps and done.called_kwh is None:
            self.laps = tuple(
                replace(lap, used_kwh=done.used_kwh) if lap.number == done.lap else lap
                for lap in self.laps
            )

    def renumber(self, laps: int) -> None:
        """The lap count has been corrected to this. Laps beyond it never were."""
        self.laps = tuple(lap for lap in self.laps if lap.number <= laps)
        self.stops = tuple(
            replace(stop, after_lap=laps) if stop.after_lap > laps else stop for stop in self.stops
        )

    def show(self, flag: Flag, since_s: float) -> None:
        """The flag is now this one."""
        if self.flags and (last := self.flags[-1]).end_s is None:
            if last.flag == flag:
                return
            self.flags = (*self.flags[:-1], replace(last, end_s=max(since_s, last.start_s)))
        if flag != "green":
            self.flags += (FlagPeriod(flag, since_s),)

    def recount(self, done: int | None, time_s: float) -> None:
        """Make the stops add up to a count that the feed or the engineer gave."""
        if done is None or self.stops_before is None:
            self.stops_before = None if done is None else max(done - len(self.stops), 0)
        while done is not None and (count := self.stops_done) is not None and count != done:
            if count < done:
                self._add_unseen_stop(time_s)
            elif self.stops_before and not any(stop.is_estimate for stop in self.stops):
                self.stops_before -= 1
            else:
                weakest = min(self.stops, key=_support)
                self.stops = tuple(stop for stop in self.stops if stop is not weakest)

    def _add_unseen_stop(self, time_s: float) -> None:
        """It goes into the longest lap that no stop explains, or else before the record."""
        near = {stop.after_lap + side for stop in self.stops for side in (0, 1)}
        timed = [(lap.lap_s, lap) for lap in self.laps if lap.lap_s]
        usual_s = median_low([lap_s for lap_s, _ in timed] or [0.0])
        spare = [(lap_s - usual_s, lap) for lap_s, lap in timed if lap.number not in near]
        spare_s, lap = max(spare, key=lambda pair: pair[0], default=(0.0, None))
        if lap is None or (self.start_s and spare_s < usual_s / 10):
            self.stops_before = (self.stops_before or 0) + 1
            return
        arrived_s = lap.end_s - spare_s - usual_s
        before = next((each for each in self.laps if each.number == lap.number - 1), lap)
        stop = Stop(
            after_lap=max(lap.number - 1, 1),
            arrived_s=arrived_s,
            left_s=min(arrived_s + max(spare_s, 0.0), time_s),
            arrival_soe=before.soe,
            left_soe=max(before.soe, lap.soe),
            is_estimate=True,
        )
        self.stops = tuple(sorted((*self.stops, stop), key=lambda each: each.arrived_s))

    def copy(self, time_s: float, shift_s: float) -> Record:
        """The record until now, or until the finish. The race clock is `shift_s` ahead."""
        last_lap, end_s = self.finish or (None, time_s)
        laps = self.laps if last_lap is None else [x for x in self.laps if x.number <= last_lap]
        stops = [stop for stop in self.stops if self.finish is None or stop.left_s <= end_s]
        return Record(
            time_s=end_s + shift_s,
            start_s=self.start_s and self.start_s + shift_s,
            start_soe=self.start_soe,
            is_finished=self.finish is not None,
            laps=shifted(tuple(laps), shift_s),
            stops=shifted(tuple(stops), shift_s),
            stops_before=self.stops_before,
            flags=shifted(tuple(each for each in self.flags if each.start_s <= end_s), shift_s),
        )

    def adopt(self, record: Record, shift_s: float) -> None:
        """Take another's record in place of this one. What has happened since it was made stays."""
        until_s = record.time_s - shift_s
        last_lap = record.laps[-1].number if record.laps else 0
        last_stop = record.stops[-1].after_lap if record.stops else -1
        later = [lap for lap in self.laps if lap.end_s > until_s and lap.number > last_lap]
        stops = [x for x in self.stops if x.left_s > until_s and x.after_lap > last_stop]
        flags = [period for period in self.flags if period.start_s > until_s]
        ended_s = next((x.end_s for x in self.flags if x.end_s and x.end_s > until_s), None)
        self.start_s, self.start_soe = record.start_s and record.start_s - shift_s, record.start_soe
        self.laps = (*shifted(record.laps, -shift_s), *later)
        self.stops = (*shifted(record.stops, -shift_s), *stops)
        self.stops_before, self.flags = record.stops_before, shifted(record.flags, -shift_s)
        if ended_s is not None:
            self.show("green", ended_s)
        self.flags += tuple(flags)
        self.finish = (last_lap, until_s) if record.is_finished else None


def shifted(entries: tuple[Entry, ...], by_s: float) -> tuple[Entry, ...]:
    """The same entries on a clock that is so far ahead."""
    if not by_s:
        return entries

    def times(entry: Entry) -> dict[str, float]:
        names = ("start_s", "end_s", "arrived_s", "left_s")
        held = {name: getattr(entry, name, None) for name in names}
        return {name: time_s + by_s for name, time_s in held.items() if time_s is not None}

    return tuple(replace(entry, **times(entry)) for entry in entries)  # type: ignore[arg-type]


def _support(stop: Stop) -> tuple[bool, float]:
    """How well a stop is borne out: first by being seen, then by its charge."""
    return not stop.is_estimate, stop.left_soe - stop.arrival_soe
