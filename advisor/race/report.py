"""From what the parts know to the race state and its warnings."""

from collections.abc import Iterator

from advisor.notices import Notice, feed
from advisor.race.logbook import shifted
from advisor.race.race import Race
from advisor.race.state import Expectation, RaceState
from advisor.race.steps.distance import has_missed_line
from advisor.race.tick import CURRENT_S, count_matters
from advisor.settings import Settings

SOE_STALE_S = 30
GUESSED_CHARGE = 0.02
OVERDUE_INTERVALS = 1.5
UNIT_RATIOS = (1 / 20, 200)  # a mean lap this far from the map's is a clock in another unit


def race_state(
    race: Race, session: str | None, settings: Settings, expect: Expectation
) -> RaceState:
    """The race now, on the clock that the feed shows."""
    clock, car, pit, drivers = race.clock, race.car, race.pit, race.drivers
    laps, flags, latest, shift_s = car.laps, car.flags, pit.log.latest, clock.shift_s

    def shown(steady_s: float | None) -> float | None:
        return None if steady_s is None else steady_s + shift_s

    swaps = settings.charger.swap_s is not None
    visit = pit.report(car, shift_s, swaps) if clock.shown_s > 0 else None
    boxed = latest is not None and latest.in_lap == laps.count and (latest.is_stop or visit)
    driven_until_s = latest.arrived_s if latest and visit else clock.steady_s
    return RaceState(
        session=session,
        race_time_s=clock.shown_s,
        remaining_s=clock.end_s - clock.shown_s,
        laps=laps.count,
        soe=car.energy.soe,
        soe_error=car.energy.error,
        soe_is_read=car.energy.current,
        lap_fraction=_fraction(race),
        from_box=laps.count == 0 or bool(boxed),
        line_s=shown(laps.line_s) if laps.count and not _is_adrift(race) else None,
        previous_line_s=shown(laps.previous_line_s) if laps.count > 1 else None,
        lines_sooner_s=laps.sooner_s,
        line_error_s=round(car.position.stride_s, 1) if car.position.spread else 0.0,
        speaks_at_line_only=car.position.speaks_at_line_only,
        flag=flags.flag,
        flag_since_s=flags.since_s + shift_s,
        flag_is_new=flags.is_new,
        flag_lap_kwh=flags.lap_kwh,
        flag_periods=shifted(race.book.flags, shift_s),
        pit_open=flags.pit_open is not False,
        sees_lane=flags.pit_open is not None,
        pit=visit,
        sees_pit=pit.witness.sees_pit,
        sees_arrival=pit.witness.lane.on is not None,
        missed_pit=race.missed_pit,
        stops_done=pit.log.stops.done,
        stint_start_s=shown(pit.log.stops.stint.start_s),
        stint_laps=pit.log.stops.stint_laps(laps.count),
        driver=drivers.driver if drivers else None,
        driver_assumed=drivers is not None and drivers.is_assumed,
        drives=drivers.so_far(driven_until_s, shift_s) if drivers else (),
        battery_c=race.temperature.recent_c(clock.steady_s, expect.lap_s),
        leader_line_s=race.leader.line_s,
        leader_lap_s=race.leader.lap_s,
        leader_last_lap_s=race.leader.sent_s,
        leader_stop_s=race.leader.stop_s,
        leader_heard_s=shown(race.leader.heard_s),
        laps_offset=laps.offset,
        soe_bias=car.energy.bias,
        notices=tuple(warnings(race, settings)),
    )


def warnings(race: Race, settings: Settings) -> list[Notice]:
    """Those that last as long as their cause, then those of things that happened."""
    standing = [*_of_energy(race), *_of_clock(race), *_of_laps(race), *_of_pit(race, settings)]
    if race.drivers:
        standing += race.drivers.warnings()
    codes = {notice.code for notice in standing}
    posted = race.board.showing(race.clock.steady_s)
    return standing + [notice for notice in posted if notice.code not in codes]


def _of_clock(race: Race) -> Iterator[Notice]:
    clock, laps = race.clock, race.car.laps
    if clock.stuck_at_zero:
        yield feed.REMAINING_ZERO(clock.end_s - clock.shown_s)
    elif clock.silent:
        yield feed.CLOCK_STALE()
    elif clock.stopped and 0 < clock.shown_s < clock.end_s:
        yield feed.CLOCK_STOPPED()
    mean_lap_s = clock.shown_s / laps.count if laps.count else laps.quickest_s
    if not UNIT_RATIOS[0] < mean_lap_s / laps.quickest_s < UNIT_RATIOS[1]:
        yield feed.CLOCK_UNIT(mean_lap_s)


def _of_laps(race: Race) -> Iterator[Notice]:
    if has_missed_line(race.car, race.pit):
        yield feed.LAP_MISSED(race.car.laps.count)
    if race.car.position.overdue and race.car.flags.flag != "chequered":  # it hides a slow flag
        yield feed.LAP_OVERDUE()
    if _is_adrift(race):
        yield feed.POSITION_UNKNOWN()
    if race.car.flags.is_stuck:
        yield feed.FLAG_STUCK(race.car.flags.sent)


def _of_pit(race: Race, settings: Settings) -> Iterator[Notice]:
    pit = race.pit
    if pit.witness.lane.stuck:
        yield feed.PIT_FLAG_STUCK()
    if pit.witness.charger.stuck:
        yield feed.CHARGING_FLAG_STUCK()
    if pit.log.stops.doubt and count_matters(settings):
        yield pit.log.stops.doubt
    if pit.visit and pit.watch:
        yield from pit.watch.warnings(race.car.energy.soe)


def _of_energy(race: Race) -> Iterator[Notice]:
    energy, time_s = race.car.energy, race.clock.steady_s
    is_old = time_s - energy.changed.time_s > SOE_STALE_S
    if not energy.measured:
        yield feed.SOE_ESTIMATED()
    elif energy.frozen:
        yield feed.SOE_FROZEN(energy.changed.laps)
    elif energy.doubt and not energy.current:
        yield feed.SOE_REJECTED(energy.doubt.value)
    elif energy.stuck and race.pit.visit and (is_old or energy.read.drift > GUESSED_CHARGE):
        yield feed.SOE_STALE(time_s - energy.changed.time_s)  # a countdown rests on the estimate
    elif not (energy.current or energy.stuck):
        age_s = time_s - energy.read.time_s
        awaited = energy.trails_laps and time_s - race.car.laps.line_s <= CURRENT_S
        missed = age_s > OVERDUE_INTERVALS * energy.interval_s or energy.read.crossings > awaited
        if age_s > SOE_STALE_S and missed:
            yield feed.SOE_STALE(age_s)
    if energy.bias:
        yield feed.SOE_CORRECTED(energy.bias)
    if doubt := race.temperature.doubt:
        yield feed.BATTERY_C_REJECTED(doubt.value)


def _fraction(race: Race) -> float:
    position = race.car.position
    has_wrapped = (
        has_missed_line(race.car, race.pit) and position.progress > 1 and race.pit.visit is None
    )
    return position.progress % 1 if has_wrapped else position.fraction


def _is_adrift(race: Race) -> bool:
    """The first reading was not sent from the line, and nothing has placed the car since."""
    return not race.car.laps.located and race.car.position.frequent
