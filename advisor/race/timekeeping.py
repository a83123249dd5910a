"""Puts a reading's time to the clock, with what the rest of the race has to say about it."""

from advisor.race.clock import Evidence, Timing
from advisor.race.race import Race
from advisor.race.state import Change, Event
from advisor.race.step import Step
from advisor.telemetry.reading import Reading

NOTABLE_END_MOVE_S = 30

_DATED = (Timing.CURRENT, Timing.GUESSED, Timing.CORRECTED)


def keep_time(race: Race, reading: Reading, step: Step, events: list[Event]) -> Timing:
    """Move the clock, and fill in the step's times."""
    clock = race.clock
    shown_s, sent_s = clock.shown_s, clock.time_of(reading)
    timing = Timing.UNDATED
    if sent_s is not None:
        facts = _evidence(race, reading, step)
        timing = clock.read(reading, sent_s, facts, step.now_s)
        step.late_s = clock.shown_s - sent_s if timing is Timing.LATE else 0.0
    if timing is Timing.RESTARTED or timing is Timing.STRAY:
        return timing
    dated = timing in _DATED
    clock.watch(dated, step.now_s, step.settings.telemetry.stale_after_s)
    step.elapsed_s, step.time_s = max(0.0, clock.steady_s - step.time_s), clock.steady_s
    step.stride_s, step.unclocked_s = clock.stride_s, step.now_s - clock.moved_wall_s
    step.frozen = clock.stopped or clock.silent
    step.stamped = dated and not step.frozen
    if dated and timing is not Timing.CURRENT:
        race.ledger.whole = False
    if timing is Timing.CORRECTED:
        race.board.post(step.time_s, "clock_corrected", clock.shown_s - shown_s)
        events.append(Change.CLOCK)
    if reading.remaining_s is not None and (dated or sent_s is None):
        _keep_end(race, reading.remaining_s, dated, step, events)
    return timing


def _keep_end(race: Race, remaining_s: float, dated: bool, step: Step, events: list[Event]) -> None:
    was_told = race.clock.end_heard_s is not None and step.time_s > 0
    race.clock.read_end(remaining_s, paired=dated)
    moved_s = race.clock.announce_end()
    if moved_s:
        events.append(Change.CLOCK)
    if moved_s and was_told:
        race.clock.added_s += moved_s
        if abs(moved_s) >= NOTABLE_END_MOVE_S:
            race.board.post(step.time_s, "race_end_moved", race.clock.added_s)


def _evidence(race: Race, reading: Reading, step: Step) -> Evidence:
    laps = race.car.laps
    ahead = None if reading.laps is None else reading.laps + laps.offset - laps.count
    recharged = reading.soe is not None and abs(reading.soe - race.car.energy.level) > 0.02
    standing = race.pit.visit is not None or race.flag == "red" or race.clock.shown_s <= 0
    return Evidence(
        lap_s=step.expect.lap_s,
        laps=laps.count,
        laps_ahead=ahead,
        since_line_s=step.time_s - laps.line_s,
        frequent=race.car.position.frequent,
        is_over=race.flag == "chequered" or race.clock.shown_s >= race.clock.end_s,
        may_have_stood=standing or recharged,
    )
