"""A message that was due and is not to be had: the car is carried forward on its plan.

The guess lies over the race and changes nothing in it, so any real reading outranks it. It goes as
far as the in-lap. What happened in the pit cannot be guessed, and there the call is withdrawn.
"""

from dataclasses import dataclass, replace

from advisor.notices import feed
from advisor.race.estimate.energy import ESTIMATE_ERROR
from advisor.race.state import Expectation, RaceState

EARLY_LAPS = 0.15  # a lap's message may come this much before it is due
LATE_LAPS = 0.02
LOST_LAPS = 0.7  # with no known gap, a message this late is taken as lost if the in-lap is next


@dataclass(frozen=True, slots=True)
class Guess:
    """The car as its plan has it, since the last reading."""

    laps: int  # crossings that no message has shown
    line_s: float  # race time from the last reading to the latest of them
    used_soe: float  # until then
    lap_s: float
    lap_soe: float
    fraction: float  # of the next lap, when the guess was made

    @property
    def spent_soe(self) -> float:
        """The energy used since the last reading."""
        return self.used_soe + self.fraction * self.lap_soe

    def over(self, state: RaceState) -> RaceState:
        """The last known state, moved on."""
        ahead_s = self.line_s + self.fraction * self.lap_s
        used_soe = min(self.spent_soe, state.soe)
        time_s, laps = state.race_time_s + ahead_s, state.laps + self.laps
        line_s, soe = state.race_time_s + self.line_s, state.soe - used_soe
        drives = state.drives and (*state.drives[:-1], replace(state.drives[-1], end_s=time_s))
        return replace(
            state,
            race_time_s=time_s,
            remaining_s=state.remaining_s - ahead_s,
            laps=laps,
            soe=soe,
            soe_error=min(state.soe_error + ESTIMATE_ERROR * used_soe, soe),
            lap_fraction=self.fraction,
            from_box=False,
            line_s=line_s,
            previous_line_s=line_s - self.lap_s,
            flag_is_new=False,
            missed_pit=False,
            stint_laps=None if state.stint_laps is None else state.stint_laps + self.laps,
            drives=drives,
            notices=(*state.notices, feed.CARRIED_FORWARD(laps)),
        )


@dataclass(slots=True)
class Gap:
    """The link to the feed, and the guess that stands in for messages lost while it was down."""

    is_down: bool = False
    up_wall_s: float | None = None  # the end of the latest gap
    guess: Guess | None = None

    def link(self, up: bool, now_s: float) -> None:
        """The link has gone down, or come up."""
        if up and self.is_down:
            self.up_wall_s = now_s
        self.is_down = not up

    def hear(self) -> bool:
        """A real reading has come. Returns whether it ends a guess."""
        guess, self.guess = self.guess, None
        return guess is not None

    def next_line_s(self, fraction: float, expect: Expectation) -> float:
        """The race time from the last reading, sent at this place, to the next unseen crossing."""
        if self.guess:
            return self.guess.line_s + expect.lap_s
        return (1 - fraction) * expect.lap_s

    def has_lost(self, due_wall_s: float, lap_wall_s: float, now_s: float) -> bool:
        """Whether a message that was due at this time fell in a gap, and has not come since."""
        if self.is_down or self.up_wall_s is None:
            return self.is_down and now_s >= due_wall_s
        if self.up_wall_s >= due_wall_s:
            return True
        may_have_been_early = self.up_wall_s >= due_wall_s - EARLY_LAPS * lap_wall_s
        return may_have_been_early and now_s >= due_wall_s + LATE_LAPS * lap_wall_s

    def carry(self, fraction: float, late_laps: float, expect: Expectation, lap_soe: float) -> None:
        """Take the car over the line once more. `fraction` is its place at the last reading."""
        guess = self.guess
        self.guess = Guess(
            laps=guess.laps + 1 if guess else 1,
            line_s=self.next_line_s(fraction, expect),
            used_soe=guess.used_soe + lap_soe if guess else (1 - fraction) * lap_soe,
            lap_s=expect.lap_s,
            lap_soe=lap_soe,
            fraction=min(late_laps, LOST_LAPS),
        )
