"""The car and the flags as they are believed to be: the config, corrected by what was learnt."""

import math
from dataclasses import dataclass
from functools import lru_cache

from advisor.advice.question import Question, on_the_grid
from advisor.conemap import ConeMap
from advisor.learning.configured import charger_of
from advisor.learning.knowledge import Knowledge, SeenCaution, blend
from advisor.planner.problem import Caution, Setup, Stop
from advisor.planner.tables import tables_for
from advisor.settings import Settings, race
from advisor.settings.race import SLOW_FLAGS

RESERVE_SIGMAS = 4.5  # a thousand races have ten thousand in-laps
RESERVE_STEP_KWH = 0.05
STINT_SIGMAS = 4
STINT_SLACK_S = 2  # once the car is running: else a stint that starts a moment late needs a stop
LOWER_QUARTILE = 0.7  # of a caution's length, over its median


@dataclass(frozen=True)
class Outlook:
    setup: Setup
    reserve_kwh: float
    stint_limit_s: float  # for the stint under way
    caution: Caution
    flag_left_s: float | None  # of a caution or a red flag

    @classmethod
    def of(cls, question: Question) -> "Outlook":
        settings, known = question.settings, question.knowledge
        battery, pit = settings.battery, settings.pit
        reserve_kwh = _reserve_kwh(question)
        limit_s = (pit.max_stint_s or math.inf) - _stint_margin_s(question.cone_map, known)
        setup = Setup(
            _corrected(question.cone_map, known.fit.pace, known.fit.thirst, known.pit_loss_s),
            charger_of(settings.charger, battery, known.charger or 1.0),
            floor_kwh=battery.soe_min * battery.capacity_kwh + reserve_kwh,
            ceiling_kwh=battery.soe_max * battery.capacity_kwh,
            stop=Stop(pit.service_s, pit.min_stop_s),
            max_stint_s=limit_s - STINT_SLACK_S * bool(known.fit.laps),
        )
        left_s = _flag_left_s(question)
        caution = Caution() if left_s is None else _caution(question, setup, left_s)
        return cls(setup, reserve_kwh, limit_s, caution, left_s)


@dataclass(frozen=True)
class Cruise:
    """A flying lap of the stint with the best average speed."""

    lap_kwh: float
    lap_s: float
    average_lap_s: float  # with its share of the stop


def cruise_of(settings: Settings, cone_map: ConeMap) -> Cruise:
    """How the configured car laps in a green race. A caution's pace is a multiple of this."""
    tables = tables_for(Outlook.of(on_the_grid(settings, cone_map)).setup)
    return Cruise(tables.cruise_kwh, tables.cruise_s, tables.lap_s)


def soe_after(question: Question, soe: float, charge_s: float) -> float:
    battery = question.settings.battery
    charger = charger_of(question.settings.charger, battery, question.knowledge.charger or 1.0)
    reached_kwh = float(charger.reach_kwh(soe * battery.capacity_kwh, charge_s))
    return min(reached_kwh / battery.capacity_kwh, battery.soe_max)


@lru_cache(maxsize=16)
def _corrected(cone_map: ConeMap, pace: float, thirst: float, pit_loss_s: float) -> ConeMap:
    return cone_map.corrected(pace, thirst, pit_loss_s)


def _reserve_kwh(question: Question) -> float:
    """Enough for a bad in-lap, plus what the gauge may be out by."""
    battery, fit = question.settings.battery, question.knowledge.fit
    # Few laps give a poor estimate of the scatter, so it is inflated until there are more.
    noise_kwh = RESERVE_SIGMAS * fit.noise_kwh * (1 + 2 / math.sqrt(max(fit.laps, 1)))
    gauge_kwh = question.state.soe_error * battery.capacity_kwh
    most_kwh = max(battery.reserve_kwh, battery.usable_kwh / 4)
    if (fixed_kwh := question.overrides.reserve_kwh) is not None:
        return fixed_kwh
    wanted_kwh = max(battery.reserve_kwh, _stepped(noise_kwh)) + _stepped(gauge_kwh)
    return min(round(wanted_kwh, 6), most_kwh)


