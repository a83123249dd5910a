"""What a spare takes from the advice of the daemon that speaks.

A spare that has the speaker's checkpoints takes only the plan. Stored journals of release 0.2 have
none, and there the advice is the only trace of the commands that the speaker was given.
"""

from advisor.advice import orders
from advisor.advice.commands import Moment
from advisor.advice.follower import Follower
from advisor.advice.output.message import Advice, Assumption
from advisor.learning.knowledge import Knowledge, LapFit
from advisor.notices.feed import DRIVING_UNSEEN, SOE_CORRECTED

SAME_TIME_S, SAME_FRACTION, SAME_SOE = 2.0, 0.1, 0.005


def follow(follower: Follower, advice: Advice, is_in_step: bool) -> None:
    """Make the advice the standing plan. Unless `is_in_step` with the speaker's checkpoints, also
    infer the commands in force from it, and what has been learnt."""
    follower.seq = max(follower.seq, advice.seq)
    memory, state = follower.memory, follower.state
    outdated = advice.call == "none" and memory.standing is not None
    if not advice.stints or outdated or (state and state.session != advice.session):
        return
    if not is_in_step:
        _copy_corrections(follower, advice)
        _copy_overrides(follower, advice)
        _copy_assumptions(follower, advice)
        follower.learner.inherit(_learnt(advice), advice.basis.driver)
        memory.first_seq = min(memory.first_seq, advice.seq - 1)
    if memory.standing is None or memory.standing.seq != advice.seq:
        memory.asked_seq = min(memory.asked_seq, advice.seq)
        follower.adopt(advice)


def _copy_corrections(follower: Follower, advice: Advice) -> None:
    """Two daemons that differ about the same moment differ by a correction."""
    state, basis = follower.state, advice.basis
    if (
        state is None
        or not 0 <= round(state.race_time_s, 3) - basis.race_time_s <= SAME_TIME_S
        or abs(state.lap_fraction - basis.lap_fraction) > SAME_FRACTION
        or (state.pit is not None) != basis.in_pit
    ):
        return
    if state.laps != basis.laps:
        follower.correct(laps=basis.laps)
    if basis.stops_done not in (None, state.stops_done) and not basis.in_pit:
        follower.correct(stops_done=basis.stops_done)
    is_corrected = any(notice.code == SOE_CORRECTED.code for notice in advice.warnings)
    if is_corrected and abs(state.soe - basis.soe) > SAME_SOE:
        follower.correct(soe=basis.soe)
    names = {driver.name for driver in follower.settings.drivers}
    if basis.driver != state.driver and basis.driver in names and not basis.in_pit:
        follower.correct(driver=basis.driver)
    if advice.drivers and any(notice.code == DRIVING_UNSEEN.code for notice in state.notices):
        follower.correct(driven_s={driver.name: driver.driven_s for driver in advice.drivers})


def _copy_overrides(follower: Follower, advice: Advice) -> None:
    memory, basis = follower.memory, advice.basis
    then = Moment(follower.race_number, basis.laps, basis.in_pit, flag=basis.flag)
    if follower.state is None:
        memory.moment = then
    shown = orders.shown_in(advice, memory.overrides)
    memory.overrides = orders.lapsed(shown, then, memory.moment)


def _copy_assumptions(follower: Follower, advice: Advice) -> None:
    """Only news is copied: one that this daemon has already learnt would count twice."""
    was = _figures(follower.standing.assumptions if follower.standing else ())
    now, own = _figures(advice.assumptions), _figures(follower.assumptions)
    if now.get("pace") not in (was.get("pace"), own.get("pace")):
        follower.learner.tell_pace(now.get("pace"))
    if now.get("charger") not in (was.get("charger"), own.get("charger")):
        follower.learner.tell_charger(now.get("charger"))


def _learnt(advice: Advice) -> Knowledge:
    """Without what was only told."""
    learnt, told = advice.learnt, _figures(advice.assumptions)
    fit = LapFit(
        pace=round(learnt.pace / told.get("pace", 1.0), 4),
        thirst=learnt.thirst,
        overshoot=learnt.overshoot,
        noise_kwh=learnt.noise_kwh,
        laps=learnt.laps,
    )
    charger = None if "charger" in told or learnt.charger == 1 else learnt.charger
    return Knowledge(fit=fit, pit_loss_s=learnt.pit_loss_s, charger=charger)


def _figures(assumptions: tuple[Assumption, ...]) -> dict[str, float]:
    return {each.action: each.value for each in assumptions if isinstance(each.value, float)}
