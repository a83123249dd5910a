"""From an ordering's candidates to the best legal schedule for each pit lap.

Only a few candidates get their best energies: the leaders, then the most hopeful for each pit
lap, and then the next for any that turned out late or over a limit.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from advisor.model.check import SLACK_S
from advisor.model.crew import Crew
from advisor.model.finish import Result
from advisor.model.problem import Problem
from advisor.planner.cycles import longest_wait_s, spare_waits_s, stints_for
from advisor.planner.schedule.energies import Moves, with_best_energies
from advisor.planner.schedule.ordering import Candidate, Ordering
from advisor.planner.schedule.schedules import Played, Schedule, Schedules
from advisor.planner.schedule.spans import Timeline

ROUNDS = 5
REACHES = (0.2, 0.06, 0.02)  # of each pass over one schedule
STOP_COUNTS = 3  # whose best schedules have their laps moved first
SHARED_ERROR = 0.7  # of a late schedule's estimate, by the next one for its pit lap
RIVAL_LAPS = 0.4
LEADERS, LEADING_STINTS = 8, 150  # the most leaders, and the most stints in them all
HURRY_LAPS, HURRY_SHARE = 0.4, 0.001  # what better energies may make up, of a lap and of the race
CLOSE_S = 2.0  # a schedule this near to the best, or to a limit, gets another pass
HOPELESS = 0.05  # share of a breach that cannot be helped, within which others are as good


class Completed(NamedTuple):
    """A schedule that keeps every rule but, perhaps, the drivers'."""

    pit: int | None
    schedule: Schedule
    result: Result
    late_s: float  # its deciding crossing, after the deadline
    breach_s: float  # by which it passes the drivers' limits
    over_s: float  # and the same with their margins
    uneven_s: float


@dataclass(eq=False)
class _Trial:
    """A schedule on its way to its best energies."""

    schedule: Schedule
    expected_over_s: float = 0.0
    uneven_s: float = 0.0
    moves: Moves = Moves.NONE  # in its next pass
    passes: int = 0
    best: Completed | None = None
    late_s: float = 0.0
    miss_s: float = 0.0  # how far the last pass left it from its deadline or its limits