def _stepped(kwh: float) -> float:
    return RESERVE_STEP_KWH * math.ceil(kwh / RESERVE_STEP_KWH - 0.25)


def _stint_margin_s(cone_map: ConeMap, known: Knowledge) -> int:
    """Room under the longest stint for a slow in-lap."""
    if not (known.fit.time_noise or known.fit.noise_kwh):
        return 0
    kwh = cone_map.typical_kwh_per_lap
    lap_s, thrifty_s = cone_map.flying_lap_s(
        [kwh, max(kwh - known.fit.noise_kwh, cone_map.min_kwh_per_lap)]
    )
    return round(STINT_SIGMAS * math.hypot(known.fit.time_noise * lap_s, thrifty_s - lap_s))


def _flag_left_s(question: Question) -> float | None:
    state = question.state
    if state.flag != "red" and state.flag not in SLOW_FLAGS:
        return None
    end_s = question.overrides.caution_end_s
    if end_s is not None and end_s > state.race_time_s:
        return min(end_s - state.race_time_s, _longest_red_s(question, 0.95))
    seen = question.knowledge.cautions.get(state.flag, SeenCaution())
    usual_s = blend(getattr(question.settings.cautions, state.flag).expected_s, 3, seen.lengths_s)
    age_s = max(state.race_time_s - state.flag_since_s, 0.0)
    # A stop put off until after the green costs far more than one made a lap early, so the plan
    # counts on a short caution. But lengths have a long tail: an old one is likely to go on.
    counted_s = usual_s * (1.0 if state.flag == "red" else LOWER_QUARTILE)
    return min(max(counted_s - age_s, usual_s / 4, age_s / 3), _longest_red_s(question, 0.5))


def _longest_red_s(question: Question, share: float) -> float:
    """A race that may never restart still needs a plan for if it does."""
    settings, state = question.settings, question.state
    if (
        state.flag != "red"
        or not settings.cautions.red.clock_runs
        or settings.race.finish == "distance"
    ):
        return math.inf
    return max(share * state.remaining_s, 1.0)


def _caution(question: Question, setup: Setup, left_s: float) -> Caution:
    settings, state, known = question.settings, question.state, question.knowledge
    if state.flag not in SLOW_FLAGS:
        return Caution()
    tables, seen = tables_for(setup), known.cautions.get(state.flag, SeenCaution())
    expected: race.Caution = getattr(settings.cautions, state.flag)
    lap_s = blend(expected.pace * tables.cruise_s, 0.25, seen.laps_s)
    lap_kwh = blend(expected.energy * tables.cruise_kwh, 0.25, seen.laps_kwh)
    loss_share = min(max(1 - _slow_lap_worth_s(question, setup, lap_kwh) / lap_s, 0.0), 0.95)
    told = (question.overrides.caution_end_s or 0) > state.race_time_s
    return Caution(left_s, lap_s, lap_kwh, loss_share, end_risk=0.0 if told else lap_s / left_s)


def _slow_lap_worth_s(question: Question, setup: Setup, lap_kwh: float) -> float:
    """A green lap, plus the charging that its saved energy spares. Within a stint of the flag
    there is no charging left to spare, and the lap that it replaces may be flat out."""
    tables, state, rules = tables_for(setup), question.state, question.settings.race
    laps_left = state.remaining_s / tables.lap_s
    if rules.finish == "distance":
        laps_left = (rules.laps or 0) - state.laps
    if laps_left * tables.cruise_kwh < setup.full_kwh:
        return float(setup.cone_map.stint_s(("flying", "flag"), 1, math.inf))
    return tables.lap_s - lap_kwh * (tables.lap_s - tables.cruise_s) / tables.cruise_kwh
