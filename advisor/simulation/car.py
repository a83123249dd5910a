"""A car that does as it is told. Its box is at the line."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from advisor.advice.output.message import Advice
from advisor.conemap import ConeMap
from advisor.conemap.cones import Kind
from advisor.settings import Settings
from advisor.simulation.cautions import Period, flag_at
from advisor.simulation.world import Truth, World
from advisor.telemetry.reading import Flag

IDLE_S = 5.0  # how long it waits in the box before it asks again
INSTANT_S = 1e-6


@dataclass(frozen=True)
class Orders:
    target_kwh: float
    box: bool = False
    charge_to_soe: float | None = None
    go: bool = False


class Car:
    def __init__(
        self,
        settings: Settings,
        cone_map: ConeMap,
        truth: Truth = Truth(),
        cautions: Sequence[Period] = (),
        seed: int = 0,
    ) -> None:
        self.world = World(settings, cone_map, truth, cautions, seed)
        self.race_time_s = 0.0
        self.laps = 0
        self.lap_fraction = 0.0
        self.soe = self.lowest_soe = settings.battery.soe_max
        self.stops = 0
        self.stint_start_s = 0.0
        self.in_pit = False
        self.finished = False
        self.awaits_advice = True
        self.orders = Orders(self.world.cruise.lap_kwh)
        self._settings = settings
        self._flag_s = self.world.flag_s
        self._flag_crossings = 0
        self._from_box = True
        self._in_lane = False  # past the pit entry, on the way to the box
        self._loss_s = self.world.map.loss_s["box", "flag"]  # lane time still to be lost
        self._service_s = self._least_s = 0.0  # still to be served in this stop

    @property
    def distance_laps(self) -> float:
        return self.laps + self.lap_fraction

    @property
    def flag(self) -> Flag:
        return flag_at(self.world.cautions, self.race_time_s + INSTANT_S)[0]

    @property
    def charging(self) -> bool:
        wanted = self.soe < (self.orders.charge_to_soe or 0.0) - 1e-9
        return self.in_pit and wanted and self._service_s <= 0 and not self._suspended

    @property
    def may_leave(self) -> bool:
        return (
            not self.charging and max(self._service_s, self._least_s) <= 0.06 and self.flag != "red"
        )

    @property
    def _suspended(self) -> bool:
        return self.flag == "red" and not self._settings.cautions.red.charging_allowed

    def message(self) -> dict[str, object]:
        """Its telemetry now."""
        world, entry = self.world, self._settings.pit.entry_fraction
        message: dict[str, object] = {
            "race_time_s": self.race_time_s,
            "laps": self.laps,
            "soe": max(self.soe, 0.0),
            "lap_fraction": min(self.lap_fraction, entry) if self._in_lane else self.lap_fraction,
            "in_pit": self.in_pit,
            "charging": self.charging,
            "flag": self.flag,
        }
        if not self._settings.cautions.red.clock_runs:
            reds = (period for period in world.cautions if period.flag == "red")
            now_s = self.race_time_s
            stopped_s = sum(max(min(red.end_s, now_s) - red.start_s, 0) for red in reds)
            left_s = self._settings.race.duration_s + stopped_s - now_s
            message["remaining_s"] = left_s if now_s < world.time_up_s else world.time_up_s - now_s
        if self._settings.race.finish == "leader":
            lap_s = world.leader_lap_s
            line_s = min(self.race_time_s // lap_s * lap_s, self._flag_s)
            message |= {"leader_line_s": line_s, "leader_lap_s": lap_s}
        return message

    def obey(self, advice: Advice) -> None:
        """With no call, the driver carries on as before."""
        if advice.call != "none":
            self.orders = Orders(
                advice.target_kwh or self.orders.target_kwh,
                box=advice.call in ("box", "go") and advice.pit_lap == self.laps + 1,
                charge_to_soe=advice.charge_to_soe,
                go=advice.call == "go",
            )

    def step(self, max_s: float = math.inf) -> None:
        """Go on to the next line, flag or change in the box, but for no longer than `max_s`."""
        change_s = flag_at(self.world.cautions, self.race_time_s + INSTANT_S)[1]
        clock_s = self._flag_s if self._settings.race.finish == "clock" else math.inf
        until_s = min(self.race_time_s + max_s, change_s, clock_s)
        happened = self._stand(until_s) if self.in_pit else self._drive(until_s)
        self.lowest_soe = min(self.lowest_soe, self.soe)
        self.finished |= self.race_time_s >= clock_s
        self.awaits_advice = happened or self.finished or self.race_time_s >= change_s

    def _drive(self, until_s: float) -> bool:
        """Whether it reached the line."""
        entry = self._settings.pit.entry_fraction
        lap_s, lap_kwh = self._pace()
        self._lose_lane_time(until_s)
        if (
            self.lap_fraction < entry
            and self._advance(entry, until_s, lap_s, lap_kwh)
            and self.orders.box
        ):
            self._in_lane, self._loss_s = True, self.world.map.loss_s["flying", "box"]
            self._lose_lane_time(until_s)
        if (
            self.lap_fraction < entry
            or self._loss_s > 0
            or not self._advance(1.0, until_s, lap_s, lap_kwh)
        ):
            return False
        self._cross_line()
        return True

    def _pace(self) -> tuple[float, float]:
        """Seconds and kWh for a whole lap as it is now driven, without the pit lane's loss."""
        world, flag = self.world, self.flag
        time_luck, energy_luck = world.luck(self.laps)
        if flag != "green":
            called_in = flag == "red" and not self._suspended and (self.orders.box or self._in_lane)
            lap_s, lap_kwh = world.slow_lap("sc" if called_in else flag)
            return lap_s, lap_kwh * energy_luck
        leaving = self._from_box and self.lap_fraction < 0.02
        kind: Kind = ("box" if leaving else "flying", "box" if self.orders.box else "flag")
        extra_kwh = world.map.sets[kind].extra_kwh
        flying_kwh = self.orders.target_kwh * world.truth.overshoot * energy_luck - extra_kwh
        flying_kwh = min(max(flying_kwh, world.map.min_kwh_per_lap), world.map.max_kwh_per_lap)
        return float(world.map.flying_lap_s(flying_kwh)) * time_luck, flying_kwh + extra_kwh

    def _lose_lane_time(self, until_s: float) -> None:
        if self._loss_s > 0 and not self._suspended:
            lost_s = min(self._loss_s, until_s - self.race_time_s)
            self._loss_s -= lost_s
            self.race_time_s = until_s if self._loss_s > 0 else self.race_time_s + lost_s
        elif self._loss_s > 0:
            self.race_time_s = until_s

    def _advance(self, fraction: float, until_s: float, lap_s: float, lap_kwh: float) -> bool:
        """Whether it got to this point of the lap in time."""
        wanted, possible = fraction - self.lap_fraction, max(until_s - self.race_time_s, 0) / lap_s
        arrives = wanted <= possible
        self.soe -= min(wanted, possible) * lap_kwh / self._settings.battery.capacity_kwh
        if arrives:
            self.race_time_s += wanted and wanted * lap_s
            self.lap_fraction = fraction
        else:
            self.race_time_s, self.lap_fraction = until_s, self.lap_fraction + possible
        return arrives

    def _cross_line(self) -> None:
        race, pit = self._settings.race, self._settings.pit
        self.laps, self.lap_fraction, self._from_box = self.laps + 1, 0.0, False
        self._flag_crossings += self.race_time_s >= self._flag_s
        if race.finish == "distance":
            self.finished = self.laps >= (race.laps or 0)
        else:
            self.finished = self._flag_crossings >= (2 if race.finish == "lap+1" else 1)
        if self._in_lane:
            self._in_lane, self.in_pit = False, True
            self._service_s, self._least_s = pit.service_s, pit.min_stop_s
        self.orders = Orders(self.orders.target_kwh, charge_to_soe=self.orders.charge_to_soe)

    def _stand(self, until_s: float) -> bool:
        """Whether it came to the end of what it was doing."""
        if self.orders.go and self.may_leave:
            self.in_pit, self._from_box, self.stint_start_s = False, True, self.race_time_s
            self.stops += 1
            self._loss_s = self.world.map.loss_s["box", "flag"]
            return True
        capacity_kwh, charger, charging = (
            self._settings.battery.capacity_kwh,
            self.world.charger,
            self.charging,
        )
        target_soe = self.orders.charge_to_soe or 0.0
        if self._suspended:
            needed_s = math.inf
        elif charging:
            needed_s = float(charger.time_s(self.soe * capacity_kwh, target_soe * capacity_kwh))
        else:
            needed_s = next(s for s in (self._service_s, self._least_s, IDLE_S) if s > 0)
        done = needed_s <= until_s - self.race_time_s
        stood_s = needed_s if done else until_s - self.race_time_s
        if charging:
            reached_soe = float(charger.reach_kwh(self.soe * capacity_kwh, stood_s)) / capacity_kwh
            self.soe = target_soe if done else reached_soe
        self._service_s -= 0 if self._suspended else stood_s
        self._least_s -= stood_s
        self.race_time_s = self.race_time_s + stood_s if done else until_s
        return done
