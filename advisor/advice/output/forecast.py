"""How far the result may lie from the plan's `total_laps`.

The plan expects no further caution and a car that is as it was learnt. Here the rest of the race
is played a few hundred times, with cautions at random and the errors in what is known. The random
numbers are always the same, so the answer is a pure function that moves smoothly from lap to lap.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist
from typing import Self

import numpy as np

from advisor.advice.output.message import Stint
from advisor.advice.question import Question
from advisor.conemap import Array
from advisor.rules.situation import LOWER_QUARTILE
from advisor.settings.race import SLOW_FLAGS, Caution, Cautions, SlowFlag

RACES, MOST_CAUTIONS = 500, 32
TAIL = RACES // 10
ALMOST_A_LAP = 0.99
# From six FIA WEC races, for a config that gives no `per_hour` at all.
USUAL_PER_HOUR: Mapping[SlowFlag, float] = {"fcy": 0.3, "sc": 0.28}
LENGTH_SPREAD = 0.55  # standard deviation of the logarithm of a caution's length
MOST_UNDER_CAUTION = 0.9  # of the race
BROUGHT_FORWARD = 0.15  # of a stop: how much more of one falls under a caution than by chance
# Standard deviations, as shares, before and after each has been seen in this race.
UNSEEN_PACE, UNSEEN_DRIVER = 0.01, 0.01
UNSEEN_CHARGER, SEEN_CHARGER = 0.02, 0.003


def forecast(
    question: Question, stints: Sequence[Stint], total_laps: float
) -> tuple[float, tuple[float, float] | None]:
    """`spread_laps` and `total_laps_range`. There is no range without a plan."""
    race = question.settings.race
    if race.finish == "distance":
        return 0.0, (total_laps, total_laps)
    if sum(stint.drive_s for stint in stints) <= 0 or sum(stint.laps for stint in stints) <= 0:
        return 0.0, None
    plan, dice = _Plan.of(stints), _dice()
    most_laps = race.max_laps or math.inf
    lost_s = _doubt_s(question, stints) * dice.errors
    if total_laps >= most_laps:  # time that is left over costs no laps
        lost_s = lost_s - max(question.state.remaining_s - plan.time_s, 0.0)
    spread_laps = float(np.minimum(total_laps - lost_s / plan.average_lap_s, most_laps).std())
    if question.overrides.caution_end_s is None:
        # The plan counts on a short one.
        lost_s = lost_s + plan.delay_s * (dice.lengths[:, -1] / LOWER_QUARTILE - 1)
    left_s = max(question.state.remaining_s - plan.delay_s, 0.0)
    cautions = question.settings.cautions_for(plan.lap_s, question.cone_map.lap_length_m)
    lost_s = lost_s + _to_cautions_s(cautions, plan, left_s)
    results = np.sort(total_laps - lost_s / plan.average_lap_s)
    if race.finish != "clock":
        results = np.floor(results + _spare_laps(question, plan))
    return round(spread_laps, 2), _middle(results.clip(question.laps, most_laps))


def flags_in_turn(cautions: Cautions, first: SlowFlag) -> list[SlowFlag]:
    """This flag, and those that always follow it."""
    flags = [first]
    while (then := getattr(cautions, flags[-1]).then) and then not in flags:
        flags.append(then)
    return flags


def starts_per_green_s(cautions: Cautions) -> dict[SlowFlag, float]:
    """How often each flag ends green running, so that each comes out `per_hour` times an hour."""
    given = {flag: getattr(cautions, flag).per_hour for flag in SLOW_FLAGS}
    per_hour = {flag: rate for flag, rate in given.items() if rate is not None} or USUAL_PER_HOUR
    own = dict(per_hour)
    for flag, rate in per_hour.items():
        if (then := getattr(cautions, flag).then) in own and then != flag:
            own[then] -= rate
    per_s = {flag: rate / 3600 for flag, rate in own.items() if rate > 0}
    under_caution = math.exp(LENGTH_SPREAD**2 / 2) * sum(
        rate * getattr(cautions, each).expected_s
        for flag, rate in per_s.items()
        for each in flags_in_turn(cautions, flag)
    )
    green = 1 - min(under_caution, MOST_UNDER_CAUTION)
    return {flag: rate / green for flag, rate in per_s.items()}


@dataclass(frozen=True)
class _Plan:
    """The published stints, in sum."""

    time_s: float
    delay_s: float
    lap_s: float
    charge_s_a_lap: float
    average_lap_s: float  # with its share of the stops
    stop_s: float  # of the longest stop

    @classmethod
    def of(cls, stints: Sequence[Stint]) -> Self:
        laps, drive_s = sum(s.laps for s in stints), sum(s.drive_s for s in stints)
        stops_s, delay_s = [s.stop_s for s in stints], sum(s.delay_s for s in stints)
        return cls(
            time_s=drive_s + sum(stops_s) + delay_s,
            delay_s=delay_s,
            lap_s=drive_s / laps,
            charge_s_a_lap=sum(s.charge_s for s in stints) / laps,
            average_lap_s=(drive_s + sum(stops_s)) / laps,
            stop_s=max(stops_s),
        )

    def lost_share(self, caution: Caution) -> float:
        """Of each second driven under this flag. A slow lap stands for a green one, and for the
        charging that its saved energy spares."""
        worth_s = self.average_lap_s - caution.energy * self.charge_s_a_lap
        return max(1 - worth_s / (caution.pace * self.lap_s), 0.0)

    def driven_s(self, caution: Caution) -> float:
        """Of a usual caution. The rest is spent in the box, where a flag costs nothing."""
        open_s = max(caution.expected_s - caution.pit_closed_s, 0.0)
        by_chance_s = open_s * (1 - self.lap_s / self.average_lap_s)
        on_purpose_s = BROUGHT_FORWARD * min(open_s, self.stop_s)
        return max(caution.expected_s - by_chance_s - on_purpose_s, 0.0)


def _spare_laps(question: Question, plan: _Plan) -> float:
    """How much of a lap the plan can lose before its result is one lap fewer."""
    finish = question.settings.race.finish
    if finish == "leader":  # the flag will fall anywhere on the leader's lap
        return 0.5
    laps_after_time = (plan.time_s - question.state.remaining_s) / plan.lap_s
    return min(max((2 if finish == "lap+1" else 1) - laps_after_time, 0.0), ALMOST_A_LAP)


def _middle(results: Array) -> tuple[float, float]:
    """The 10th and 90th percentiles of sorted results. In whole laps those hold more than four
    races in five, so an end is drawn in for as long as that many are left."""
    laps, counts = np.unique(results, return_counts=True)
    low, high = laps.searchsorted(results[[TAIL, -TAIL - 1]]).tolist()
    surplus = counts[low : high + 1].sum() - (RACES - 2 * TAIL)
    while (fewest := min(counts[low], counts[high])) <= surplus:
        surplus -= fewest
        low, high = (low + 1, high) if counts[low] == fewest else (low, high - 1)
    return round(float(laps[low]), 2), round(float(laps[high]), 2)


@dataclass(frozen=True, eq=False)
class _Dice:
    """A row for each race, and a column for each caution."""

    errors: Array
    gaps: Array
    kinds: Array
    lengths: Array


@cache
def _dice() -> _Dice:
    """Each column holds evenly spaced percentiles, in an order of its own."""
    rng, shares = np.random.default_rng(0), (np.arange(RACES) + 0.5) / RACES
    normal = np.array([NormalDist().inv_cdf(share) for share in shares])

    def shuffled(values: Array) -> Array:
        return np.column_stack([rng.permutation(values) for _ in range(MOST_CAUTIONS)])

    return _Dice(
        normal,
        shuffled(-np.log(shares)),
        shuffled(shares),
        shuffled(np.exp(LENGTH_SPREAD * normal)),
    )


def _doubt_s(question: Question, stints: Sequence[Stint]) -> float:
    """The standard deviation of the plan's time in a green race."""
    known, fit = question.knowledge, question.knowledge.fit
    drive_s, laps = sum(s.drive_s for s in stints), sum(s.laps for s in stints)
    by_driver_s: Counter[str | None] = Counter()
    for stint in stints:
        by_driver_s[stint.driver] += round(stint.drive_s)
    seen = {None, question.state.driver, *known.driver_pace}
    unseen_s = [time_s * UNSEEN_DRIVER for name, time_s in by_driver_s.items() if name not in seen]
    # The pace that was learnt is one stint's, and each may turn out to have its own.
    stints_s = [stint.drive_s for stint in stints]
    return math.hypot(
        drive_s * (fit.pace_error if fit.laps else UNSEEN_PACE),
        drive_s * fit.time_noise / math.sqrt(max(laps, 1)),
        known.pace_swing * math.hypot(drive_s, *stints_s),
        sum(s.charge_s for s in stints) * (SEEN_CHARGER if known.charger else UNSEEN_CHARGER),
        *unseen_s,
    )


