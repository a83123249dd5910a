"""One simulated race, run by the advisor, by each baseline and in hindsight."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

from advisor.advice.answer import answer
from advisor.advice.core import Advisor
from advisor.advice.output.message import Advice
from advisor.advice.question import on_the_grid
from advisor.conemap import ConeMap
from advisor.errors import InputError
from advisor.settings import Settings
from advisor.simulation.baselines import BASELINES, Baseline
from advisor.simulation.car import Car
from advisor.simulation.cautions import Period
from advisor.simulation.hindsight import Hindsight, Result
from advisor.simulation.race import drive
from advisor.simulation.world import Truth
from advisor.workers import process_pool

FORECAST_LAP = 30

Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Scenario:
    """A race, a car and its luck. Races on one real timeline share its name."""

    settings: Settings
    cone_map: ConeMap
    truth: Truth = Truth()
    cautions: tuple[Period, ...] = ()
    seed: int = 0
    timeline: str | None = None

    def new_car(self) -> Car:
        """On the grid."""
        return Car(self.settings, self.cone_map, self.truth, self.cautions, self.seed)


@dataclass(frozen=True)
class Finisher:
    """How one strategy's race went."""

    result: Result
    stops: int
    shut_lane_stops: int
    lowest_soe: float
    trace: tuple[tuple[float, float], ...]  # (race time, laps)


@dataclass(frozen=True)
class Contest:
    """One race, by every strategy."""

    scenario: Scenario
    finishers: dict[str, Finisher]
    hindsight: Result
    forecast_error: float | None  # of the advisor's forecast on lap 30, as a share of its result
    pit_lap_changes: int


def run_each(
    job: Callable[[Scenario], Outcome], scenarios: Sequence[Scenario]
) -> Iterator[Outcome]:
    """In order, on every core."""
    if len(scenarios) == 1:
        yield job(scenarios[0])
        return
    with process_pool() as pool:
        yield from pool.map(job, scenarios)


def run(scenario: Scenario) -> Contest:
    """Race every strategy."""
    plan = answer(on_the_grid(scenario.settings, scenario.cone_map), None)
    if plan.call == "none":
        raise InputError(f"{plan.reason} Check the race's rules against the map.")
    car = scenario.new_car()
    advices = list(drive(Advisor(scenario.settings, scenario.cone_map), car))
    trace = [(a.basis.race_time_s, a.basis.laps + a.basis.lap_fraction) for a in advices]
    finishers = {"advisor": _finisher(car, trace)}
    for name, strategy in BASELINES.items():
        finishers[name] = follow(strategy(plan, scenario.new_car()))
    forecast = next((a.total_laps for a in advices if a.basis.laps >= FORECAST_LAP), None)
    error = None if forecast is None else forecast / car.distance_laps - 1
    return Contest(
        scenario, finishers, Hindsight(car.world).race(), error, pit_lap_changes(advices)
    )


def follow(wall: Baseline) -> Finisher:
    """Drive a baseline's car to the flag."""
    car, trace = wall.car, [(0.0, 0.0)]
    while not car.finished:
        car.orders = wall.orders()
        car.step()
        trace.append((car.race_time_s, car.distance_laps))
    return _finisher(car, trace)


def pit_lap_changes(advices: Sequence[Advice]) -> int:
    """How often the next pit lap moved, other than by a stop being made."""
    return sum(
        before.pit_lap != after.pit_lap and not after.basis.in_pit and after.call != "finished"
        for before, after in pairwise(advices)
    )


def _finisher(car: Car, trace: list[tuple[float, float]]) -> Finisher:
    return Finisher(
        result=Result(car.distance_laps, car.race_time_s),
        stops=car.stops,
        shut_lane_stops=sum(visit.lane_shut for visit in car.visits),
        lowest_soe=car.lowest_soe,
        trace=tuple(trace),
    )
