"""The rules that a car really broke, found from its own record and the config alone."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from advisor.race.state import Drive
from advisor.simulation.box import TrueVisit
from tests.fleet.true_car import TrueCar

SLACK_S = 0.1  # the advice rounds its times


@dataclass(frozen=True)
class TrueBreach:
    rule: str  # its key in the config
    time_s: float  # when it was broken
    words: str


def breaches(car: TrueCar) -> Iterator[TrueBreach]:
    """Of the rules that the crew cannot keep by itself."""
    yield from _long_stints(car)
    yield from _wrong_stops(car)
    yield from _driver_totals(car)
    yield from _driver_runs(car)
    yield from _driver_windows(car)


def _long_stints(car: TrueCar) -> Iterator[TrueBreach]:
    limit_s = car.world.longest_stint_s
    rule = "stint_rule_s" if car.world.settings.pit.stint_rule_s else "max_stint_s"
    for drive in car.drives:
        if (length_s := _length_s(drive)) > limit_s + SLACK_S:
            words = f"a stint of {length_s:.0f} s against {limit_s:.0f}"
            yield TrueBreach(rule, drive.start_s + limit_s, words)


def _wrong_stops(car: TrueCar) -> Iterator[TrueBreach]:
    pit = car.world.settings.pit
    if car.stops < pit.min_stops:
        yield TrueBreach("min_stops", car.race_time_s, f"{car.stops} stops of {pit.min_stops}")
    for number, visit in enumerate(car.visits, start=1):
        if pit.max_stops is not None and number > pit.max_stops:
            yield TrueBreach("max_stops", visit.arrived_s, f"stop {number} of {pit.max_stops}")
        yield from _outside("window_s", pit.window_s, visit.arrived_s, visit)
        yield from _outside("window_laps", pit.window_laps, visit.lap, visit)
        yield from _outside("soe_window", pit.soe_window, car.gauge(visit.arrival_soe), visit)


def _outside(
    rule: str, window: tuple[float, float] | None, value: float, visit: TrueVisit
) -> Iterator[TrueBreach]:
    if window and not window[0] <= value <= window[1]:
        yield TrueBreach(rule, visit.arrived_s, f"a stop at {value:.5g}, outside {list(window)}")


def _driver_totals(car: TrueCar) -> Iterator[TrueBreach]:
    lane_s = car.world.settings.driving.lane_s
    if lane_s is None:
        lane_s = car.world.nominal_map.loss_s["box", "box"]
    for driver in car.world.settings.drivers:
        own = [drive for drive in _driving(car) if drive.driver == driver.name]
        stints = sum(drive.driver == driver.name for drive in car.drives)
        driven_s = max(sum(map(_length_s, own)) - lane_s * stints, 0.0)
        if driven_s < driver.min_s - SLACK_S:
            words = f"{driver.name} drove {driven_s:.0f} s of {driver.min_s:.0f}"
            yield TrueBreach("min_s", car.race_time_s, words)
        yield from _too_long("max_s", own, driver.max_s)


def _driver_runs(car: TrueCar) -> Iterator[TrueBreach]:
    driving = car.world.settings.driving
    runs = [list(run) for _, run in groupby(_driving(car), key=lambda drive: drive.driver)]
    for run in runs:
        yield from _too_long("max_continuous_s", run, driving.max_continuous_s)
    for driver in car.world.settings.drivers:
        for before, after in pairwise(run for run in runs if run[0].driver == driver.name):
            if (rest_s := after[0].start_s - before[-1].end_s) < driving.min_rest_s - SLACK_S:
                words = f"{driver.name} rested {rest_s:.0f} s of {driving.min_rest_s:.0f}"
                yield TrueBreach("min_rest_s", after[0].start_s, words)


def _driver_windows(car: TrueCar) -> Iterator[TrueBreach]:
    """The fullest window ends as one of the driver's stints does."""
    most_s, window_s = car.world.settings.driving.max_in_window_s or (math.inf, 0.0)
    drives = _driving(car)
    for last in drives:
        opens_s = last.end_s - window_s
        inside = [
            Drive(drive.driver, max(drive.start_s, opens_s), drive.end_s)
            for drive in drives
            if drive.driver == last.driver and opens_s < drive.end_s <= last.end_s
        ]
        yield from _too_long("max_in_window_s", inside, most_s)


def _driving(car: TrueCar) -> list[Drive]:
    """The stints, in pieces that leave out any red flag that does not count as driving."""
    drives = car.drives
    for red in () if car.world.settings.driving.counts_red else car.world.cautions:
        if red.flag == "red":
            before = [replace(each, end_s=min(each.end_s, red.start_s)) for each in drives]
            after = [replace(each, start_s=max(each.start_s, red.end_s)) for each in drives]
            drives = [drive for drive in (*before, *after) if _length_s(drive) > 0]
    return drives


def _too_long(rule: str, drives: Sequence[Drive], most_s: float | None) -> Iterator[TrueBreach]:
    left_s = most_s or math.inf
    for drive in drives:
        if _length_s(drive) > left_s + SLACK_S:
            words = f"{drive.driver} drove {sum(map(_length_s, drives)):.0f} s against {most_s:.0f}"
            yield TrueBreach(rule, drive.start_s + left_s, words)
            return
        left_s -= _length_s(drive)


def _length_s(drive: Drive) -> float:
    return drive.end_s - drive.start_s
