"""The last check on a call: if the car passes this pit entry, can it reach the next?

The guard reads the feed for itself, and shares nothing with the tracker or the planner, so that a
fault in either cannot run the car flat. It is a backstop, and gives a plan the benefit of each
doubt but one: a lap count that has stopped. All energies here are shares of the battery.
"""

import math
from dataclasses import dataclass
from statistics import median_low

from advisor.advice.output.message import Advice
from advisor.notices import Kind
from advisor.notices.car import LAST_CHANCE
from advisor.notices.feed import SOE_CORRECTED
from advisor.notices.plan import CANNOT_FINISH, EMERGENCY_STOP, TOO_MANY_STOPS
from advisor.settings import Settings
from advisor.settings.race import Finish, RaceSettings
from advisor.telemetry.reading import Reading

GAUGE_SOE = 0.01  # a sound reading may be out by this much
RECENT_LAPS = 3
MOST_DRAIN = 3  # times the target: a reading that falls faster is not believed
OLDEST_REPEAT_LAPS = 3  # a clock that goes back further has been set, and is no old message
LOST_LAPS = 1.25  # of energy with no crossing, after which the car may be anywhere on the lap
LOST_MARGIN_LAPS = 0.6
PLACE_ERROR_LAPS = 0.15  # of a place that is reckoned from the energy or the clock


