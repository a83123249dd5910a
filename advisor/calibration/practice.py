"""What was driven in practice: flying laps, and visits to the pit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from advisor.calibration.outing import Outing
from advisor.calibration.series import Series
from advisor.conemap import ConeMap
from advisor.conemap.cones import Kind

LEAST_CHARGE = 0.025  # of the battery: a smaller rise may be regeneration, or a rebound
FLICKER_S = 5  # `in_pit` may drop out for this long within one visit
NEAR_SHARE = 0.05  # of a lap: the readings that are averaged for the energy at one moment
LEAST_NEAR_S = 3.0
STILL_LAPS = 0.001  # a standing car's place wanders by no more than this
RACING_FLAGS = {"green", "chequered"}
PIT_LAPS: tuple[Kind, Kind] = (("flying", "box"), ("box", "flag"))


@dataclass(frozen=True, kw_only=True)
class PracticeLap:
    """One lap from line to line."""

    log: str
    number: int
    start_s: float
    end_s: float
    tick_s: float  # its time may be out by this much
    used_kwh: float  # net of any charge
    driver: str | None
    tyre_laps: int  # since the last visit to the pit
    green: bool
    pit_s: float = 0.0  # taken off its time, to make a flying lap of it

    @property
    def lap_s(self) -> float:
        return self.end_s - self.start_s - self.pit_s

    @property
    def tick(self) -> float:
        """`tick_s`, as a share of the lap."""
        return self.tick_s / self.lap_s


@dataclass(frozen=True, eq=False, kw_only=True)
class PitVisit:
    """One visit to the pit. A time is None where the log does not show it."""

    start_s: float
    end_s: float
    from_soe: float
    to_soe: float
    soe: Series
    battery_c: Series
    stood_s: float | None
    plugged_s: float | None
    is_timed: bool  # the log has readings from within it, and not only from the line
    laps: tuple[PracticeLap, ...] = ()  # all that it slowed, if they were seen whole

    @property
    def is_charge(self) -> bool:
        return self.to_soe - self.from_soe >= LEAST_CHARGE

    def laps_as_flying(self, cone_map: ConeMap) -> Iterator[PracticeLap]:
        """The visit's in-lap and out-lap, less the time standing and this map's pit loss."""
        if self.stood_s is None or len(self.laps) != len(PIT_LAPS):
            return
        for lap, kind in zip(self.laps, PIT_LAPS, strict=True):
            within_s = max(min(lap.end_s, self.end_s) - max(lap.start_s, self.start_s), 0.0)
            stood_s = self.stood_s * within_s / (self.end_s - self.start_s)
            used_kwh = lap.used_kwh - cone_map.sets[kind].extra_kwh
            flying = replace(lap, used_kwh=used_kwh, pit_s=stood_s + cone_map.loss_s[kind])
            if flying.lap_s > 0:
                yield flying


@dataclass(frozen=True, eq=False)
class Practice:
    """One outing's laps and visits. `flying` are the whole laps that no visit touched."""

    outing: Outing
    flying: tuple[PracticeLap, ...]
    visits: tuple[PitVisit, ...]

    @classmethod
    def of(cls, outing: Outing, capacity_kwh: float) -> Self:
        """Find an outing's laps and visits in its readings."""
        if not len(outing.soe):
            return cls(outing, (), ())
        laps_s = np.diff(outing.lines_s)
        near_s = max(NEAR_SHARE * float(np.median(laps_s)) if len(laps_s) else 0.0, LEAST_NEAR_S)
        visits = [_visit(outing, *span, near_s) for span in _pit_spans(outing)]
        slowed = [_slowed_laps(outing, visit) for visit in visits]
        laps = dict(_whole_laps(outing, capacity_kwh, near_s, slowed))
        every_slowed = [index for indices in slowed for index in indices]
        for place, indices in enumerate(slowed):
            if all(index in laps and every_slowed.count(index) == 1 for index in indices):
                own = [laps[index] for index in indices]
                visits[place] = _with_laps(visits[place], own, outing.soe, capacity_kwh, near_s)
        flying = tuple(lap for index, lap in laps.items() if index not in every_slowed)
        return cls(outing, flying, tuple(visits))

    @property
    def has_laps(self) -> bool:
        """Whether the car crossed the line. A log of a charge alone has no laps."""
        return len(self.outing.lines_s) > 0

    @property
    def charges(self) -> list[PitVisit]:
        """The visits at which the battery gained energy."""
        return [visit for visit in self.visits if visit.is_charge]


def _whole_laps(
    outing: Outing, capacity_kwh: float, near_s: float, slowed: Sequence[range]
) -> Iterator[tuple[int, PracticeLap]]:
    """Each whole lap, with the index of the line at which it began."""
    lines_s = outing.lines_s.tolist()
    soes = [outing.soe.at(line_s, near_s, near_s) for line_s in lines_s]
    out_laps = [-1, *(indices[-1] for indices in slowed)]
    for index in filter(outing.is_whole, range(len(lines_s))):
        start_s, end_s = lines_s[index : index + 2]
        lap = PracticeLap(
            log=outing.log,
            number=outing.counts[index + 2],
            start_s=start_s,
            end_s=end_s,
            tick_s=outing.tick_s,
            used_kwh=(soes[index] - soes[index + 1]) * capacity_kwh,
            driver=outing.driver_at(end_s),
            tyre_laps=index - max(out for out in out_laps if out <= index),
            green=RACING_FLAGS.issuperset(outing.flag.during(start_s, end_s)),
        )
        if end_s > start_s:
            yield index, lap


