"""A pit wall for tests: telemetry and commands in, advice out, through the real core."""

from functools import cache
from itertools import count
from pathlib import Path

from advisor.advice.core import Advisor
from advisor.conemap.store import load_map
from advisor.planner.scip.solver import Scip
from advisor.settings.load import load_settings
from advisor.simulation.car import Car
from advisor.simulation.race import drive
from advisor.simulation.world import Truth
from advisor.telemetry.reading import Reading

CONFIG = Path(__file__).parents[2] / "config.toml"
shipped = cache(load_map)


def setting(*assignments):
    settings = load_settings(CONFIG, assignments)
    return settings, shipped(settings.map)


def codes(advice):
    return [warning.code for warning in advice.warnings]


def race(*assignments, truth=Truth(), cautions=(), seed=0, scip=None):
    """The car at the flag, and every advice that it was given."""
    settings, cone_map = setting(*assignments)
    car = Car(settings, cone_map, truth, cautions, seed)
    return car, list(drive(Advisor(settings, cone_map), car, scip))


class Wall:
    def __init__(self, *assignments):
        self.advisor = Advisor(*setting(*assignments))
        self.scip = Scip(deadline_s=60)
        self.now_s = 0.0
        self._ids = count()

    def hear(self, race_time_s, laps=None, soe=None, **fields):
        """The advice that this message calls for, if any."""
        self.now_s = max(self.now_s, race_time_s)
        self.advisor.observe(
            Reading(race_time_s=race_time_s, laps=laps, soe=soe, **fields), self.now_s
        )
        return self.advice()

    def advice(self):
        return self.advisor.advise(self.now_s, self.scip)

    def order(self, action, **fields):
        return self.advisor.command({"id": next(self._ids), "action": action, **fields}, self.now_s)