def _to_cautions_s(cautions: Cautions, plan: _Plan, left_s: float) -> Array:
    """The time that each race loses to cautions that have not begun."""
    rates, dice = starts_per_green_s(cautions), _dice()
    if not rates or not left_s:
        return np.zeros(RACES)
    chains = [[getattr(cautions, each) for each in flags_in_turn(cautions, flag)] for flag in rates]
    usual_s = np.array([sum(each.expected_s for each in chain) for chain in chains])
    usual_lost_s = np.array(
        [sum(plan.driven_s(each) * plan.lost_share(each) for each in chain) for chain in chains]
    )
    rate = sum(rates.values())
    # A race with more cautions than there are dice is played in part, and scaled up.
    parts = max(2 * rate * left_s / MOST_CAUTIONS, 1.0)
    columns = slice(min(math.ceil(2 * rate * left_s) + 4, MOST_CAUTIONS))
    kinds = (np.cumsum(list(rates.values())) / rate).searchsorted(dice.kinds[:, columns])
    lengths_s = usual_s[kinds] * dice.lengths[:, columns]
    starts_s = np.cumsum(dice.gaps[:, columns] / rate + lengths_s, axis=1) - lengths_s
    within_s = (left_s / parts - starts_s).clip(0, lengths_s)
    lost_s = (within_s * (usual_lost_s / usual_s)[kinds]).sum(axis=1)
    return np.asarray(parts * lost_s.mean() + math.sqrt(parts) * (lost_s - lost_s.mean()))
