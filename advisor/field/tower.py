"""The timing tower: each car's standing, with its next stop, its rejoin and its finish."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import cached_property
from operator import attrgetter
from typing import Any, Literal

import numpy as np

from advisor.field.competitor import Competitor
from advisor.field.field import Field
from advisor.field.forecast import NEVER, result_of, whole_stops
from advisor.field.messages import Gap, NextStop, Rejoin, Result, Standing
from advisor.field.stints import Array, percentiles
from advisor.telemetry.timekeeping import Crossing, TimingEvent

QUEUE_GAP_S = 1.5  # between cars behind a safety car
LAP_DOUBT = 0.15  # of a lap behind the safety car
GAP_POINTS = 240  # of each car's line in the chart


def standing(field: Field, car: Competitor) -> Standing:
    """All that is known and forecast of one car."""
    return _ClassTower(field, car, field.order()).standing(car)


def crossing_lines(field: Field, events: Iterable[TimingEvent]) -> list[Standing]:
    """Take the events, and give each car's standing as it crossed the line, in order of time."""
    lines: list[tuple[int, Standing]] = []
    latest_s: dict[Competitor, float] = {}
    for event in events:
        if field.take(event) and isinstance(event, Crossing):
            car = field.car(event.car)
            if event.time_s > latest_s.get(car, 0.0):  # and not a correction of the past
                latest_s[car] = event.time_s
                lines.append((field.races, standing(field, car)))
    # A live feed may report two crossings the wrong way round.
    return [line for _, line in sorted(lines, key=lambda pair: (pair[0], pair[1].race_time_s))]


def standings(field: Field) -> Iterator[Standing]:
    """Every car's, in the running order."""
    order = field.order()
    firsts = {car.class_name: car for car in reversed(order)}
    towers = [_ClassTower(field, first, order) for first in firsts.values()]
    tower_of = {car: tower for tower in towers for car in tower.places}
    return (tower_of[car].standing(car) for car in order)


class _ClassTower:
    """One class at one moment. What its cars share is worked out once."""

    def __init__(self, field: Field, member: Competitor, order: list[Competitor]) -> None:
        self._field, self._order = field, order
        self._rivals = [car for car in order if car.class_name == member.class_name]
        self.places = {car: place for place, car in enumerate(self._rivals, start=1)}
        self._lineup, _ = field.lineup(member)
        self._forms = dict(field.class_of(member).forms)
        self._index = {car: index for index, car in enumerate(self._forms)}
        self._end_s = field.end_s()
        self._is_over = self._end_s is not None and self._end_s <= (field.now_s or 0.0)

    def standing(self, car: Competitor) -> Standing:
        last, stop, index = car.laps[-1], car.last_refill, self._index[car]
        is_out = bool(self._lineup.is_out[index])
        is_known = self._end_s is not None and self._forms[car].chances is not None and not is_out
        return Standing(
            race_time_s=round(car.line_s, 3),
            car=car.number,
            class_name=car.class_name or None,
            laps=car.count,
            place=self.places[car],
            overall=self._order.index(car) + 1,
            gap=_gap(car, self._rivals[0]),
            overall_gap=_gap(car, self._order[0]),
            state="out" if is_out else "in_pit" if self._is_in_pit(car) else "running",
            last_lap_s=round(last.time_s, 3) if last.span == 1 else None,
            usual_lap_s=round(car.pace_s(), 3) or None,
            stops=len(car.stops) if car.is_whole else None,
            stops_inferred=any(each.inferred for each in car.stops),
            stint_laps=car.count - car.lap_of(stop) if stop else last.laps * car.is_whole or None,
            last_stop_s=round(stop.loss_s, 1) if stop and stop.loss_s else None,
            stops_left=int(self._stops_left[index]) if is_known else None,
            next_stop=None if is_out or self._is_over else self._next_stop(car),
            rejoin=None if is_out or self._field.flag == "chequered" else self._rejoin(car),
            finish=self._finish(car),
        )

    @cached_property
    def _laps_to_go(self) -> Array:
        lineup = self._lineup
        if self._end_s is None or self._is_over:
            return np.full(len(lineup.laps), 0.0 if self._is_over else NEVER)
        return np.ceil(lineup.laps_at(self._end_s)) - lineup.laps

    @cached_property
    def _stops_left(self) -> Array:
        return whole_stops(self._lineup.fills(self._laps_to_go))

    @cached_property
    def _results_s(self) -> Array:
        return self._lineup.results(self._end_s or 0.0)

    def _is_in_pit(self, car: Competitor) -> bool:
        if self._field.has_loops:
            return car.in_lane
        return bool(self._lineup.is_stopping[self._index[car]])

    def _next_stop(self, car: Competitor) -> NextStop | None:
        form, to_go = self._forms[car], self._laps_to_go[self._index[car]]
        if car.has_entered:
            return NextStop(lap=car.count + 1, range=(car.count + 1, car.count + 1))
        if form.chances is None:
            return None
        (likeliest,) = percentiles(form.chances, np.array([0.5]))
        if likeliest >= to_go:
            return None
        ends = likeliest, *form.stop_laps[[2, -3]]
        lap, low, high = (car.count + int(min(laps, to_go - 1)) for laps in ends)
        return NextStop(lap=lap, range=(min(low, lap), max(high, lap)))

    def _rejoin(self, car: Competitor) -> Rejoin | None:
        form = self._forms[car]
        if not form.habit.loss_s:
            return None
        form.rejoin = form.rejoin or self._lineup.rejoin(self._index[car])
        verdict = loses_lap(self._field, car, form.habit.loss_s)
        return form.rejoin.model_copy(update={"loses_lap": verdict}) if verdict else form.rejoin

    def _finish(self, car: Competitor) -> Result | None:
        if self._end_s is None:
            return None
        if self._is_over:
            return result_of(np.array([float(self.places[car])]))
        times_s = self._results_s
        return result_of(1.0 + (times_s < times_s[self._index[car]]).sum(axis=0))


