"""One stop of a simulated car: the service, then the charge or the swap."""

import math
from bisect import bisect_right
from dataclasses import dataclass

from advisor.simulation.heat import PackHeat
from advisor.simulation.world import World
from advisor.telemetry.reading import Flag

IDLE_S = 5.0  # how long the crew waits before it asks again
DONE_S = 1e-6
DONE_SOE = 1e-9
STOPWATCH_S = 0.06  # the advice rounds its countdown


@dataclass
class TrueVisit:
    """A stop, as the scrutineers see it."""

    lap: int  # the in-lap
    arrived_s: float
    arrival_soe: float
    flag: Flag
    lane_shut: bool  # as the car came in
    left_s: float | None = None
    leaving_soe: float | None = None


class Box:
    """The crew keeps to the least stop time and to any cap on the charge, whatever it is told.
    A swap and a fixed charge are always made whole."""

    def __init__(self, world: World, heat: PackHeat | None, visit: TrueVisit, number: int) -> None:
        settings = world.settings
        self.visit = visit
        self.soe = visit.arrival_soe
        self.stood_s = 0.0
        self._world, self._heat = world, heat
        self._capacity_kwh = settings.battery.capacity_kwh
        self._outages = [outage for outage in world.truth.outages if outage.stop == number]
        self._swap_owed = settings.charger.swap_s is not None
        self._work_s = settings.pit.service_s + (settings.charger.swap_s or 0.0)
        capped_soe = self.soe + world.most_added_kwh(visit.flag) / self._capacity_kwh
        self._most_soe = min(capped_soe, world.truth.full_soe)

    def target_soe(self, ordered_soe: float | None) -> float:
        """Where the charge will end under this order."""
        settings = self._world.settings
        if settings.charger.swap_s is not None:
            return self.soe
        if settings.pit.fixed_kwh is not None:
            ordered_soe = settings.battery.soe_max
        return min(ordered_soe or 0.0, self._most_soe)

    def charge_kw(self, ordered_soe: float | None) -> float:
        """The power that flows now."""
        if self._work_s > DONE_S or self._is_charged(ordered_soe):
            return 0.0
        power_kw = self._world.charger.power_kw(self._held_kwh + DONE_SOE) * self._outage()[0]
        return self._heat.allowed_charge_kw(power_kw) if self._heat else power_kw

    def is_plugged_in(self, ordered_soe: float | None) -> bool:
        """Whether the service is over and the charge is not."""
        return self._work_s <= DONE_S and not self._is_charged(ordered_soe)

    def is_ready(self, ordered_soe: float | None, least_s: float) -> bool:
        """Whether nothing is left to wait for."""
        waits = self._work_s > DONE_S or least_s - self.stood_s > STOPWATCH_S
        return not waits and not self._swap_owed and self._is_charged(ordered_soe)

    def wait(self, time_s: float) -> None:
        """Stand with no work done."""
        self._pass(time_s, charge_kw=0.0)

    def work(self, ordered_soe: float | None, least_s: float, most_s: float) -> bool:
        """Do the next job, or idle a little, for up to `most_s`. True if that is done."""
        if self._work_s > DONE_S or self._swap_owed:
            return self._serve(most_s)
        if not self._is_charged(ordered_soe):
            return self._charge(ordered_soe, most_s)
        owed_s = least_s - self.stood_s
        needed_s = owed_s if owed_s > DONE_S else IDLE_S
        self.wait(min(needed_s, most_s))
        return needed_s <= most_s

    @property
    def _held_kwh(self) -> float:
        return self.soe * self._capacity_kwh

    def _is_charged(self, ordered_soe: float | None) -> bool:
        return self.soe >= self.target_soe(ordered_soe) - DONE_SOE

    def _serve(self, most_s: float) -> bool:
        taken_s = min(self._work_s, most_s)
        self._work_s -= taken_s
        self.wait(taken_s)
        done = self._work_s <= DONE_S
        if done and self._swap_owed:
            self._swap_owed, self.soe = False, self._world.settings.battery.soe_max
            if self._heat:
                self._heat.renew()
        return done

    def _charge(self, ordered_soe: float | None, most_s: float) -> bool:
        """Piece by piece, each at a constant power."""
        knees_kwh, left_s = self._world.charger.kwh, most_s
        target_kwh = self.target_soe(ordered_soe) * self._capacity_kwh
        while left_s > 0 and not self._is_charged(ordered_soe):
            power_kw = self.charge_kw(ordered_soe)
            knee = min(bisect_right(knees_kwh, self._held_kwh + DONE_SOE), len(knees_kwh) - 1)
            wanted_kwh = min(knees_kwh[knee], target_kwh) - self._held_kwh
            piece_s = min(left_s, self._outage()[1], self._until_derating_s(power_kw))
            if power_kw > 0:
                piece_s = min(piece_s, 3600 * wanted_kwh / power_kw)
            elif piece_s == math.inf:  # too hot to charge, and never to cool
                self._most_soe = self.soe
                break
            self._pass(piece_s, power_kw)
            left_s -= piece_s
        return self._is_charged(ordered_soe)

    def _until_derating_s(self, charge_kw: float) -> float:
        if self._heat is None:
            return math.inf
        return self._heat.until_limit_s(self._heat.charge_heat_kw(charge_kw), in_box=True)

    def _outage(self) -> tuple[float, float]:
        """The charger's share of its usual power, and the time until that changes."""
        for outage in self._outages:
            age_s = self.stood_s - outage.after_s
            if age_s < -DONE_S:
                return 1.0, -age_s
            if age_s < outage.length_s - DONE_S:
                return outage.share, outage.length_s - age_s
        return 1.0, math.inf

    def _pass(self, time_s: float, charge_kw: float) -> None:
        self.stood_s += time_s
        self.soe += charge_kw * time_s / 3600 / self._capacity_kwh
        if self._heat:
            self._heat.run(self._heat.charge_heat_kw(charge_kw), time_s, in_box=True)