def _pit_spans(outing: Outing) -> list[tuple[float, float]]:
    """When the car was in the pit: by `in_pit`, or else by the energy."""
    spans: list[tuple[float, float]] = []
    for start_s, end_s in outing.in_pit.spans(outing.end_s):
        if spans and start_s - spans[-1][1] < FLICKER_S:
            spans[-1] = (spans[-1][0], end_s)
        else:
            spans.append((start_s, end_s))
    return spans or [span for span in _rises(outing.soe) if _took_time(outing, *span)]


def _rises(soe: Series) -> Iterator[tuple[float, float]]:
    """The time from each trough of the energy to the next peak."""
    least = max(LEAST_CHARGE, 10 * soe.noise)
    values = soe.values.tolist()
    trough = peak = 0
    for index, value in enumerate(values):
        has_risen = values[peak] - values[trough] >= least
        if has_risen and value < values[peak] - least:
            yield float(soe.times_s[trough]), float(soe.times_s[peak])
            trough = peak = index
        elif not has_risen and value <= values[trough]:
            trough = peak = index
        elif value > values[peak]:
            peak = index
    if values[peak] - values[trough] >= least:
        yield float(soe.times_s[trough]), float(soe.times_s[peak])


def _took_time(outing: Outing, start_s: float, end_s: float) -> bool:
    """Whether a rise in energy cost time. One in a lap of the usual length is the gauge's."""
    after = int(outing.lines_s.searchsorted((start_s + end_s) / 2))
    if not 0 < after < len(outing.lines_s):
        return True
    laps_s = np.diff(outing.lines_s)
    return bool(laps_s[after - 1] > (1 + NEAR_SHARE) * np.median(laps_s[max(after - 4, 0) :][:7]))


def _visit(outing: Outing, start_s: float, end_s: float, near_s: float) -> PitVisit:
    soe = outing.soe.between(start_s, end_s)
    is_timed = end_s not in outing.lines_s or len(soe) > 2
    is_whole = outing.soe.times_s[0] < start_s and end_s < outing.end_s
    is_signalled = any(outing.in_pit.states)
    plugged_s = sum(
        max(min(to_s, end_s) - max(from_s, start_s), 0.0)
        for from_s, to_s in outing.charging.spans(outing.end_s)
    )
    return PitVisit(
        start_s=start_s,
        end_s=end_s,
        from_soe=outing.soe.at(start_s, near_s, 0),
        to_soe=outing.soe.at(end_s, 0, near_s),
        soe=soe,
        battery_c=outing.battery_c.between(start_s, end_s),
        stood_s=_stood_s(outing, start_s, end_s)
        if is_timed and is_whole and is_signalled
        else None,
        plugged_s=plugged_s if is_timed and plugged_s else None,
        is_timed=is_timed,
    )


def _stood_s(outing: Outing, start_s: float, end_s: float) -> float:
    """How long the car stood. `in_pit` may span the lane, so rolling is taken off if it shows."""
    place = outing.lap_fraction.between(start_s, end_s)
    if place.step_s > FLICKER_S or np.ptp(place.values) == 0:
        return end_s - start_s
    box = np.quantile(place.values, 0.5, method="nearest")
    away = np.abs((place.values - box + 0.5) % 1 - 0.5)
    in_box_s = place.times_s[away <= max(STILL_LAPS, 3 * place.noise)]
    return min(float(np.ptp(in_box_s)) + place.step_s, end_s - start_s)


def _slowed_laps(outing: Outing, visit: PitVisit) -> range:
    """The in-lap and the out-lap, wherever the line lies along the lane."""
    lines_s = outing.lines_s
    if not len(lines_s):
        return range(-1, 0)
    if not visit.is_timed:
        # The stop may have been at either end of the lap that holds it.
        holding = int(lines_s.searchsorted(visit.end_s)) - 1
        return range(holding - 1, holding + 2)
    # The lane's line is within the visit, or else is the one nearest to it.
    gaps_s = np.maximum(visit.start_s - lines_s, lines_s - visit.end_s)
    first = int(lines_s.searchsorted(visit.start_s)) - 1
    last = int(lines_s.searchsorted(visit.end_s)) - 1
    nearest = int(gaps_s.argmin())
    if first < 0 or last == len(lines_s) - 1:
        usual_s = np.median(np.diff(lines_s)) if len(lines_s) > 1 else 0.0
        if gaps_s[nearest] > usual_s / 2:
            return range(first, last + 1)
    return range(min(first, nearest - 1), max(last, nearest) + 1)


def _with_laps(
    visit: PitVisit, laps: list[PracticeLap], soe: Series, capacity_kwh: float, near_s: float
) -> PitVisit:
    """The visit with its laps, their energies cleared of the charge."""
    if not visit.is_timed:
        before, holding, after = laps
        used_kwh = (before.used_kwh + after.used_kwh) / 2
        to_soe = visit.to_soe + used_kwh / capacity_kwh
        overflow = max(to_soe - 1, 0.0)
        return replace(
            visit,
            from_soe=visit.from_soe - overflow,
            to_soe=to_soe - overflow,
            laps=(before, replace(holding, used_kwh=used_kwh), after),
        )
    if len(laps) != 2:
        return visit
    in_lap, out_lap = laps
    in_kwh = (soe.at(in_lap.start_s, near_s, near_s) - visit.from_soe) * capacity_kwh
    out_kwh = (visit.to_soe - soe.at(out_lap.end_s, near_s, near_s)) * capacity_kwh
    return replace(
        visit, laps=(replace(in_lap, used_kwh=in_kwh), replace(out_lap, used_kwh=out_kwh))
    )
