"""The race at one moment, as the rules see it: the config, corrected by what has been learnt."""

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Protocol

from advisor.conemap import ConeMap
from advisor.learning.configured import charger_of
from advisor.learning.knowledge import Knowledge, SeenCaution, blend
from advisor.model.charger import Charger
from advisor.model.limits import StintLimits, StopLimits
from advisor.model.problem import Setup
from advisor.notices import Notice
from advisor.planner.cycles import stints_for
from advisor.race.estimate.flags import RACING_ENERGY
from advisor.race.state import Change, RaceState
from advisor.settings import Settings
from advisor.settings.race import SLOW_FLAGS, Caution, Cautions

NOISE_SIGMAS = 4.5  # a thousand races have ten thousand in-laps
LATE_SIGMAS = 4
LATE_LAPS = 2
UNKNOWN_PACE = 0.04  # of a lap's time, before any lap has been fitted
KNOWN_LAPS = 8  # so many fitted laps show how the car scatters
UNSURE_LINE = 0.25  # of the time between readings, if only those place the car
OFF_PLAN = 1.025  # times the target
SAME_STOP_LAPS = 0.5
STILL_AT_BOX_LAPS = 0.02
RESERVE_STEP_KWH = 0.05  # for a battery of 10 kWh or more, and a tenth for each tenth of that
LOWER_QUARTILE = 0.7  # of a caution's length, over its median
USUAL_LENGTH_WEIGHT = 3  # cautions seen that count as much as the config's figure


@dataclass(frozen=True)
class Overrides:
    """The engineer's commands that are in force."""

    pit_lap: int | None = None
    charge_to_soe: float | None = None
    charge_s: float | None = None  # never together with `charge_to_soe`
    reserve_kwh: float | None = None
    caution_end_s: float | None = None
    next_driver: str | None = None


class Place(Protocol):
    """Where the car was."""

    @property
    def laps(self) -> int: ...
    @property
    def lap_fraction(self) -> float: ...
    @property
    def flag(self) -> str: ...


class Standing(Protocol):
    """What the rules need of the last advice."""

    @property
    def basis(self) -> Place: ...
    @property
    def call(self) -> str: ...
    @property
    def pit_lap(self) -> int | None: ...
    @property
    def charge_to_soe(self) -> float | None: ...
    @property
    def next_driver(self) -> str | None: ...
    @property
    def warnings(self) -> tuple[Notice, ...]: ...


