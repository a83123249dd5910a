"""A car that does as it is told. Its box is at the line.

The pit lane's loss is spread over the lane: from the pit entry to the box, and from the box to
`PIT_EXIT`. It adds neither heat nor cooling.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from advisor.advice.output.message import Advice
from advisor.conemap import ConeMap
from advisor.conemap.cones import Kind
from advisor.conemap.profile import EVEN, LapProfile
from advisor.race.state import Drive
from advisor.settings import Settings
from advisor.simulation.box import Box, TrueVisit
from advisor.simulation.cautions import Period, flag_at
from advisor.simulation.heat import PackHeat
from advisor.simulation.world import Truth, World
from advisor.telemetry.reading import Flag

INSTANT_S = 1e-6
PIT_EXIT = 0.02  # of the lap
LAST_ENTRY = 0.999  # so that the lane has a length
BOX_BEFORE_LINE = 0.9995


@dataclass(frozen=True)
class Orders:
    """What the pit wall has told the driver and the crew."""

    target_kwh: float
    box: bool = False
    charge_to_soe: float | None = None
    go: bool = False  # as soon as the stop's work is done
    driver: str | None = None  # who leaves the box; None is no change
    emergency: bool = False  # come in even if the lane is shut
    drive_through: bool = False  # take the lane without stopping


@dataclass(frozen=True)
class Pace:
    """A whole lap as it is now driven, without the pit lane's loss."""

    lap_s: float
    lap_kwh: float
    heat_kw: float
    profile: LapProfile = EVEN


