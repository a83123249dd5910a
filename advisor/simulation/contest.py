"""One simulated race, run by the advisor and by each baseline, and many such races summed up."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from advisor.advice.answer import answer
from advisor.advice.core import Advisor
from advisor.advice.output.message import Advice
from advisor.advice.question import on_the_grid
from advisor.conemap import ConeMap
from advisor.errors import InputError
from advisor.settings import Settings
from advisor.simulation.baselines import BASELINES
from advisor.simulation.car import Car
from advisor.simulation.cautions import Period
from advisor.simulation.hindsight import Hindsight, Result
from advisor.simulation.race import drive
from advisor.simulation.world import Truth

FORECAST_LAP = 30


@dataclass(frozen=True)
class Scenario:
    truth: Truth
    cautions: tuple[Period, ...]
    seed: int


@dataclass(frozen=True)
class Finisher:
    result: Result
    stops: int
    lowest_soe: float
    trace: tuple[tuple[float, float], ...]  # (race time, laps)


@dataclass(frozen=True)
class Contest:
    scenario: Scenario
    finishers: dict[str, Finisher]
    hindsight: Result
    forecast_error: float | None  # of the advisor's forecast on lap 30, as a share of its result
    pit_lap_changes: int


def run_all(
    settings: Settings, cone_map: ConeMap, scenarios: Sequence[Scenario]
) -> Iterator[Contest]:
    """In order, on every core."""
    if len(scenarios) == 1:
        yield run(settings, cone_map, scenarios[0])
        return
    with ProcessPoolExecutor() as pool:
        yield from pool.map(partial(run, settings, cone_map), scenarios)


def run(settings: Settings, cone_map: ConeMap, scenario: Scenario) -> Contest:
    new_car = partial(Car, settings, cone_map, scenario.truth, scenario.cautions, scenario.seed)
    plan = answer(on_the_grid(settings, cone_map), None)
    if plan.call == "none":
        raise InputError(f"{plan.reason} Check the race's rules against the map.")
    car = new_car()
    advices = list(drive(Advisor(settings, cone_map), car))
    trace = [(a.basis.race_time_s, a.basis.laps + a.basis.lap_fraction) for a in advices]
    finishers = {"advisor": _finisher(car, trace)}
    for name, strategy in BASELINES.items():
        rival = new_car()
        wall, trace = strategy(plan, rival, cone_map), [(0.0, 0.0)]
        while not rival.finished:
            rival.orders = wall.orders()
            rival.step()
            trace.append((rival.race_time_s, rival.distance_laps))
        finishers[name] = _finisher(rival, trace)
    forecast = next((a.total_laps for a in advices if a.basis.laps >= FORECAST_LAP), None)
    error = None if forecast is None else forecast / car.distance_laps - 1
    return Contest(
        scenario, finishers, Hindsight(car.world).race(), error, pit_lap_changes(advices)
    )


def pit_lap_changes(advices: Sequence[Advice]) -> int:
    """How often the next pit lap moved, other than by a stop being made."""
    return sum(
        before.pit_lap != after.pit_lap and not after.basis.in_pit and after.call != "finished"
        for before, after in pairwise(advices)
    )


def _finisher(car: Car, trace: list[tuple[float, float]]) -> Finisher:
    return Finisher(
        Result(car.distance_laps, car.race_time_s), car.stops, car.lowest_soe, tuple(trace)
    )
