"""The closed loop: a car's telemetry into the real core, and its advice back to the car."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from advisor.advice.core import Advisor
from advisor.advice.output.message import Advice
from advisor.simulation.car import Car
from advisor.telemetry.reading import Reading

if TYPE_CHECKING:
    from advisor.planner.scip.solver import Scip


def drive(advisor: Advisor, car: Car, scip: "Scip | None" = None) -> Iterator[Advice]:
    """Every advice of the race. The wall clock is the race clock."""
    while True:
        advisor.observe(Reading(**car.message()), car.race_time_s)  # type: ignore[arg-type]
        if advice := advisor.advise(car.race_time_s, scip):
            car.obey(advice)
            yield advice
        if car.finished:
            return
        car.step()
