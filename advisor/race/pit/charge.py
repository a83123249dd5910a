"""Watches a charge, so that no countdown is left to run, or to stand, unquestioned.

A charge that stops short of its target is over if the pack is nearly full or the rules' amount is
in. Any other is in trouble. A reading that stands while `charging` is on may have frozen, or the
charger may have tripped: nothing can tell which, so the car is not released on an estimate.
"""

from dataclasses import dataclass
from enum import StrEnum, auto
from itertools import pairwise

from advisor.notices import Notice, feed
from advisor.race.estimate.car import TrackedCar
from advisor.race.pit.meter import Point
from advisor.race.pit.visit import TARGET_SOE, Visit
from advisor.race.tick import Tick
from advisor.settings import Settings
from advisor.telemetry.reading import Flag

STALL_S = 12
LEAVING_S = 15
HANDSHAKE_S = 15  # from the end of the service until a charge must show
STEPS_IN_STALL, STEPS_IN_WINDOW = 3, 8  # of the gauge: what a sound charger would have added
NEARLY_FULL = 0.04  # under `soe_max`
NEAR_TARGET = 0.002
WAY_OUT_SOE = 0.015  # a car that met its target, and is this little under it, is on its way out
DIP_SOE = 0.03  # a reading may settle by this much after a charge
NEARLY_ALL = 0.85  # of a charge that the rules fix or cap
WINDOW_S = 8
SAME_POWER = 0.15
OFF_USUAL, WEAK = 0.1, 0.75
NEAR_LIMIT_K = 3
DERATED = (0.5, 1.6)  # times the derated power, whose constants may be well out
SWAPPED = 0.05


class ChargeStatus(StrEnum):
    """How the charge is going."""

    SOUND = auto()
    STOPPED = auto()
    FROZEN = auto()  # or stopped, with `charging` still on
    NOT_SWAPPED = auto()  # or the gauge still shows the old pack
    FULL = auto()
    COMPLETE = auto()


OVER = (ChargeStatus.FULL, ChargeStatus.COMPLETE)


