"""A reading's time, put to the clock with what the rest of the race says of it."""

from advisor.notices import feed
from advisor.race.estimate.clock import DATED, NOTABLE_END_MOVE_S, ClockEvidence, Timing
from advisor.race.race import Race
from advisor.race.state import Change, Event, Expectation
from advisor.race.tick import Tick
from advisor.settings import Settings
from advisor.telemetry.reading import Reading

RECHARGED_SOE = 0.02
BACKWARD_LAPS = 0.1  # a place that falls by less than this has jittered, and not wrapped


def keep_time(
    race: Race, reading: Reading, settings: Settings, expect: Expectation, now_s: float
) -> tuple[Timing, Tick, list[Event]]:
    """How the reading stands to the clock, and the tick that every later step is given."""
    clock, events = race.clock, list[Event]()
    shown_s, steady_s, sent_s = clock.shown_s, clock.steady_s, clock.time_of(reading)
    timing = Timing.UNDATED
    if sent_s is not None:
        timing = clock.read(reading, sent_s, _evidence(race, reading, expect), now_s)
    if timing in (Timing.RESTARTED, Timing.STRAY):
        return timing, Tick(settings, expect, now_s, steady_s), events
    dated = timing in DATED
    if dated and clock.steady_s == steady_s and not settings.cautions.red.clock_runs:
        clock.pass_unclocked(_driven_under_red_s(race, reading, settings))
    clock.watch(dated, now_s, settings.telemetry.stale_after_s)
    if dated and timing is not Timing.CURRENT:
        race.ledger.distrust_time()
    if timing is Timing.CORRECTED:
        race.post(feed.CLOCK_CORRECTED(clock.shown_s - shown_s))
        events.append(Change.CLOCK)
    if reading.remaining_s is not None and (dated or sent_s is None):
        events += _keep_end(race, reading.remaining_s, dated, settings)
    frozen = clock.is_frozen(now_s)
    tick = Tick(
        settings,
        expect,
        now_s,
        time_s=clock.steady_s,
        elapsed_s=max(0.0, clock.steady_s - steady_s),
        stride_s=clock.stride_s,
        late_s=clock.shown_s - (sent_s or 0.0) if timing is Timing.LATE else 0.0,
        stamped=dated and not frozen,
        unclocked_s=now_s - clock.moved_wall_s,
        frozen=frozen,
    )
    return timing, tick, events


def _evidence(race: Race, reading: Reading, expect: Expectation) -> ClockEvidence:
    car, clock, visit = race.car, race.clock, race.pit.visit
    laps, flag = car.laps, car.flags.flag
    recharged = reading.soe is not None and abs(reading.soe - car.energy.level) > RECHARGED_SOE
    laps_ahead = None if reading.laps is None else reading.laps + laps.offset - laps.count
    has_moved = reading.soe not in (None, car.energy.gauge.last) or bool(laps_ahead)
    has_moved |= reading.lap_fraction not in (None, car.motion.place)
    has_moved |= bool(reading.in_pit or reading.charging)  # or its stop would get the lost time
    return ClockEvidence(
        lap_s=expect.lap_s,
        laps=laps.count,
        laps_ahead=laps_ahead,
        since_line_s=clock.steady_s - laps.line_s,
        frequent=car.position.frequent,
        is_over=car.flags.sent == "chequered" or clock.shown_s >= clock.end_s,
        may_have_stood=visit is not None or flag == "red" or clock.shown_s <= 0 or recharged,
        goes_on=bool(has_moved or visit or clock.coasted_s) and (reading.flag or flag) != "red",
        stop_s=(expect.stop_s or 0.0) if visit or expect.box_called else 0.0,
    )


def _driven_under_red_s(race: Race, reading: Reading, settings: Settings) -> float:
    """The least time that the car has taken to come as far as a reading shows."""
    car, laps = race.car, 0.0
    if car.flags.flag != "red":
        return 0.0
    if reading.lap_fraction is not None and car.motion.place is not None:
        laps = (reading.lap_fraction - car.motion.place + BACKWARD_LAPS) % 1 - BACKWARD_LAPS
    elif reading.soe is not None:
        used_soe = car.energy.level - reading.soe - car.energy.gauge.error
        laps = used_soe * settings.battery.capacity_kwh / car.flags.planned_green_kwh
    return min(max(laps, 0.0), 1.0) * car.laps.quickest_s


def _keep_end(race: Race, remaining_s: float, dated: bool, settings: Settings) -> list[Event]:
    clock = race.clock
    was_told = clock.end_heard_s is not None and clock.steady_s > 0
    clock.read_end(remaining_s, paired=dated)
    moved_s = clock.announce_end(is_news=was_told)
    is_held_for_red = (
        not settings.cautions.red.clock_runs and 0 < moved_s <= clock.stride_s + NOTABLE_END_MOVE_S
    )
    if was_told and abs(moved_s) >= NOTABLE_END_MOVE_S and not is_held_for_red:
        race.post(feed.RACE_END_MOVED(clock.added_s))
    return [Change.CLOCK] if moved_s else []