@dataclass(frozen=True, kw_only=True)
class Situation:
    settings: Settings
    cone_map: ConeMap
    state: RaceState
    knowledge: Knowledge = field(default_factory=Knowledge)
    overrides: Overrides = field(default_factory=Overrides)
    battery_c: float | None = None  # as read or as estimated; None is the coolant's
    standing: Standing | None = None
    changes: frozenset[Change] = frozenset()  # since the standing advice
    commanded: bool = False  # whether a command came since then
    forced_stops: int | None = None  # not counting one that has begun
    lent_share: float = 0.0  # of the reserve, in every stint, as the car cannot finish without it

    @property
    def laps(self) -> int:
        """Laps completed. In the box the in-lap counts, wherever the line is."""
        return self.state.laps + bool(self.state.pit and self.state.pit.line_ahead)

    @property
    def is_called_in(self) -> bool:
        """Whether `box` stands for the lap being driven, even if its count has since been cut."""
        standing = self.standing
        if standing is None or standing.call != "box":
            return False
        return (standing.pit_lap or 0) > self.state.laps

    @property
    def is_released(self) -> bool:
        """Whether `go` stands for this stop. Once a lap, it may be left over from the last."""
        standing = self.standing
        if standing is None or standing.call != "go" or self.commanded:
            return False
        told_at, state = standing.basis, self.state
        return (
            state.laps + state.lap_fraction - told_at.laps - told_at.lap_fraction < SAME_STOP_LAPS
        )

    @property
    def is_setting_off(self) -> bool:
        """Whether most of what a start from the box loses is still to come."""
        state = self.state
        if state.pit or not state.from_box or state.lap_fraction >= STILL_AT_BOX_LAPS:
            return False
        if not (state.lap_fraction or state.line_error_s) or state.stint_start_s is None:
            return True
        return state.race_time_s - state.stint_start_s < self.car_map.loss_s["box", "flag"] / 2

    # The car.

    @property
    def car_map(self) -> ConeMap:
        known = self.knowledge
        return _corrected(self.cone_map, known.fit.pace, known.fit.thirst, known.pit_loss_s)

    @property
    def charger(self) -> Charger:
        """Of the battery's whole energy."""
        settings = self.settings
        return charger_of(settings.charger, settings.battery, self.knowledge.charger or 1.0)

    @cached_property
    def bare_setup(self) -> Setup:
        """The car and its charger, under no rules."""
        charger, full_kwh = self.charger.above(self.floor_kwh), self.held_kwh(self.full_soe)
        return Setup(StintLimits(self.car_map), StopLimits(charger=charger, full_kwh=full_kwh))

    @property
    def usual_lap_s(self) -> float:
        """A flying lap, for a rule that needs one before the setup is known."""
        return stints_for(self.bare_setup).cruise.lap_s

    @property
    def full_soe(self) -> float:
        return min(self.settings.battery.soe_max, self.knowledge.full_soe or 1.0)

    def held_kwh(self, soe: float) -> float:
        """The energy above `soe_min` and the reserve."""
        return soe * self.settings.battery.capacity_kwh - self.floor_kwh

    def soe(self, held_kwh: float) -> float:
        return (self.floor_kwh + held_kwh) / self.settings.battery.capacity_kwh

    def soe_after(self, soe: float, charge_s: float) -> float:
        """Where a charge of this length ends."""
        capacity_kwh = self.settings.battery.capacity_kwh
        reached_kwh = float(self.charger.reach_kwh(soe * capacity_kwh, charge_s))
        return min(reached_kwh / capacity_kwh, self.full_soe)

    @property
    def added_kwh(self) -> float:
        """By the stop under way."""
        gained = self.state.soe - self.state.pit.arrival_soe if self.state.pit else 0.0
        return max(gained, 0.0) * self.settings.battery.capacity_kwh

    @cached_property
    def floor_kwh(self) -> float:
        battery = self.settings.battery
        return battery.soe_min * battery.capacity_kwh + self.reserve_kwh

    @cached_property
    def reserve_kwh(self) -> float:
        """What every stint is planned to keep above `soe_min`."""
        return self.whole_reserve_kwh * (1 - self.lent_share)

    @cached_property
    def whole_reserve_kwh(self) -> float:
        """Enough for a bad in-lap, plus what the gauge may be out by, and any overrun that the
        laps could not explain."""
        battery = self.settings.battery
        if self.overrides.reserve_kwh is not None:
            return self.overrides.reserve_kwh
        wanted_kwh = max(battery.reserve_kwh, self.scatter_kwh) + self.gauge_kwh
        wanted_kwh += self.stepped_kwh(max(self.knowledge.overrun_kwh, self._misplaced_kwh))
        return min(round(wanted_kwh, 9), max(battery.reserve_kwh, battery.usable_kwh / 4))

    @property
    def is_off_plan(self) -> bool:
        """Whether the driver makes a habit of using more than is asked."""
        known = self.knowledge
        return known.least_lap_kwh is not None or known.fit.overshoot >= OFF_PLAN

    @property
    def _misplaced_kwh(self) -> float:
        """Between slow readings the plan places the car, too far on if it uses more than that."""
        known, cone_map = self.knowledge, self.cone_map
        if not self.is_off_plan:
            return 0.0
        lap_kwh = known.last_lap_kwh or cone_map.typical_kwh_per_lap
        return lap_kwh * self.state.line_error_s / float(cone_map.flying_lap_s(lap_kwh)) / 2

    @property
    def scatter_kwh(self) -> float:
        """What a bad lap uses beyond the plan. It errs high while few laps have been seen."""
        fit = self.knowledge.fit
        return self.stepped_kwh(
            NOISE_SIGMAS * fit.noise_kwh * (1 + 2 / math.sqrt(max(fit.laps, 1)))
        )

    @property
    def gauge_kwh(self) -> float:
        return self.stepped_kwh(self.state.soe_error * self.settings.battery.capacity_kwh)

    @property
    def energy_step_kwh(self) -> float:
        """Margins move in steps, since each new figure needs new tables."""
        decades = math.floor(math.log10(self.settings.battery.usable_kwh / 10))
        return float(RESERVE_STEP_KWH * 10.0 ** min(decades, 0))

    def stepped_kwh(self, kwh: float) -> float:
        """A margin, in whole steps."""
        return self.energy_step_kwh * math.ceil(kwh / self.energy_step_kwh - 0.25)

    @cached_property
    def scatter_s(self) -> int:
        """What a bad lap takes beyond the plan."""
        return round(self.scatter_at_s(self.cone_map.typical_kwh_per_lap))

    def scatter_at_s(self, kwh: float) -> float:
        """The same for a lap on this energy. The less it has, the more its time depends on that."""
        fit, cone_map = self.knowledge.fit, self.cone_map
        if not (fit.time_noise or fit.noise_kwh):
            return 0.0
        least_kwh = max(kwh - fit.noise_kwh, cone_map.min_kwh_per_lap)
        lap_s, thrifty_s = cone_map.flying_lap_s([least_kwh + fit.noise_kwh, least_kwh])
        return LATE_SIGMAS * math.hypot(fit.time_noise * lap_s, thrifty_s - lap_s)

    @property
    def misplaced_s(self) -> float:
        """How much driving the car's place may be out by, if only slow readings give it."""
        return UNSURE_LINE * self.state.line_error_s

    @property
    def slip_s(self) -> int:
        """The margin for a limit on time. The lap before the in-lap is the last that can be given
        up, so a car that is late loses its time twice."""
        late_s = max(LATE_LAPS * self.knowledge.late_s, self.misplaced_s)
        if self.knowledge.fit.laps < KNOWN_LAPS:
            late_s = max(late_s, self.unknown_pace_s(self.usual_lap_s) / 2)
        return max(self.scatter_s, round(late_s))

    def unknown_pace_s(self, lap_s: float) -> float:
        """By how much a lap may differ from the plan because few have been fitted. A first plan
        takes the config at its word."""
        if not (self.standing and self.state.laps):
            return 0.0
        return UNKNOWN_PACE * lap_s / math.sqrt(1 + self.knowledge.fit.laps)

    def energy_text(self, kwh: float) -> str:
        """In Wh for a small car, and never as nothing."""
        if self.settings.battery.usable_kwh < 1:
            return f"{max(kwh * 1000, 0.1):.1f} Wh"
        return f"{max(round(kwh, 2), 0.01):g} kWh"

    # The flags.

    @cached_property
    def cautions(self) -> Cautions:
        """What to expect of each flag, with `pace` as a multiple of this car's usual lap."""
        return self.settings.cautions_for(self.usual_lap_s, self.cone_map.lap_length_m)

    @property
    def caution(self) -> Caution | None:
        """What to expect of the slow flag that is out."""
        flag = self.state.flag
        return getattr(self.cautions, flag) if flag in SLOW_FLAGS else None

    @cached_property
    def slow_flags(self) -> list[str]:
        """The slow flag that is out, and those that will follow it before the green."""
        flags: list[str] = []
        flag: str | None = self.state.flag
        while flag in SLOW_FLAGS and flag not in flags:
            flags.append(flag)
            flag = None if self.green_is_known else getattr(self.settings.cautions, flag).then
        return flags

    def flag_may_be_stuck(self, green_lap_kwh: float) -> bool:
        """Whether the last lap under it used as much as a green one."""
        return self.state.flag_lap_kwh > RACING_ENERGY * green_lap_kwh

    @property
    def every_caution(self) -> list[Caution]:
        return [getattr(self.cautions, flag) for flag in SLOW_FLAGS]

    @property
    def green_is_known(self) -> bool:
        """Whether the engineer has said when this flag ends."""
        return (self.overrides.caution_end_s or 0) > self.state.race_time_s

    def usual_s(self, flag: str) -> float:
        """How long a flag lasts."""
        seen = self.knowledge.cautions.get(flag, SeenCaution())
        expected_s = getattr(self.settings.cautions, flag).expected_s
        return blend(expected_s, USUAL_LENGTH_WEIGHT, seen.lengths_s)

    @cached_property
    def flag_left_s(self) -> float | None:
        """The rest of a caution or a red flag that the plan counts on."""
        state = self.state
        if state.flag != "red" and self.caution is None:
            return None
        if self.green_is_known:
            told_s = (self.overrides.caution_end_s or 0) - state.race_time_s
            return min(told_s, self._longest_red_s(0.95))
        usual_s, age_s = self.usual_s(state.flag), max(state.race_time_s - state.flag_since_s, 0.0)
        # A stop put off until after the green costs far more than one made a lap early, so the
        # plan counts on a short caution. But lengths have a long tail: an old one tends to go on.
        counted_s = usual_s * (1.0 if state.flag == "red" else LOWER_QUARTILE)
        return min(max(counted_s - age_s, usual_s / 4, age_s / 3), self._longest_red_s(0.5))

    @property
    def red_s(self) -> float:
        return (self.flag_left_s or 0.0) if self.state.flag == "red" else 0.0

    def _longest_red_s(self, share: float) -> float:
        """A race that may never restart still needs a plan for if it does."""
        settings = self.settings
        eats_the_race = settings.cautions.red.clock_runs and settings.race.finish != "distance"
        if self.state.flag == "red" and eats_the_race:
            return max(share * self.state.remaining_s, 1.0)
        return math.inf


@lru_cache(maxsize=16)
def _corrected(cone_map: ConeMap, pace: float, thirst: float, pit_loss_s: float) -> ConeMap:
    """Tables are kept for a map, so the same figures must give the same one."""
    return cone_map.corrected(pace, thirst, pit_loss_s)