@dataclass
class Guard:
    """What the guard has seen of the car's energy and its crossings of the line."""

    time_s: float = 0.0
    count: int | None = None  # the feed's laps
    soe: float | None = None  # the last plausible reading
    moved_s: float = 0.0  # when that last changed
    step_soe: float = 0.0  # and by how much it fell
    is_outdated: bool = False  # by a stop or a correction since that reading
    used_soe: float = 0.0  # since the last crossing
    straddle_soe: float = 0.0  # the part of that which may have been used before the line
    driven_laps: float = 1.0  # since the last crossing, by the clock; it errs high
    target_soe: float = 0.0  # the highest on this lap
    laps: tuple[tuple[float, float], ...] = ()  # what each recent lap used, and its target
    finish: Finish = "lap"
    last_lap: int | None = None

    def note_end(self, race: RaceSettings) -> None:
        """Take how the race ends, which a command may have changed."""
        self.finish = race.finish
        self.last_lap = race.laps if race.finish == "distance" else race.max_laps

    def hear(self, reading: Reading, standing: Advice, settings: Settings) -> None:
        """Take a reading that came while this advice stood."""
        time_s = reading.race_time_s
        if time_s is None and reading.remaining_s is not None:
            time_s = settings.race.duration_s - reading.remaining_s
        time_s = self.time_s if time_s is None else time_s
        step_laps = (time_s - self.time_s) / (standing.target_lap_s or math.inf)
        if -OLDEST_REPEAT_LAPS < step_laps < 0:
            return
        self.time_s = time_s
        self.target_soe = max(self.target_soe, _target_soe(standing, settings))
        fall_soe = self._take_energy(reading.soe, standing)
        if reading.laps is not None and self.count is not None and reading.laps > self.count:
            self._cross_line(fall_soe, step_laps)
            self.is_outdated |= standing.call == "box"
        else:
            self.used_soe = max(self.used_soe + fall_soe, 0.0)
            self.driven_laps = step_laps + (0.0 if standing.basis.in_pit else self.driven_laps)
        self.count = self.count if reading.laps is None else reading.laps

    def objects(self, advice: Advice, settings: Settings) -> bool:
        """Whether this advice leaves the car out when it has to come in."""
        lap_soe, lap_s, pit = _target_soe(advice, settings), advice.target_lap_s, settings.pit
        is_left_out = advice.call in ("stay_out", "to_flag", "none") and not advice.basis.in_pit
        can_charge = pit.max_stops != 0 and pit.max_kwh != 0 and advice.basis.flag != "red"
        if not (is_left_out and can_charge and lap_soe and lap_s):
            return False
        if self.soe is None or self.is_outdated or _warns(advice, SOE_CORRECTED):
            return False
        lap_soe *= max(median_low([used / target for used, target in self.laps] or [1.0]), 1.0)
        worst_soe = max([lap_soe, *(used for used, _ in self.laps)])
        spare_soe = self.soe - _floor_soe(advice, settings)
        if self.used_soe > LOST_LAPS * worst_soe + self.straddle_soe + GAUGE_SOE:
            # The entry may be a whole lap away, and the next look is a reading away.
            lap_soe, done = worst_soe, self.used_soe / worst_soe
            this_entry, next_entry = 0.0, 1 + min(max(self.step_soe / lap_soe, LOST_MARGIN_LAPS), 1)
        else:
            done = max(self.used_soe / lap_soe, self.driven_laps)
            if done > pit.entry_fraction - pit.call_lead_s / lap_s - PLACE_ERROR_LAPS:
                return False
            this_entry, next_entry = 1 - done, 2 - done
        flag = self._laps_to_flag(advice, done, this_entry)
        return flag > this_entry and spare_soe < lap_soe * min(next_entry, flag)

    def checked(self, advice: Advice, settings: Settings) -> Advice:
        """The advice as it is, or a call to box with no plan behind it."""
        if not self.objects(advice, settings):
            return advice
        basis, most_stops = advice.basis, settings.pit.max_stops
        warnings = [LAST_CHANCE(), *advice.warnings]
        if not basis.pit_open:
            warnings.append(EMERGENCY_STOP())
        if most_stops is not None and (basis.stops_done or 0) >= most_stops:
            warnings.append(TOO_MANY_STOPS())
        call = {
            "call": "box",
            "pit_lap": basis.laps + 1,
            "reason": "The guard overrules the plan: box this lap, or the car may run out.",
            "plan_changed": True,
            "warnings": tuple({notice.code: notice for notice in warnings}.values()),
        }
        no_plan = dict.fromkeys(("charge_s", "charge_to_soe", "stop_now_gain_s", "solver"))
        return advice.model_copy(update=call | no_plan | {"stints": (), "options": ()})

    def _take_energy(self, soe: float | None, standing: Advice) -> float:
        """Believe a reading if it is plausible, and give what the car used since the last."""
        self.is_outdated |= standing.basis.in_pit
        if not soe or soe == self.soe:  # zero is how many gauges say that they have no figure
            return 0.0
        fall_soe = 0.0 if self.soe is None else self.soe - soe
        laps = abs(self.time_s - self.moved_s) / (standing.target_lap_s or math.inf)
        if fall_soe > MOST_DRAIN * self.target_soe * laps + 2 * GAUGE_SOE:
            return 0.0
        self.soe, self.moved_s, self.step_soe = soe, self.time_s, fall_soe
        self.is_outdated = standing.basis.in_pit
        return 0.0 if standing.basis.in_pit else fall_soe

    def _cross_line(self, fall_soe: float, step_laps: float) -> None:
        """If the energy is read once a lap, it is read at the line. If not, the line lies
        somewhere in the last fall, which is then held against neither lap."""
        fall_soe = max(fall_soe, 0.0)
        is_at_line = self.used_soe == 0
        straddle_soe, self.driven_laps = (0.0, 0.0) if is_at_line else (fall_soe, step_laps)
        if self.target_soe:
            used_soe = self.used_soe - self.straddle_soe + fall_soe - straddle_soe
            self.laps = (*self.laps, (used_soe, self.target_soe))[-RECENT_LAPS:]
        self.used_soe = self.straddle_soe = straddle_soe
        self.target_soe = 0.0

    def _laps_to_flag(self, advice: Advice, done: float, line: float) -> float:
        """The least that the car still has to drive. It has done `done` laps since the count last
        moved, and the line is `line` laps ahead, or 0 if that is not known."""
        basis, last_lap = advice.basis, self.last_lap or math.inf
        if basis.flag == "chequered":
            return 0.0
        by_count = min(last_lap - (self.count or 0) - done, last_lap - basis.laps - 1 + (line or 1))
        if self.finish == "distance":
            return by_count
        left_s = basis.remaining_s - max(self.time_s - basis.race_time_s, 0.0)
        by_clock = left_s / (advice.target_lap_s or math.inf)
        if self.finish != "clock" and line:
            by_clock = line + math.ceil(by_clock - line - PLACE_ERROR_LAPS)
        return min(by_count, by_clock + (self.finish == "lap+1" and left_s > 0))


def _target_soe(advice: Advice, settings: Settings) -> float:
    return (advice.target_kwh or 0.0) / settings.battery.capacity_kwh


def _warns(advice: Advice, kind: Kind) -> bool:
    return any(notice.code == kind.code for notice in advice.warnings)


def _floor_soe(advice: Advice, settings: Settings) -> float:
    """A plan that says it cannot finish above `soe_min` is stopped only from running flat."""
    if _warns(advice, CANNOT_FINISH):
        return 0.0
    return max(settings.battery.soe_min - GAUGE_SOE, 0.0)