def loses_lap(field: Field, car: Competitor, loss_s: float) -> Literal["yes", "no", "maybe"] | None:
    """Under a safety car, whether the race's leader passes a car that stops now, if it stays out.

    The field is bunching, so the car is somewhere between its last gap and its place in the queue.
    """
    if field.flag != "sc" or len(order := field.order()) < 2:
        return None
    leader = order[1] if order[0] is car else order[0]
    pace_s = leader.pace_s() or car.pace_s()
    lap_s = max(pace_s + field.traffic.slow_s(), pace_s * field.settings.cautions.sc.pace)
    passed_s = _last_line_s(leader, car.line_s)
    if not pace_s or passed_s is None:
        return None
    between = sum((_last_line_s(each, car.line_s) or 0.0) > passed_s for each in order)
    gap_s = 0.0 if order[0] is car else car.line_s - passed_s
    if min(gap_s, between * QUEUE_GAP_S) + loss_s > (1 + LAP_DOUBT) * lap_s:
        return "yes"
    return "no" if gap_s + loss_s < (1 - LAP_DOUBT) * lap_s else "maybe"


def leader_stop_s(field: Field) -> float:
    """What the race's leader is still due to lose in stops, from its last crossing to the flag."""
    order, end_s = field.order(), field.end_s()
    if not order or end_s is None or order[0].line_s >= end_s:
        return 0.0
    lineup, index = field.lineup(order[0])
    to_go = np.ceil(lineup.laps_at(end_s)) - lineup.laps
    return round(float(lineup.due_s(to_go)[index]), 1)


def gap_traces(cars: list[Competitor]) -> list[dict[str, Any]]:
    """For the chart: each car's gap over the race to the first of them, at the same lap."""
    traces = []
    for car in cars:
        step = len(car.laps) // GAP_POINTS + 1
        points = [
            (round(lap.line_s), round(lap.line_s - other_s, 1))
            for lap in car.laps[::-step][::-1]
            if (other_s := _time_of(cars[0], lap.laps - car.penalty_laps)) is not None
        ]
        traces.append({"car": car.number, "points": points})
    return traces


def _gap(car: Competitor, leader: Competitor) -> Gap:
    is_lapped = car.count < leader.count and leader.line_s > car.line_s
    leader_s = _time_of(leader, car.count)
    time_s = None if leader_s is None or leader_s > car.line_s else car.line_s - leader_s
    # A leader that has crossed since may only be a lap ahead on the count, and not on the road.
    laps = leader.count - car.count - is_lapped
    return Gap(laps=laps, time_s=time_s and round(time_s, 3))


def _time_of(car: Competitor, count: int) -> float | None:
    """When a car completed this lap, if that was heard."""
    laps = count + car.penalty_laps
    at = bisect_right(car.laps, laps, key=attrgetter("laps")) - 1
    return car.laps[at].line_s if at >= 0 and car.laps[at].laps == laps else None


def _last_line_s(car: Competitor, time_s: float) -> float | None:
    at = bisect_right(car.laps, time_s, key=attrgetter("line_s")) - 1
    return car.laps[at].line_s if at >= 0 else None
