"""A race from its first whole reading, or from a state that was saved."""

import math
from dataclasses import replace

from advisor.notices import feed
from advisor.race.estimate.car import TrackedCar
from advisor.race.estimate.clock import Clock
from advisor.race.estimate.drivers import DriverLog, spelt
from advisor.race.estimate.energy import Energy
from advisor.race.estimate.flags import Flags
from advisor.race.estimate.laps import SHORTEST_LAP, Laps
from advisor.race.estimate.ledger import Ledger, StopTotals
from advisor.race.estimate.motion import Motion
from advisor.race.estimate.position import GUESS_LIMIT, NEAR_LINE, Position
from advisor.race.estimate.reckoning import Reckoning
from advisor.race.logbook import Logbook
from advisor.race.pit.log import VisitLog
from advisor.race.pit.low_point import LowPoint
from advisor.race.pit.pit import Pit
from advisor.race.pit.stops import StintStart, Stops
from advisor.race.pit.witness import Witness
from advisor.race.race import Race
from advisor.race.state import Expectation, RaceState
from advisor.race.steps.take import take
from advisor.race.tick import CURRENT_S, Tick
from advisor.settings import Settings
from advisor.telemetry.reading import Reading

UNKNOWN_SOE = 0.5
FIRST_LAP = 3  # times a lap: a count of 1 by then was seen from the start
LEAST_FIRST_LAP = 0.6  # of a typical lap's energy


def join(
    first: Reading, settings: Settings, expect: Expectation, now_s: float, saw_start: bool
) -> Race:
    """The race as it stands when the clock, the laps and the energy are first known."""
    clock = Clock.start(first, settings.race.duration_s, expect.lap_s, now_s)
    time_s = clock.shown_s
    tick = Tick(settings, expect, now_s, time_s, stride_s=clock.stride_s, stamped=True)
    laps, position = _place(first, tick)
    energy = _energy(first.soe, laps.count, tick)
    car = TrackedCar(
        laps,
        position,
        energy,
        Motion(energy.level, time_s, time_s),
        Flags(expect.lap_s, expect.lap_kwh),
        Reckoning(energy.level, time_s),
    )
    from_start = saw_start or laps.count == 0 or _is_first_stint(first, tick)
    stops = Stops(0, StintStart(0.0, 0)) if from_start else Stops()
    pit = Pit(Witness(LowPoint(energy.level, time_s)), VisitLog(stops))
    drivers = (
        DriverLog(settings.drivers[0].name, 0.0 if from_start else time_s)
        if settings.drivers
        else None
    )
    book = Logbook(time_s if laps.count else 0.0, energy.soe, stops_before=stops.done)
    ledger = Ledger.start(car, StopTotals(0.0, 0.0), tick, whole=False)
    race = Race(clock, car, pit, ledger, drivers, book)
    race.advised()
    take(race, replace(first, laps=None, soe=None, lap_fraction=None), tick)
    if pit.visit:
        pit.visit.timed = False
    at_line = position.progress == 0 and (laps.count > 0 or time_s <= CURRENT_S)
    race.ledger = Ledger.start(car, race.totals_at_line, tick, whole=at_line and not pit.visit)
    return race


def rejoin(state: RaceState, settings: Settings, expect: Expectation, heard_s: float) -> Race:
    """The race as it was when a state was saved, which any release may have done."""
    first = Reading(
        race_time_s=state.race_time_s,
        remaining_s=state.remaining_s,
        laps=state.laps,
        soe=state.soe,
        lap_fraction=state.lap_fraction,
        in_pit=state.pit is not None if state.sees_pit or state.pit else None,
        flag=state.flag,
        pit_open=state.pit_open if state.sees_lane else None,
        leader_line_s=state.leader_line_s,
        leader_lap_s=state.leader_lap_s,
        battery_c=state.battery_c,
    )
    race = join(first, settings, expect, heard_s, saw_start=False)
    codes = {notice.code: notice for notice in state.notices}
    race.car = _car_again(race.car, state, is_measured=feed.SOE_ESTIMATED.code not in codes)
    after_lap = None if state.stint_laps is None else state.laps - state.stint_laps
    stint = StintStart(state.stint_start_s, after_lap)
    stops = Stops(state.stops_done, stint, doubt=codes.get(feed.STOPS_IN_DOUBT.code))
    race.pit.resume(stops, state)
    race.book.stops_before = state.stops_done
    race.book.flags = state.flag_periods or race.book.flags
    if state.drives and (name := spelt(state.drives[-1].driver, settings)):
        start_s, drives = state.drives[-1].start_s, list(state.drives[:-1])
        race.drivers = DriverLog(
            name, start_s, drives, not state.driver_assumed, state.driver_assumed
        )
    return race


def _car_again(car: TrackedCar, state: RaceState, is_measured: bool) -> TrackedCar:
    """The saved place may have been carried and not measured, so it is not held to be."""
    laps = replace(car.laps, offset=state.laps_offset, previous_line_s=state.previous_line_s)
    if state.line_s is not None:
        laps.locate(state.line_s)
    return replace(
        car,
        laps=laps,
        position=replace(car.position, measured=None),
        energy=replace(car.energy, bias=state.soe_bias, measured=is_measured, current=is_measured),
        flags=replace(car.flags, since_s=state.flag_since_s, is_new=state.flag_is_new),
    )


def _is_first_stint(first: Reading, tick: Tick) -> bool:
    """Whether a car that has done one lap can be taken not to have stopped at its end."""
    if first.laps != 1 or tick.time_s > FIRST_LAP * tick.expect.lap_s:
        return False
    has_had_time = tick.time_s > tick.expect.lap_s + tick.least_stop_s + tick.expect.pit_loss_s
    used_soe = math.inf if first.soe is None else tick.settings.battery.soe_max - first.soe
    return not has_had_time or used_soe > LEAST_FIRST_LAP * tick.lap_soe


def _place(first: Reading, tick: Tick) -> tuple[Laps, Position]:
    count, lap_s, fraction = first.laps or 0, tick.expect.lap_s, first.lap_fraction
    reach = tick.time_s / (SHORTEST_LAP * lap_s)
    is_behind_line = fraction is not None and fraction > max(reach, 1 - NEAR_LINE)
    is_on_line = tick.time_s <= CURRENT_S and not fraction
    if tick.time_s < 0 or (count == 0 and (is_on_line or is_behind_line)):
        laps = Laps(0, 0.0, tick.now_s, lap_s, located=True, offset=-count)
        return laps, Position(wrap_due=True)
    if count == 0 and fraction is None and tick.time_s < FIRST_LAP * lap_s:
        # The first lap began with the race, so the clock places the car, at a pace yet unknown.
        place = min(tick.time_s / lap_s, GUESS_LIMIT)
        return Laps(0, 0.0, tick.now_s, lap_s, located=True), Position(place, spread=place / 2)
    line_s = tick.time_s - (fraction or 0.0) * lap_s
    laps = Laps(count, line_s, tick.now_s, lap_s, located=fraction is not None)
    return laps, Position(fraction or 0.0, fraction)


def _energy(soe: float | None, laps: int, tick: Tick) -> Energy:
    if soe is not None:
        return Energy.start(soe, True, tick)
    full = tick.settings.battery.soe_max
    return Energy.start(max(full - laps * tick.lap_soe, UNKNOWN_SOE * full), False, tick)
