"""`pit.max_stint_s` or `pit.stint_rule_s`: the longest time from the pit exit to the next stop."""

import math
from collections.abc import Iterator
from dataclasses import replace

from advisor.conemap import ConeMap
from advisor.errors import InputError
from advisor.learning.configured import charger_of
from advisor.model.check import SLACK_S
from advisor.model.crew import Margins
from advisor.model.plan import Plan
from advisor.model.problem import Problem, Setup
from advisor.model.slow_field import SlowField
from advisor.notices import Notice
from advisor.notices.plan import STINT_AT_RISK, STINT_START_UNKNOWN, STINT_TOO_LONG
from advisor.planner.search import Options
from advisor.race.state import PitVisit
from advisor.rules.bounds import cruise, soonest_s
from advisor.rules.changes import every_stint, this_stint
from advisor.rules.rule import Narrowing, Rule, no_later_than
from advisor.rules.situation import Situation
from advisor.settings import Settings

LATE_START_S = 2  # once the car is running: else a stint that starts a moment late needs a stop
RUNNING_S = 1  # and the place on the lap is never known better than this
SPARE_LAPS = 0.2  # the pace under a flag is a guess until a whole lap of it has been seen
SLOW_SPARE = 1.1  # likewise
LONG_CLOSURE = 2  # times a flag's usual length, for a lane that is shut until it is withdrawn
ONE_LAP_SPARE = 1.25
ROOM_LAPS = 5  # that are tried, past the limit, for a fixed charge to fit


class LongestStint(Rule):
    def check(self, settings: Settings, cone_map: ConeMap) -> None:
        pit, battery = settings.pit, settings.battery
        if pit.max_stint_s and pit.stint_rule_s:
            raise InputError("pit.stint_rule_s takes the place of pit.max_stint_s; set only one")
        key = "pit.stint_rule_s" if pit.stint_rule_s else "pit.max_stint_s"
        rule_s = _rule_s(settings)
        lap_s = float(cone_map.stint_s(("box", "box"), 1, battery.usable_kwh - battery.reserve_kwh))
        if rule_s < lap_s < math.inf:
            raise InputError(
                f"{key} is {rule_s:g} s, less than one lap from box to box ({lap_s:.0f} s); "
                'for minutes, write it as "65min"'
            )
        is_timed = settings.race.finish != "distance" and settings.race.max_laps is None
        if is_timed and pit.max_stops is not None:
            charge_s = charger_of(settings.charger, battery).time_s(0.0, battery.capacity_kwh)
            stop_s = pit.min_stop_s + pit.service_s + (settings.charger.swap_s or float(charge_s))
            if (pit.max_stops + 1) * rule_s + pit.max_stops * stop_s < settings.race.duration_s:
                raise InputError(f"pit.max_stops is too few for stints of {key} to last the race")

    def shape(self, now: Situation, setup: Setup) -> Setup:
        return every_stint(setup, longest_s=min(_planned_s(now), _latest_s(now) - _late_s(now)))

    def limit(self, now: Situation, problem: Problem) -> Problem:
        """A stint that is a moment late takes that from the margin for a flag."""
        longest_s = min(_planned_s(now) + _late_s(now), _latest_s(now))
        longest_s = min(longest_s, _rule_s(now.settings) - now.slip_s)
        left_s = math.inf if problem.in_box else longest_s - stint_age_s(now, problem)
        return this_stint(problem, longest_s=left_s)

    def concede(self, now: Situation, problem: Problem) -> Iterator[Problem]:
        """The car comes in as soon as it can. Every stint's margin for a flag goes before the
        rule itself does."""
        limit_s, left_s = problem.current.longest_s, _left_s(now, problem) - RUNNING_S
        pits = _first_chances(problem) if limit_s < math.inf else ()
        chances_s = [soonest_s(problem, pit) + SLACK_S for pit in pits]
        for least_s in (each_s for each_s in chances_s if limit_s < each_s <= left_s):
            yield this_stint(problem, longest_s=least_s)
        setups = [problem.setup]
        if now.settings.pit.stint_rule_s and not now.settings.driving.max_continuous_s:
            spare_s = max(_rule_s(now.settings) - now.scatter_s - RUNNING_S - _planned_s(now), 0)
            longest_s = problem.setup.stint.longest_s + spare_s
            setups.append(every_stint(problem.setup, longest_s=longest_s))
            yield this_stint(replace(problem, setup=setups[-1]), longest_s=max(limit_s, left_s))
        for least_s in (each_s for each_s in chances_s if each_s > max(limit_s, left_s)):
            for setup in setups:
                yield this_stint(replace(problem, setup=setup), longest_s=least_s)

    def narrow(self, now: Situation, problem: Problem, options: Options) -> Narrowing | None:
        """One chance to stop may go by only if the next is in time at the caution's pace."""
        if second_chance_s(problem) <= _left_s(now, problem):
            return None
        words = "If the caution lasts, a later stop passes the longest stint"
        return no_later_than(problem.pits.first_open, options, words)

    def warn(self, now: Situation, problem: Problem, plan: Plan) -> Iterator[Notice]:
        if _rule_s(now.settings) == math.inf:
            return
        if visit := now.state.pit:
            yield from _warn_in_the_box(now, visit, plan)
            return
        current = plan.stints[0]
        laps = min(current.laps, problem.pits.first_open + 1 - problem.lap_fraction)
        laps += SPARE_LAPS if now.knowledge.fit.laps else 0  # as with every margin for scatter
        over_s = current.drive_s - _left_s(now, problem) - now.scatter_s
        at_risk_s = max(slow_laps_s(problem, laps) - _left_s(now, problem), over_s)
        field, slow = problem.slow_field, current.laps - current.green_laps
        unsure_s = float(field.time_s(slow)) - slow * cruise(problem).lap_s if field.end_risk else 0
        unsure_s += now.state.line_error_s  # the car may be further on than it is placed
        if over_s - unsure_s > SLACK_S and not _is_in_time_if_it_opens(now, problem):
            yield STINT_TOO_LONG(over_s)
        elif at_risk_s >= 1 or over_s > SLACK_S:
            yield STINT_AT_RISK(at_risk_s)
        if now.state.stint_start_s is None:
            yield STINT_START_UNKNOWN()


