"""From the race's finishing rule and its state to what the planner aims for."""

import math
from collections.abc import Iterator
from dataclasses import replace

from advisor.conemap import ConeMap
from advisor.errors import InputError
from advisor.model.finish import ClockFinish, DistanceFinish, Finish, LineFinish
from advisor.model.plan import Plan
from advisor.model.problem import Problem
from advisor.notices import Notice
from advisor.notices.plan import EXTRA_LAP, LEADER_CLOSE, LEADER_UNKNOWN
from advisor.rules.bounds import cruise
from advisor.rules.rule import Rule
from advisor.rules.situation import Situation
from advisor.settings import Settings

CROSSING_SLACK_S = 1e-3
SLOW_SCATTER = 0.03  # of a lap under a caution, whose pace is not the driver's to keep
FLAG_LAG_S = 3  # timing shows `Finish` within this of the winner's crossing
LEADER_LATE_S = 600  # a leader that is later than this has retired, or its timing has stuck
LEADER_OVERDUE = 1.25  # of its lap
LEADER_NEAR_LAPS = 5  # further from the end, its last crossing cannot be told to seconds


class Ending(Rule):
    """`race.finish`, `race.max_laps` and the chequered flag. `finish_of` gives the limit."""

    def check(self, settings: Settings, cone_map: ConeMap) -> None:
        race = settings.race
        if race.finish == "distance" and (race.max_laps or math.inf) < (race.laps or 0):
            raise InputError("race.max_laps is less than race.laps; it is for a timed race")

    def warn(self, now: Situation, problem: Problem, plan: Plan) -> Iterator[Notice]:
        finish, lap_s = now.settings.race.finish, cruise(problem).lap_s
        if finish in ("clock", "distance") or now.state.flag == "chequered":
            return
        if finish == "leader":
            yield from filter(None, [_leader_finish_s(now, lap_s)[1]])
        surely, maybe = _crossings_since(now, _end_s(now, lap_s), lap_s)
        # The flag may fall as the car comes in, for a stop that only one more lap would need.
        deciding_s = plan.last_stop_s - (problem.finish.after - 1) * lap_s
        if surely < maybe or (plan.pit and plan.stops == 1 and deciding_s > problem.finish.time_s):
            yield EXTRA_LAP()


def finish_of(now: Situation, lap_s: float) -> Finish | None:
    """None once the race is over."""
    state, most_laps = now.state, now.settings.race.max_laps
    finish = _by_the_rule(now, lap_s)
    if finish is None or (most_laps is not None and state.laps >= most_laps):
        return None
    if state.flag == "chequered":
        if not finish.ends_at_the_line:
            return None
        if (fell_s := _winners_crossing_s(now)) is not None:
            return _laps_more(1 - _crossings_since(now, fell_s, lap_s)[1], now)
        if state.flag_is_new:
            return _laps_more(1, now)
        # The flag is shown at the line, so it may be reported with the crossing that took it.
        crossings = _crossings_since(now, state.flag_since_s, lap_s)[1]
        if now.settings.race.finish == "lap" and state.flag_since_s >= _end_s(now, lap_s):
            crossings = min(crossings, _crossings_since(now, _end_s(now, lap_s), lap_s)[0])
        return _laps_more(1 - crossings, now)
    if most_laps is None or most_laps - now.laps >= finish.most_laps:
        return finish
    laps = most_laps - now.laps
    if not (finish.is_timed and laps):
        return DistanceFinish.of(laps)
    return replace(finish, least_laps=min(finish.least_laps, laps), most_laps=laps)


def _winners_crossing_s(now: Situation) -> float | None:
    """The leader's crossing at which the flag fell, if timing reported the flag just after it.
    A flag that comes with the end of time is the clock's, and the leader has another lap to do."""
    state = now.state
    line_s, end_s = state.leader_line_s, state.race_time_s + state.remaining_s
    if line_s is None or not 0 <= state.flag_since_s - line_s <= FLAG_LAG_S:
        return None
    return None if line_s < end_s <= state.flag_since_s + FLAG_LAG_S else line_s


def _by_the_rule(now: Situation, lap_s: float) -> Finish | None:
    race, state = now.settings.race, now.state
    if race.finish == "distance":
        return _laps_more((race.laps or 0) - state.laps, now)
    now_s = max(state.race_time_s, 0.0)
    end_s, after = _end_s(now, lap_s), 2 if race.finish == "lap+1" else 1
    if race.finish == "clock":
        is_over = state.remaining_s <= CROSSING_SLACK_S
        return None if is_over else ClockFinish(time_s=end_s - now_s + _gained_s(now))
    if now_s >= end_s - CROSSING_SLACK_S:
        # A crossing that may have come just before the end is taken to have.
        return _laps_more(after - _crossings_since(now, end_s, lap_s)[0], now)
    margin_s = race.finish_margin_s
    early_s = _earliness_s(now, lap_s) if margin_s else 0.0
    time_s = end_s - now_s + _gained_s(now) - margin_s
    # A crossing that is behind a car in its box came before the end, however long it stands.
    least_laps = after if state.pit and not state.pit.line_ahead else 0
    return LineFinish(
        time_s=time_s, after=after, window_s=margin_s + early_s, least_laps=least_laps
    )


