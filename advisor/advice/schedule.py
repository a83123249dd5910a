"""When advice is due although nothing has happened: a countdown, a deadline, a refresh."""

from advisor.advice.output.message import Advice
from advisor.race.state import RaceState

COUNTDOWN_S = 5.0
SLACK_S = 0.05
SLACK_SOE = 1e-4
REFRESH_SHARE = 0.75
CLOCK_JITTER_S = 1.0


def wake_s(standing: Advice, by_clock: bool) -> float:
    """The race time at which the standing advice needs another look."""
    basis = standing.basis
    times_s = [float("inf")]
    if standing.call == "finished":
        return times_s[0]
    if by_clock:
        times_s.append(basis.race_time_s + basis.remaining_s - 1e-3)
    if basis.caution_end_s is not None:
        times_s.append(max(basis.caution_end_s, basis.race_time_s + COUNTDOWN_S))
    if basis.in_pit:
        wait_s = min(standing.release_in_s or COUNTDOWN_S, COUNTDOWN_S)
        times_s.append(basis.race_time_s + wait_s - SLACK_S)
    return min(times_s)


def is_overtaken(standing: Advice, state: RaceState, by_clock: bool) -> bool:
    target_soe = standing.charge_to_soe
    if (
        standing.call == "charge"
        and standing.charge_s
        and target_soe
        and state.soe >= target_soe - SLACK_SOE
    ):
        return state.soe > standing.basis.soe + 1e-6
    return state.race_time_s >= wake_s(standing, by_clock)


def is_expiring(standing: Advice, age_s: float) -> bool:
    """A live daemon renews its advice before `valid_for_s` says that it is dead. It also
    renews advice that a wall clock set back has left dated in the future."""
    fresh = -CLOCK_JITTER_S <= age_s <= REFRESH_SHARE * standing.valid_for_s
    return standing.call not in ("none", "finished") and not fresh
