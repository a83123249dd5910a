"""A learner on its own, fed laps and charges by hand."""

from advisor.learning.learner import Learner
from advisor.learning.metering import LapTarget
from advisor.race.state import ChargeDone, LapDone, PitVisit, RaceState
from tests.advice.wall import setting

PACK = (
    "thermal.heat_capacity_kj_per_k=250",
    "thermal.cooling_kw_per_k=0.2",
    "thermal.short_circuit_kw=6000",
)


class Bench:
    """`scale` shrinks the energy of the reference car and of all that is given here."""

    def __init__(self, *assignments, scale=1.0):
        self.settings, cone_map = setting(
            f"battery.capacity_kwh={40 * scale}", f"battery.reserve_kwh={0.3 * scale}", *assignments
        )
        self.map, self.scale = cone_map.corrected(1.0, scale), scale
        self.learner = Learner(self.settings, self.map)
        self.laps, self.driver = 1, None

    @property
    def known(self):
        return self.learner.knowledge(self.driver)

    @property
    def codes(self):
        return [notice.code for notice in self.learner.notices(self.driver)]

    def state(self, **fields):
        usual = {"race_time_s": 100.0 * self.laps, "remaining_s": 1e4, "soe": 0.5}
        return RaceState(laps=self.laps, **usual | fields)

    def lap_s(self, kwh):
        return float(self.map.flying_lap_s(kwh * self.scale))

    def learnt_lap_s(self, kwh):
        return self.known.fit.pace * self.lap_s(kwh / self.known.fit.thirst)

    def lap(self, kwh=2.3, *, slower=1.0, extra_s=0.0, target=None, state=None, **fields):
        """A green lap on `kwh`, which was its target unless one is given."""
        self.laps += 1
        lap = LapDone(
            lap=self.laps,
            lap_s=slower * self.lap_s(kwh) + extra_s,
            used_kwh=kwh * self.scale,
            **{"flag": "green", "driver": self.driver} | fields,
        )
        target = target or LapTarget(kwh * self.scale, kwh * self.scale)
        self.learner.see_lap(lap, target, state or self.state())

    def drive(self, uses, best_kwh=2.3):
        """A lap as a plan would ask for it, by a driver who `uses(target)`."""
        known, scale = self.known, self.scale
        planned_kwh = max(best_kwh * scale, known.least_lap_kwh or 0.0)
        target_kwh = planned_kwh / known.fit.overshoot
        self.lap(uses(target_kwh / scale), target=LapTarget(target_kwh, planned_kwh))

    def charge(self, share, stretches=4, *, leaves=True, **visit):
        """A stop at this share of the config's power, in stretches of a tenth of the battery."""
        self.laps += 1
        state = self.state(pit=PitVisit(arrived_s=0, arrival_soe=0.1, **visit))
        time_s = 3600 * 4 / (share * self.settings.charger.power_kw)
        for index in range(1, stretches + 1):
            stretch = ChargeDone(from_soe=index / 10, to_soe=(index + 1) / 10, charge_s=time_s)
            self.learner.see_charge(stretch, state)
        self.learner.see_state(self.state() if leaves else state)