def _earliness_s(now: Situation, lap_s: float) -> float:
    """How much sooner than planned the deciding crossing may come. That would need one more lap's
    energy, so this side allows for every doubt."""
    state, known = now.state, now.knowledge
    scatter_s = now.scatter_at_s(known.last_lap_kwh or now.cone_map.typical_kwh_per_lap)
    scatter_s = math.hypot(scatter_s, now.unknown_pace_s(lap_s))
    if now.caution:
        scatter_s = max(scatter_s, SLOW_SCATTER * now.caution.pace * lap_s)
    early_s = max(now.settings.race.finish_margin_s, math.hypot(state.line_error_s, scatter_s))
    if state.pit or state.from_box or now.is_called_in:
        early_s += max(known.pit_loss_s, 0.0)  # it may be lost in the box, not after it
    if now.is_setting_off and state.lap_fraction and state.stint_start_s is not None:
        early_s += state.race_time_s - state.stint_start_s  # the plan has all the way out to come
    return early_s


def _gained_s(now: Situation) -> float:
    """What a red flag adds to the plan's clock. In the box the wait is part of the stop, so a
    stopped race clock gives it back. On track a running clock takes it away."""
    if now.state.pit:
        return 0.0 if now.settings.cautions.red.clock_runs else now.red_s
    return -now.red_s if now.settings.cautions.red.clock_runs else 0.0


def _end_s(now: Situation, lap_s: float) -> float:
    if now.settings.race.finish == "leader":
        return _leader_finish_s(now, lap_s)[0]
    return now.state.race_time_s + now.state.remaining_s


def _crossings_since(now: Situation, since_s: float, lap_s: float) -> tuple[int, int]:
    """Of the car's last two: those that surely came after this moment, and those that may have."""
    state = now.state
    line_s = state.line_s
    if line_s is None:
        line_s = state.race_time_s - state.lap_fraction * lap_s
    before_s = line_s - lap_s if state.previous_line_s is None else state.previous_line_s
    after_s = [at_s - since_s + CROSSING_SLACK_S for at_s in (line_s, before_s)[: state.laps]]
    pairs = zip(after_s, state.lines_sooner_s, strict=False)
    return sum(by_s >= sooner_s for by_s, sooner_s in pairs), sum(by_s >= 0 for by_s in after_s)


def _laps_more(crossings: int, now: Situation) -> Finish | None:
    return DistanceFinish.of(crossings - (now.laps - now.state.laps)) if crossings > 0 else None


def _leader_finish_s(now: Situation, lap_s: float) -> tuple[float, Notice | None]:
    """When the leader takes the flag. In doubt, the later time: it needs more energy."""
    state, margin_s = now.state, now.settings.race.finish_margin_s
    end_s = state.race_time_s + state.remaining_s
    line_s, leader_lap_s = state.leader_line_s, state.leader_lap_s or lap_s
    if line_s is None:
        # Our own driver may be the quicker, by using more than the leader can afford to.
        return end_s + max(lap_s, now.usual_lap_s), LEADER_UNKNOWN()
    if line_s >= end_s:  # its last lap may have had a stop in it
        before_s = line_s - (state.leader_last_lap_s or leader_lap_s)
        return line_s if before_s < end_s else _next_line_s(before_s, leader_lap_s, end_s), None
    # The leader may make the stops that it is due, or stretch its stint to the flag.
    nexts_s = (line_s + leader_lap_s + stop_s for stop_s in (0.0, state.leader_stop_s))
    finish_s = max(_next_line_s(next_s, leader_lap_s, end_s + margin_s) for next_s in nexts_s)
    heard_s = state.leader_heard_s or 0.0
    is_held_up = heard_s > min(line_s + LEADER_OVERDUE * leader_lap_s, finish_s)
    if is_held_up and end_s - LEADER_NEAR_LAPS * lap_s < heard_s < finish_s + LEADER_LATE_S:
        # Nothing says when it will cross, so the car always keeps a lap in hand.
        return max(finish_s, max(end_s, heard_s) + lap_s + margin_s), LEADER_CLOSE()
    is_close = finish_s - leader_lap_s > max(end_s - margin_s, line_s)
    is_near = end_s - line_s < LEADER_NEAR_LAPS * lap_s
    return finish_s, LEADER_CLOSE() if is_close and is_near else None


def _next_line_s(line_s: float, lap_s: float, time_s: float) -> float:
    """The first crossing from this time on, of a car that laps steadily."""
    return line_s + max(math.ceil((time_s - line_s) / lap_s), 0) * lap_s