def _warn_in_the_box(now: Situation, visit: PitVisit, plan: Plan) -> Iterator[Notice]:
    """Of the stint that is over, and of the one to come, as no more may be heard on its out-lap."""
    state, rule_s, field = now.state, _rule_s(now.settings), plan.problem.slow_field
    stint_s = 0.0 if state.stint_start_s is None else visit.arrived_s - state.stint_start_s
    if (over_s := stint_s - visit.unsure_s - rule_s) >= RUNNING_S:
        yield STINT_TOO_LONG(over_s)
    elif field and field.end_risk:
        lap_s = field.spells[0].lap_s
        at_risk_s = (min(plan.stints[1].laps, 2) + SPARE_LAPS) * lap_s - rule_s
        if state.is_in_lane_at_line:
            at_risk_s = max(at_risk_s, stint_s + lap_s - rule_s)
        if at_risk_s >= 1:
            yield STINT_AT_RISK(at_risk_s)


def stint_age_s(now: Situation, problem: Problem) -> float:
    """Estimated from the energy used, if its start is unknown."""
    state = now.state
    if state.stint_start_s is not None:
        return max(state.race_time_s - state.stint_start_s, 0.0)
    green = cruise(problem)
    laps = max(problem.setup.stop.full_kwh - problem.held_kwh, 0.0) / green.lap_kwh
    return max(min(laps * green.lap_s, state.race_time_s), 0.0)


def slow_laps_s(problem: Problem, laps: float) -> float:
    """The time to the box after so many laps, if a caution of unknown length lasts them all."""
    field = problem.slow_field
    if problem.in_box or not (field and field.end_risk):
        return -math.inf
    slow_s = laps * field.spells[0].lap_s + problem.current.cone_map.loss_s[problem.kind("box")]
    return slow_s if problem.finish.ends_at_the_line else min(slow_s, problem.finish.time_s)


def second_chance_s(problem: Problem) -> float:
    """The same for the pit lap after the first that is open."""
    return slow_laps_s(problem, problem.pits.first_open + 1 - problem.lap_fraction + SPARE_LAPS)


def flag_margin_s(now: Situation, rule_s: float) -> int:
    """The margin for a flag on the in-lap, against a limit of this length."""
    return round(Margins(flag_s=flag_delay_s(now), shortest_s=one_lap_s(now)).against(rule_s))


def one_lap_s(now: Situation) -> float:
    """A stint of one lap, with some to spare."""
    return ONE_LAP_SPARE * now.usual_lap_s + now.car_map.loss_s["box", "box"]


def flag_delay_s(now: Situation) -> float:
    """What the worst flag adds to a stint if it falls as the in-lap begins: that lap at its
    pace, and if it shuts the lane, the wait and one more such lap."""
    lap_s = now.usual_lap_s
    delays_s = []
    for flag in now.every_caution:
        shut_s = (
            flag.pit_closed_s if flag.pit_closed_s < math.inf else LONG_CLOSURE * flag.expected_s
        )
        delays_s.append(shut_s + SLOW_SPARE * lap_s * (flag.pace if shut_s else flag.pace - 1))
    return max(delays_s)


def _is_in_time_if_it_opens(now: Situation, problem: Problem) -> bool:
    """Whether only a lane that is shut now, and may open before the entry, makes it too long."""
    pit = problem.pits.earliest
    may_open = pit in problem.pits.closed and not now.state.pit_open
    green = replace(problem, slow_field=SlowField()) if problem.slow_field.end_risk else problem
    return may_open and soonest_s(green, pit) <= _left_s(now, problem)


def _first_chances(problem: Problem) -> range:
    """The first open pit lap, and some after it if the battery has yet to make room for a stop."""
    needs_room = problem.held_kwh > problem.next_stop.most_arrival_kwh
    return range(problem.pits.first_open, problem.pits.first_open + 1 + needs_room * ROOM_LAPS)


def _rule_s(settings: Settings) -> float:
    return settings.pit.stint_rule_s or settings.pit.max_stint_s or math.inf


def _planned_s(now: Situation) -> float:
    rule_s = _rule_s(now.settings)
    margin_s = flag_margin_s(now, rule_s) if now.settings.pit.stint_rule_s else 0
    return min(rule_s - margin_s, _latest_s(now))


def _latest_s(now: Situation) -> float:
    """With no margin for a flag."""
    return _rule_s(now.settings) - max(now.scatter_s, RUNNING_S if now.knowledge.fit.laps else 0)


def _late_s(now: Situation) -> float:
    return LATE_START_S if now.knowledge.fit.laps else 0


def _left_s(now: Situation, problem: Problem) -> float:
    """Before the rule may be broken. The margin for a flag is there to be used."""
    return _rule_s(now.settings) - now.scatter_s - stint_age_s(now, problem)