class Completion:
    """The schedules of one problem. `crew` has the limits as the rules give them."""

    def __init__(self, problem: Problem, crew: Crew) -> None:
        self.problem, self.crew = problem, crew
        self.by_pit: dict[int | None, Completed] = {}  # of those that break the limits least
        self.soonest_s: dict[float, float] = {}  # the earliest deciding crossing, by distance
        self._lap_s = stints_for(problem.setup).cruise.average_lap_s
        self._grace_s = crew.margins.grace_s
        self._trials: list[_Trial] = []
        self._known: dict[object, _Trial] = {}

    @property
    def best(self) -> Completed | None:
        """Of all pit laps."""
        return min(self.by_pit.values(), key=lambda each: self._order(each.result), default=None)

    def add(self, schedules: Iterable[Schedule]) -> None:
        """Complete these schedules."""
        self._complete([_Trial(each) for each in schedules])

    def move_laps(self, most: int) -> None:
        """Let the energies' program move laps between stints, in so many of the best schedules:
        those for each number of stops first, even if they pass a limit."""
        if (leader := self.best) is None:
            return

        def behind_s(each: Completed) -> float:
            loss_s, loss_laps = self.problem.finish.behind(each.result, leader.result, self._lap_s)
            return loss_s + CLOSE_S * abs(loss_laps) + each.over_s

        found = [each.best for each in self._trials if each.best and each.best.pit is not None]
        found.sort(key=behind_s)
        by_stops = {len(each.schedule.runs): each for each in reversed(found)}
        firsts = [each for each in found if by_stops[len(each.schedule.runs)] is each]
        firsts = firsts[: min(most, STOP_COUNTS)]
        others = [
            each for each in found if self.by_pit.get(each.pit) is each and each not in firsts
        ]
        trials = [
            _Trial(each.schedule, each.over_s, each.uneven_s, Moves.OWN)
            for each in (*firsts, *others)
        ][:most]
        if self.crew.can_change and most > 1:
            trials += [_Trial(each.schedule, 0.0, each.uneven_s, Moves.ANY) for each in firsts]
        self._complete(trials)

    def _complete(self, trials: list[_Trial]) -> None:
        while trials:
            self._improve(trials)
            trials = self._worth_another_pass()

    def _order(self, result: Result) -> tuple[float, float]:
        """The best result comes first."""
        return -result.position, result.time_s

    def add_best_of(self, ordering: Ordering, family: int | None = None) -> None:
        """Complete its most hopeful candidates, and the best of this family in any case."""
        finish = self.problem.finish
        hurry_s = HURRY_LAPS * self._lap_s + HURRY_SHARE * min(finish.time_s, 1e6)
        waiting = [each for each in ordering.candidates if each.late_s <= hurry_s]
        waiting.sort(key=self._rank)
        picked = self._leaders(waiting)
        picked += [each for each in waiting if each.family == family and each not in picked][:1]
        may_be_late_s: dict[int, float] = {}  # by estimate, for the pit laps that have failed
        again: list[_Trial] = []
        for _ in range(ROUNDS):
            trials = {each: self._trial_of(ordering.schedule(each), each) for each in picked}
            if not (trials or again):
                break
            self._improve([*again, *{each: None for each in trials.values() if not each.passes}])
            for each, trial in trials.items():
                if trial.miss_s > CLOSE_S or not trial.best:
                    error_s = trial.late_s - each.late_s if trial.late_s > CLOSE_S else 0.0
                    may_be_late_s[each.pit] = -SHARED_ERROR * max(error_s, 0.0)
            if made_up_s := [
                each.late_s - trial.late_s for each, trial in trials.items() if trial.late_s > 0
            ]:
                hurry_s = min(hurry_s, max(made_up_s) + CLOSE_S)
            waiting = [
                each for each in waiting if each not in trials and each.late_s <= max(hurry_s, 0)
            ]
            picked, again = self._promising(waiting, may_be_late_s), self._worth_another_pass()

    def _trial_of(self, schedule: Schedule, candidate: Candidate) -> _Trial:
        """The same one for the same drivers and laps."""
        key = schedule.drivers, tuple(round(run.laps, 1) for run in schedule.runs)
        return self._known.setdefault(key, _Trial(schedule, candidate.over_s, candidate.uneven_s))

    def _lead_s(self, one: Completed, other: Completed) -> float:
        lead_s = self.problem.finish.lead_s(one.result, other.result, self._lap_s)
        return lead_s + other.uneven_s - one.uneven_s

    def _estimate(self, candidate: Candidate) -> Result:
        """Under the clock, its last stint will be fitted to the time that is left."""
        finish = self.problem.finish
        if finish.ends_at_the_line or candidate.position >= finish.most_laps:
            return Result(candidate.position, candidate.time_s)
        more = min((finish.time_s - candidate.time_s) / self._lap_s, 1.0)
        return Result(candidate.position + more, finish.time_s)

    def _rank(self, candidate: Candidate) -> tuple[float, float, float]:
        position, time_s = self._estimate(candidate)
        over = candidate.over_s // (self._grace_s + CLOSE_S)
        laps = position if self.problem.finish.ends_at_the_line else 0.0
        return over, -laps, time_s + candidate.uneven_s - self._lap_s * position

    def _leaders(self, waiting: list[Candidate]) -> list[Candidate]:
        """The best of each kind, among those that may be in time and those that surely are."""
        leaders: list[Candidate] = []
        for pool in filter(None, (waiting, [each for each in waiting if each.late_s <= 0])):
            kinds: dict[float, Candidate] = {}
            most = min(LEADERS, max(LEADING_STINTS // (pool[0].stops + 1), 2)) // 2
            for each in pool:
                if self._rank(each)[:2] != self._rank(pool[0])[:2] or len(kinds) == most:
                    break
                kinds.setdefault(each.kind, each)
            leaders += [each for each in kinds.values() if each not in leaders]
            # Estimates are least sure between numbers of stops, so the next on each side has a try.
            for stops in (pool[0].stops - 1, pool[0].stops + 1):
                rival = next((each for each in pool if each.stops == stops), None)
                if (
                    rival
                    and rival not in leaders
                    and self._rank(rival)[2] - self._rank(pool[0])[2] < RIVAL_LAPS * self._lap_s
                ):
                    leaders.append(rival)
        return leaders

    def _promising(
        self, waiting: list[Candidate], may_be_late_s: dict[int, float]
    ) -> list[Candidate]:
        """For each pit lap, the first that promises more than it has. One that has failed takes
        no more chances with the deadline, and expects its estimate to be out again."""
        least_over_s = min((each.over_s for each in self.by_pit.values()), default=math.inf)
        most_over_s = least_over_s * (1 + HOPELESS) + self._grace_s + CLOSE_S
        picked: dict[int, Candidate] = {}
        for each in waiting:
            if (
                each.pit in picked
                or each.over_s > most_over_s
                or each.late_s > may_be_late_s.get(each.pit, math.inf)
            ):
                continue
            known = self.by_pit.get(each.pit)
            is_first = known is None or each.over_s < known.over_s - self._grace_s - CLOSE_S
            if is_first or (
                known
                and self.problem.finish.lead_s(self._estimate(each), known.result, self._lap_s)
                > CLOSE_S
            ):
                picked[each.pit] = each
        return list(picked.values())

    def _worth_another_pass(self) -> list[_Trial]:
        leader = self.best

        def is_close(trial: _Trial) -> bool:
            if 0 < trial.miss_s <= CLOSE_S:
                return True
            if not (trial.best and leader and self.by_pit.get(trial.best.pit) is trial.best):
                return False
            return self._lead_s(leader, trial.best) < CLOSE_S * 0.1 ** (trial.passes - 1)

        return [each for each in self._trials if each.passes < len(REACHES) and is_close(each)]

    def _improve(self, trials: list[_Trial]) -> None:
        """One pass over each."""
        if not trials:
            return
        problem, crew, finish = self.problem, self.crew, self.problem.finish
        aim = crew.with_margins
        self._trials += [each for each in trials if not each.passes]
        played = Played(Schedules.of(problem, aim, [each.schedule for each in trials]))
        reach = np.array([REACHES[each.passes] for each in trials])
        played = with_best_energies(played, aim, reach, np.array([each.moves for each in trials]))
        schedules, late_s, deciding_s = (
            played.schedules,
            played.late_s,
            played.crossing_s(finish.after),
        )
        early_s = (
            finish.latest_s - played.crossing_s(max(finish.after - 1, 0)) - longest_wait_s(problem)
        )
        must_last = (
            finish.must_be_lasted & (schedules.stops > 0) & (schedules.position < finish.most_laps)
        )
        is_sound = played.keeps_the_rules & (late_s <= SLACK_S / 2) & ~(must_last & (early_s > 0))
        is_sound &= schedules.wait_s.sum(axis=1) <= spare_waits_s(problem)
        over_s = Timeline(played, aim).over_s()
        breach_s = Timeline(played, crew).over_s() if over_s.any() else over_s
        for row, trial in enumerate(trials):
            result = Result(float(schedules.position[row]), float(played.time_s[row]))
            self.soonest_s[result.position] = min(
                deciding_s[row], self.soonest_s.get(result.position, math.inf)
            )
            has_moved = (
                trial.moves
                and [run.laps for run in trial.schedule.runs[:-1]]
                != schedules.laps[row, : schedules.stops[row]].tolist()
            )
            trial.schedule, trial.passes, trial.moves = schedules[row], trial.passes + 1, Moves.NONE
            trial.late_s = float(late_s[row])
            trial.miss_s = max(
                late_s[row],
                over_s[row] - trial.expected_over_s - SLACK_S,
                0.0 if is_sound[row] else SLACK_S,
            )
            if has_moved:  # its energies were for laps that were not whole
                trial.miss_s = SLACK_S
            pit = round(schedules.pit[row]) if schedules.stops[row] else None
            done = Completed(
                pit,
                trial.schedule,
                result,
                float(deciding_s[row] - finish.time_s),
                float(breach_s[row]),
                float(over_s[row]),
                trial.uneven_s,
            )
            if is_sound[row] and (trial.best is None or self._is_better(done, trial.best)):
                trial.best = done
            elif trial.best:  # the tangents were followed too far
                trial.schedule = trial.best.schedule
        self._choose()

    def _is_better(self, one: Completed, other: Completed) -> bool:
        gain_s = other.over_s - one.over_s
        return gain_s > SLACK_S or (gain_s > -SLACK_S and self._lead_s(one, other) > 0)

    def _choose(self) -> None:
        """The limits come first, then their margins, and then the result."""
        found = [each.best for each in self._trials if each.best]
        for figure, grace_s in (("breach_s", 0.0), ("over_s", self._grace_s)):
            least_s = min((getattr(each, figure) for each in found), default=0.0)
            most_s = (
                least_s
                + max(grace_s, HOPELESS * least_s)
                + SLACK_S * (least_s > 0 or figure == "over_s")
            )
            found = [each for each in found if getattr(each, figure) <= most_s]
        self.by_pit = {}
        for each in found:
            if each.pit not in self.by_pit or self._lead_s(each, self.by_pit[each.pit]) > 0:
                self.by_pit[each.pit] = each