class Car:
    """Ordered into a shut lane, it stays out unless it is an emergency: the order says so, or one
    more lap would take it under `soe_min`. It makes any other stop that it is told to."""

    def __init__(
        self,
        settings: Settings,
        cone_map: ConeMap,
        truth: Truth = Truth(),
        cautions: Sequence[Period] = (),
        seed: int = 0,
    ) -> None:
        self.world = world = World(settings, cone_map, truth, cautions, seed)
        self.race_time_s = 0.0
        self.laps = 0  # in the box the in-lap counts, wherever the line is
        self.lap_fraction = 0.0
        self.soe = self.lowest_soe = min(settings.battery.soe_max, truth.full_soe)
        self.heat = PackHeat(world, world.pack) if world.pack else None
        self.driver = settings.drivers[0].name if settings.drivers else None
        self.stops = 0  # finished ones
        self.stint_start_s = 0.0
        self.stint_laps = 0
        self.visits: list[TrueVisit] = []
        self.shut_entries_s: list[float] = []  # each time that it was ordered into a shut lane
        self.box: Box | None = None
        self.finished = False
        self.awaits_advice = True
        self.orders = Orders(world.cruise.lap_kwh)
        self._settings = world.settings
        self._flag_s = world.flag_s
        self._crossed_after_time = False
        self._drives: list[Drive] = []
        self._entry = min(max(settings.pit.entry_fraction, 2 * PIT_EXIT), LAST_ENTRY)
        self._from_box = True
        self._from_lane = False
        self._in_lane = False  # past the pit entry, on the way to the line
        self._will_stop = self._lane_shut = False  # as it last passed the pit entry
        self._paced: tuple[object, Pace] | None = None
        self._changes_s = sorted(
            {s for each in (*world.cautions, *world.closures) for s in (each.start_s, each.end_s)}
        )

    @property
    def distance_laps(self) -> float:
        return self.laps + self.lap_fraction

    @property
    def flag(self) -> Flag:
        return flag_at(self.world.cautions, self.race_time_s + INSTANT_S)[0]

    @property
    def lane_open(self) -> bool:
        return self.world.lane_open(self.race_time_s + INSTANT_S)

    @property
    def in_pit(self) -> bool:
        """Whether it stands in its box."""
        return self.box is not None

    @property
    def in_lane(self) -> bool:
        """Whether it is anywhere from the pit entry to the pit exit."""
        leaving = self._from_lane and self.lap_fraction < PIT_EXIT
        return self.in_pit or self._in_lane or leaving

    @property
    def is_past_entry(self) -> bool:
        return self.lap_fraction >= self._entry

    @property
    def is_coming_in(self) -> bool:
        """Whether it is between the pit entry and a stop in its box."""
        return self._in_lane and self._will_stop

    @property
    def crossings(self) -> int:
        """The laps that timing has counted."""
        return self.laps - 1 if self.line_ahead else self.laps

    @property
    def sees_chequered(self) -> bool:
        """Whether the flag is out for it, so that its next crossing is its last."""
        is_owed_a_lap = self._settings.race.finish == "lap+1" and not self._crossed_after_time
        return self.race_time_s >= self._flag_s and not is_owed_a_lap

    @property
    def line_ahead(self) -> bool:
        """Whether it stands in its box with the in-lap not yet counted."""
        return self.in_pit and self.world.truth.line_after_box

    @property
    def charging(self) -> bool:
        """Whether it is plugged in and wants energy, even if the charger has tripped."""
        if self.box is None or self._suspended:
            return False
        return self.box.is_plugged_in(self.orders.charge_to_soe)

    @property
    def least_stop_s(self) -> float:
        """The rules' least time for a stop under the present orders."""
        changes = self.orders.driver not in (None, self.driver)
        change_s = self._settings.driving.change_s if changes else 0.0
        return max(self.world.least_stop_s, change_s)

    @property
    def may_leave(self) -> bool:
        if self.box is None or self.flag == "red":
            return False
        return self.box.is_ready(self.orders.charge_to_soe, self.least_stop_s)

    @property
    def drives(self) -> list[Drive]:
        """Every stint so far. With no drivers in the config, their name is empty."""
        return self._drives if self.in_pit else [*self._drives, self._drive_so_far()]

    @property
    def _suspended(self) -> bool:
        return self.flag == "red" and not self._settings.cautions.red.charging_allowed

    def message(self) -> dict[str, object]:
        """Its telemetry now. `in_pit` is the box alone, so its place is held at the pit entry."""
        world, fraction = self.world, self.lap_fraction
        if self._in_lane:
            fraction = self._entry
        message: dict[str, object] = {
            "race_time_s": self.race_time_s,
            "laps": self.crossings,
            "soe": max(self.soe, 0.0),
            "lap_fraction": BOX_BEFORE_LINE if self.line_ahead else fraction,
            "in_pit": self.in_pit,
            "charging": self.charging,
            "flag": self.flag,
        }
        if not self._settings.cautions.red.clock_runs:
            message["remaining_s"] = world.remaining_s(self.race_time_s)
        if self._settings.race.finish == "leader":
            laps = world.leader_laps(min(self.race_time_s, self._flag_s + INSTANT_S))
            line_s = world.leader_line_s(laps)
            lap_s = line_s - world.leader_line_s(laps - 1) if laps else world.cruise.lap_s
            message |= {"leader_line_s": line_s, "leader_lap_s": lap_s}
        if world.truth.sends_pit_open:
            message["pit_open"] = self.lane_open
        if self.driver is not None:
            message["driver"] = self.driver
        if self.heat:
            message["battery_c"] = self.heat.reading_c()
        return message

    def obey(self, advice: Advice) -> None:
        """With no call, the driver carries on as before, and the crew finishes its stop."""
        if advice.call in ("none", "finished"):
            self.orders = replace(self.orders, go=self.in_pit)
        else:
            self.orders = Orders(
                advice.target_kwh or self.orders.target_kwh,
                box=advice.call in ("box", "go") and advice.pit_lap == self.laps + 1,
                charge_to_soe=advice.charge_to_soe,
                go=advice.call == "go",
                driver=advice.next_driver,
                emergency=any(warning.code == "emergency_stop" for warning in advice.warnings),
            )

    def step(self, max_s: float = math.inf) -> None:
        """Go on to the next line, flag, opening of the lane or change in the box, but for no
        longer than `max_s`."""
        now_s = self.race_time_s + INSTANT_S
        change_s = next((s for s in self._changes_s if s > now_s), math.inf)
        clock_s = self._flag_s if self._settings.race.finish == "clock" else math.inf
        until_s = min(self.race_time_s + max_s, change_s, clock_s)
        happened = self._stand(self.box, until_s) if self.box else self._drive(until_s)
        self.lowest_soe = min(self.lowest_soe, self.soe)
        self.finished |= self.race_time_s >= clock_s
        self.awaits_advice = happened or self.finished or self.race_time_s >= change_s

    def _drive(self, until_s: float) -> bool:
        """Whether it reached the line."""
        while self.race_time_s < until_s:
            if self.lap_fraction < PIT_EXIT:
                self._advance(PIT_EXIT, self._exit_loss_s() / PIT_EXIT, until_s)
            elif self.lap_fraction < self._entry:
                if self._advance(self._entry, 0.0, until_s):
                    self._pass_entry()
            else:
                loss_s = max(self.world.map.loss_s["flying", "box"], 0.0) if self._in_lane else 0.0
                if self._advance(1.0, loss_s / (1 - self._entry), until_s):
                    self._end_lap()
                    return True
        return False

    def _exit_loss_s(self) -> float:
        if self._from_box or self._from_lane:
            return max(self.world.map.loss_s["box", "flag"], 0.0)
        return 0.0

    def _advance(self, fraction: float, loss_per_lap_s: float, until_s: float) -> bool:
        """Drive toward this point of the lap at one pace. True if it got there."""
        pace = self._pace()
        lap_s, left_s = pace.lap_s + loss_per_lap_s, until_s - self.race_time_s
        if lap_s == math.inf:
            if self.heat:
                self.heat.run(0.0, left_s)
            self.race_time_s = until_s
            return False
        wanted, possible = fraction - self.lap_fraction, left_s / lap_s
        cool = self.heat.until_limit_s(pace.heat_kw) / pace.lap_s if self.heat else math.inf
        driven = min(wanted, possible, cool)
        self.soe -= (
            self._energy_share(pace, driven) * pace.lap_kwh / self._settings.battery.capacity_kwh
        )
        if self.heat:
            self.heat.run(pace.heat_kw, driven * pace.lap_s)
        self.race_time_s = until_s if driven == possible else self.race_time_s + driven * lap_s
        arrives = wanted - driven < 1e-12
        self.lap_fraction = fraction if arrives else self.lap_fraction + driven
        return arrives

    def _energy_share(self, pace: Pace, driven: float) -> float:
        """The share of a lap's energy that this much more of the lap takes."""
        if pace.profile is EVEN:
            return driven
        least = 0.0 if self._from_box else -math.inf  # from rest, there is no speed to regenerate
        before, after = (
            max(pace.profile.energy_share(self.lap_fraction + each), least) for each in (0, driven)
        )
        return after - before

    def _pace(self) -> Pace:
        """It is set anew only when something changes, so it does not depend on the steps."""
        flag, orders = self.flag, self.orders
        is_derated = self.heat is not None and self.heat.at_limit
        causes = (flag, self.laps, orders.target_kwh, orders.box, is_derated, self.driver)
        if self._paced is None or self._paced[0] != causes:
            self._paced = causes, self._green_pace() if flag == "green" else self._slow_pace(flag)
        return self._paced[1]

    def _green_pace(self) -> Pace:
        world, heat = self.world, self.heat
        time_luck, energy_luck = world.luck(self.laps)
        leaving = self._from_box and self.lap_fraction < PIT_EXIT
        kind: Kind = ("box" if leaving else "flying", "box" if self.orders.box else "flag")
        extra_kwh = world.map.sets[kind].extra_kwh
        flying_kwh = self.orders.target_kwh * world.truth.overshoot * energy_luck - extra_kwh
        flying_kwh = min(max(flying_kwh, world.map.min_kwh_per_lap), world.map.max_kwh_per_lap)
        slowness = time_luck * world.driver_pace(self.driver)
        if heat and heat.at_limit:
            lap_s, flying_kwh = heat.allowed_lap(flying_kwh, slowness)
        else:
            lap_s = float(world.map.flying_lap_s(flying_kwh)) * slowness
        heat_kw = heat.lap_heat_kw(flying_kwh, lap_s) if heat else 0.0
        wear_s = self.stint_laps * self._settings.tyres.wear_s_per_lap
        profile = world.map.profile(flying_kwh) if world.truth.follows_profile else EVEN
        return Pace(lap_s + wear_s, flying_kwh + extra_kwh, heat_kw, profile)

    def _slow_pace(self, flag: Flag) -> Pace:
        called_in = flag == "red" and not self._suspended and (self.orders.box or self._in_lane)
        lap_s, lap_kwh = self.world.slow_lap("sc" if called_in else flag)
        lap_kwh *= self.world.luck(self.laps)[1]
        return Pace(lap_s, lap_kwh, self.heat.lap_heat_kw(lap_kwh, lap_s) if self.heat else 0.0)

    def _pass_entry(self) -> None:
        orders, battery = self.orders, self._settings.battery
        self._will_stop, self._lane_shut = orders.box, not self.lane_open
        if orders.box and self._lane_shut:
            self.shut_entries_s.append(self.race_time_s)
            needed_kwh = (2 - self._entry) * self._pace().lap_kwh
            is_short = self.soe - needed_kwh / battery.capacity_kwh < battery.soe_min
            self._will_stop = orders.emergency or is_short
        self._in_lane = self._will_stop or orders.drive_through

    def _end_lap(self) -> None:
        self.laps, self.lap_fraction = self.laps + 1, 0.0
        self.stint_laps += 1
        self._from_box, self._from_lane, self._in_lane = False, self._in_lane, False
        if self._will_stop:
            self._drives.append(self._drive_so_far())
            visit = TrueVisit(self.laps, self.race_time_s, self.soe, self.flag, self._lane_shut)
            self.visits.append(visit)
            self.box = Box(self.world, self.heat, visit, self.stops)
        if not self.line_ahead:
            self._cross_line()
        self.orders = replace(self.orders, box=False, go=False, drive_through=False)

    def _cross_line(self) -> None:
        self.finished = self.sees_chequered or self.laps >= self.world.last_lap
        self._crossed_after_time = self.race_time_s >= self._flag_s

    def _stand(self, box: Box, until_s: float) -> bool:
        """Whether it came to the end of what it was doing."""
        if self.orders.go and self.may_leave:
            self._leave(box)
            return True
        left_s, before_s = until_s - self.race_time_s, box.stood_s
        done = False
        if self._suspended:
            box.wait(left_s)
        else:
            done = box.work(self.orders.charge_to_soe, self.least_stop_s, left_s)
        self.soe = box.soe
        stood_until_s = self.race_time_s + box.stood_s - before_s
        self.race_time_s = min(stood_until_s, until_s) if done else until_s
        return done

    def _leave(self, box: Box) -> None:
        box.visit.left_s, box.visit.leaving_soe = self.race_time_s, self.soe
        if self.line_ahead:
            self._cross_line()
        self.box, self._from_box = None, True
        self.stops += 1
        self.stint_start_s, self.stint_laps = self.race_time_s, 0
        self.driver = self.orders.driver or self.driver

    def _drive_so_far(self) -> Drive:
        return Drive(self.driver or "", self.stint_start_s, self.race_time_s)