@dataclass(slots=True)
class ChargeWatch:
    """One stop's charge."""

    flag: Flag  # under which the stop began
    mark: Point  # the last clear rise, or the last time that none was due
    status: ChargeStatus = ChargeStatus.SOUND
    wanted_soe: float = 0.0  # the target, when the charge stalled
    least_target_soe: float = 1.0
    has_begun: bool = False
    rising: Point | None = None  # the last reading, if it rose
    window: Point | None = None  # since when the power is being measured
    run: Point | None = None  # since when it has been the same
    share: float | None = None  # of the config's power
    is_settled: bool = False  # two measurements running agree on it
    usual_share: float = 1.0
    derates: bool = False

    @property
    def is_over(self) -> bool:
        """Whether no more energy will come."""
        return self.status in OVER

    @property
    def has_stalled(self) -> bool:
        """Whether energy is due, and none is seen to come."""
        return self.status in (ChargeStatus.STOPPED, ChargeStatus.FROZEN)

    @property
    def power_share(self) -> float | None:
        """The charger's power over the config's, if it is off its usual and the pack is cool."""
        if self.share is None or self.derates:
            return None
        return round(self.share, 3) if abs(self.share / self.usual_share - 1) > OFF_USUAL else None

    def update(
        self,
        visit: Visit,
        car: TrackedCar,
        charging: bool | None,
        battery_c: float | None,
        tick: Tick,
    ) -> None:
        """Take the energy of a car in its box. `charging` is the signal, if there is one."""
        soe, step = car.energy.soe, car.energy.gauge.step
        self.least_target_soe = min(self.least_target_soe, tick.expect.charge_to_soe or 1.0)
        if tick.settings.charger.swap_s is not None:
            self._watch_swap(visit, car, tick)
            return
        if soe > self.mark[0] + max(step / 2, 2 * car.energy.gauge.error):
            if car.energy.current:
                self._measure(soe, charging, step, tick)
                self.derates = self._derates(soe, battery_c, tick)
            if charging is False or not self._is_due(soe, visit, car, tick):
                self.rising = self.window = None  # any more comes after a pause
            self.mark, self.status = (soe, tick.time_s), ChargeStatus.SOUND
            # During the service, a rise may be noise or a reading that rebounds.
            is_serviced = tick.time_s - visit.arrived_s >= tick.work_s
            self.has_begun |= is_serviced or (visit.charged if charging is None else charging)
        elif self._has_dipped(visit, car) and not charging:
            self.status, self.wanted_soe = ChargeStatus.COMPLETE, tick.expect.charge_to_soe or soe
        elif not self._is_due(soe, visit, car, tick):
            self.mark = (min(soe, self.mark[0]), tick.time_s)
            self.rising = self.window = self.run = None
            self.status = self.status if self.is_over else ChargeStatus.SOUND
        elif self._is_overdue(visit, car, tick):
            self.rising = self.window = self.run = self.share = None
            self.wanted_soe = tick.expect.charge_to_soe or soe
            self.status = self._diagnose(soe, visit, charging, step, tick)
        if charging is False and visit.plugged and self._is_due(soe, visit, car, tick):
            self._take_unplugging(soe, visit, step, tick)

    def rebase(self, soe: float, time_s: float) -> None:
        """The energy reading has jumped, which is no charge."""
        self.mark, self.status = (soe, time_s), ChargeStatus.SOUND
        self.rising = self.window = self.run = None

    def warnings(self, soe: float) -> list[Notice]:
        """What the crew must be told."""
        if self.status is ChargeStatus.STOPPED:
            return [feed.CHARGER_STOPPED(soe, self.wanted_soe)]
        if self.status is ChargeStatus.FROZEN:
            return [feed.SOE_FROZEN_CHARGING(soe, "with charging on", "the charger has stopped")]
        if self.status is ChargeStatus.NOT_SWAPPED:
            return [feed.SOE_FROZEN_CHARGING(soe, "after the swap", "the swap has failed")]
        if self.status is ChargeStatus.FULL:
            return [feed.CHARGE_ENDED(soe, self.wanted_soe)]
        share = (self.power_share or self.usual_share) / self.usual_share
        return [feed.CHARGER_WEAK(share)] if share < WEAK else []

    def _watch_swap(self, visit: Visit, car: TrackedCar, tick: Tick) -> None:
        """A gauge that still shows the old pack as the swap ends must be told of before `go`."""
        is_due = tick.time_s - visit.arrived_s >= tick.work_s
        is_low = car.energy.soe < tick.settings.battery.soe_max - SWAPPED
        if visit.gained_soe > SWAPPED:
            self.status = ChargeStatus.COMPLETE
        else:
            is_missed = is_due and is_low and car.energy.current
            self.status = ChargeStatus.NOT_SWAPPED if is_missed else ChargeStatus.SOUND

    def _has_dipped(self, visit: Visit, car: TrackedCar) -> bool:
        """Whether the reading has settled a little, after a charge that met its target."""
        gauge, dip_soe = car.energy.gauge, visit.peak_soe - car.energy.soe
        has_met = visit.peak_soe >= self.least_target_soe - max(NEAR_TARGET, gauge.step)
        is_dip = gauge.step / 2 < dip_soe - 2 * gauge.error < DIP_SOE
        return self.has_begun and has_met and is_dip

    def _take_unplugging(self, soe: float, visit: Visit, step: float, tick: Tick) -> None:
        """`charging` is off short of the target. If that ends the charge, no stall need show it."""
        status = self._diagnose(soe, visit, False, step, tick)
        wanted_soe = tick.expect.charge_to_soe or soe
        may_be_on_way_out = status is ChargeStatus.FULL and wanted_soe - soe < WAY_OUT_SOE
        if status in OVER and not may_be_on_way_out:
            self.status, self.wanted_soe = status, wanted_soe

    def _is_due(self, soe: float, visit: Visit, car: TrackedCar, tick: Tick) -> bool:
        """Whether energy should be going in."""
        target_soe = tick.expect.charge_to_soe
        is_barred = not car.flags.allow_charging(tick)
        if target_soe is None or soe >= target_soe - TARGET_SOE or is_barred:
            return False
        if self.is_over and target_soe <= self.wanted_soe + NEAR_TARGET:
            return False
        if visit.peak_soe >= target_soe - TARGET_SOE and visit.peak_soe - soe < WAY_OUT_SOE:
            return False
        stood_s = tick.time_s - visit.arrived_s
        return self.has_begun or stood_s >= tick.work_s + HANDSHAKE_S

    def _is_overdue(self, visit: Visit, car: TrackedCar, tick: Tick) -> bool:
        soe, step = car.energy.soe, car.energy.gauge.step
        due_s = 0.0 if self.has_begun else visit.arrived_s + tick.work_s + HANDSHAKE_S
        flat_s = tick.time_s - max(self.mark[1], min(due_s, tick.time_s))
        short = (tick.expect.charge_to_soe or soe) - soe
        slowness = min((self.share or self.usual_share) / self.usual_share, 1.0)
        if self.has_begun and short <= max(NEAR_TARGET, step):
            # The reading may be unable to show the rest, so the time that it takes will do.
            return slowness * tick.charge_soe(flat_s) >= short + step / 2
        # A car that has met an earlier target, or whose energy falls, may be on its way out.
        may_leave = (
            soe >= self.least_target_soe - max(NEAR_TARGET, step) or soe < self.mark[0] - step
        )
        is_seen_still = car.motion.has_place(tick) and car.motion.still_s >= flat_s
        if (
            may_leave
            and self.has_begun
            and not is_seen_still
            and flat_s < LEAVING_S + tick.stride_s
        ):
            return False
        return flat_s >= STALL_S and slowness * tick.charge_soe(flat_s) > STEPS_IN_STALL * step

    def _diagnose(
        self, soe: float, visit: Visit, charging: bool | None, step: float, tick: Tick
    ) -> ChargeStatus:
        settings = tick.settings
        added_kwh = (soe - visit.arrival_soe) * settings.battery.capacity_kwh
        caps_kwh = [settings.pit.fixed_kwh, settings.pit.max_kwh]
        caps_kwh.append(getattr(getattr(settings.cautions, self.flag, None), "max_kwh", None))
        if (tick.expect.charge_to_soe or soe) - soe <= max(NEAR_TARGET, step):
            return ChargeStatus.COMPLETE
        if any(cap_kwh and added_kwh >= NEARLY_ALL * cap_kwh for cap_kwh in caps_kwh):
            return ChargeStatus.COMPLETE
        if soe >= settings.battery.soe_max - NEARLY_FULL:
            return ChargeStatus.FULL
        return ChargeStatus.FROZEN if charging else ChargeStatus.STOPPED

    def _measure(self, soe: float, charging: bool | None, step: float, tick: Tick) -> None:
        """Between readings that each have charging on both sides of them."""
        before, self.rising = self.rising, (soe, tick.time_s)
        if before is None:
            self.usual_share = self.usual_share if self.share else tick.expect.charger_share
            return
        goes_on = charging and tick.stamped and soe < self.least_target_soe - NEAR_TARGET
        end = self.rising if goes_on else before
        self.window = self.window or before
        span_s = end[1] - self.window[1]
        if span_s < WINDOW_S or tick.charge_soe(span_s) < STEPS_IN_WINDOW * step:
            return
        share = _share(self.window, end, tick.settings)
        self.is_settled = self.share is not None and abs(share / self.share - 1) <= SAME_POWER
        if self.run is None or not self.is_settled:
            self.run = self.window
        self.share, self.window = _share(self.run, end, tick.settings), end

    def _derates(self, soe: float, battery_c: float | None, tick: Tick) -> bool:
        """Whether it is the pack's heat that holds the power down."""
        thermal, derated_kw = tick.settings.thermal, tick.expect.derated_kw
        if thermal is None or self.share is None or self.share >= self.usual_share:
            return False
        if battery_c is not None:
            return battery_c >= thermal.max_c - NEAR_LIMIT_K
        power_kw = self.share * _rated_kw(soe, tick.settings)
        is_like = DERATED[0] * (derated_kw or 0.0) <= power_kw <= DERATED[1] * (derated_kw or 0.0)
        may_be_turning = not self.is_settled and power_kw >= DERATED[0] * (derated_kw or 0.0)
        return is_like or may_be_turning


def _share(start: Point, end: Point, settings: Settings) -> float:
    """The power between two readings, over the config's."""
    pieces = 4
    width = (end[0] - start[0]) / pieces
    rated_h = sum(1 / _rated_kw(start[0] + (n + 0.5) * width, settings) for n in range(pieces))
    return max(3600 * rated_h * width * settings.battery.capacity_kwh / (end[1] - start[1]), 1e-3)


def _rated_kw(soe: float, settings: Settings) -> float:
    curve = settings.charger.curve
    if curve is None:
        return settings.charger.power_kw
    for (soe_a, kw_a), (soe_b, kw_b) in pairwise(curve):
        if soe_a <= soe < soe_b:
            return kw_a + (kw_b - kw_a) * (soe - soe_a) / (soe_b - soe_a)
    return curve[0][1] if soe < curve[0][0] else curve[-1][1]
