"""When advice is due although nothing has happened: a countdown, a deadline, a refresh."""

from dataclasses import dataclass

from advisor.advice.output.message import Advice
from advisor.notices.plan import STOP_NOT_SEEN
from advisor.race.state import RaceState

COUNTDOWN_S = 5.0
SLACK_S = 0.05
SLACK_SOE = 1e-4
REFRESH_SHARE = 0.75
CLOCK_JITTER_S = 1.0


def wake_s(standing: Advice, by_clock: bool) -> float:
    """The race time at which the standing advice needs another look."""
    basis = standing.basis
    if standing.call == "finished":
        return float("inf")
    times_s = [basis.race_time_s + REFRESH_SHARE * standing.valid_for_s]  # even with no crossing
    if by_clock:
        times_s.append(basis.race_time_s + basis.remaining_s - 1e-3)
    if basis.caution_end_s is not None:
        times_s.append(max(basis.caution_end_s, basis.race_time_s + COUNTDOWN_S))
    if any(notice.code == STOP_NOT_SEEN.code for notice in standing.warnings):
        times_s.append(basis.race_time_s + COUNTDOWN_S)
    if basis.in_pit:
        wait_s = min(standing.release_in_s or COUNTDOWN_S, COUNTDOWN_S)
        times_s.append(basis.race_time_s + wait_s - SLACK_S)
    return min(times_s)


def is_overtaken(standing: Advice, state: RaceState, by_clock: bool) -> bool:
    """Whether the race has got to where the standing advice needs another look."""
    target_soe = standing.charge_to_soe
    if (
        standing.call == "charge"
        and standing.charge_s
        and target_soe
        and state.soe >= target_soe - SLACK_SOE
    ):
        return state.soe > standing.basis.soe + 1e-6
    return state.race_time_s >= wake_s(standing, by_clock)


@dataclass
class AdviceDates:
    """How old the standing advice is, and what date the next may bear.

    Advice is renewed before it expires, as silence on a sound link is news too. After a gap in
    the link it is not: until the race state moves on, advice is dated when that state was last
    known, and is withdrawn when it runs out. All times are on the steady clock.
    """

    dated_s: float = 0.0  # of the last question
    heard_s: float = 0.0  # of the last reading with a clock
    wall_ahead_s: float = 0.0  # the wall clock less the steady one
    held_at_s: float | None = None  # the race clock as a gap began, until it moves on

    def is_due(self, standing: Advice, now_s: float, wall_s: float) -> bool:
        """Whether a live call is about to expire, or bears a date from before the wall clock
        was set, by which it would seem dead or outlive its `valid_for_s`."""
        if standing.call in ("none", "finished"):
            return False
        return self._is_expiring(standing, now_s) or self._was_set(now_s, wall_s)

    def stamp(self, standing: Advice | None, now_s: float, wall_s: float) -> float | None:
        """Date a new question, on the wall clock. None if a gap has left its state too old."""
        if self.held_at_s is None or self._was_set(now_s, wall_s):
            self.wall_ahead_s = wall_s - now_s
        if self.held_at_s is None:
            self.dated_s = now_s
            return wall_s
        self.dated_s = max(self.dated_s, self.heard_s)
        if standing and self._is_expiring(standing, now_s):
            return None
        return self.dated_s + self.wall_ahead_s

    def _is_expiring(self, standing: Advice, now_s: float) -> bool:
        return abs(now_s - self.dated_s) > REFRESH_SHARE * standing.valid_for_s

    def _was_set(self, now_s: float, wall_s: float) -> bool:
        return abs(wall_s - now_s - self.wall_ahead_s) > CLOCK_JITTER_S
