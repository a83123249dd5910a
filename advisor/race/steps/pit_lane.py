"""The pit's signals, and each lap's account as it is closed, audited and reported."""

from collections.abc import Iterable
from dataclasses import replace

from advisor.notices import Notice, feed
from advisor.race.estimate.ledger import Ledger, Span
from advisor.race.pit.events import Counted, Left, Parked, PitEvent, TakenBack
from advisor.race.pit.visit import Visit
from advisor.race.race import Race
from advisor.race.record import Stop
from advisor.race.state import Change, Event
from advisor.race.steps.lap_done import heavy_stretch, lap_done
from advisor.race.tick import Tick
from advisor.telemetry.reading import Reading

PAST_ENTRY_LAPS = 0.01


def cross(race: Race, crossed: int, line_timed: bool, tick: Tick) -> list[Event]:
    """At the line: end any visit that the car has lapped since, and open the next account."""
    events: list[Event] = []
    if span := race.ledger.give_up():  # its energy never came
        events += _audit(race, span, tick) + _book(race, span, race.pit.log.latest, tick)
    race.car.flags.cross()
    events += _route(race, race.pit.cross(crossed, race.car, tick), tick)
    race.ledger.cross(race.car, race.totals_at_line, crossed, line_timed, tick)
    return events


def take_pit(race: Race, reading: Reading, tick: Tick) -> list[Event]:
    """On a sparse feed the lap is audited first, as that says whether this reading's `in_pit` is
    a stop to come or one that is over."""
    car, pit, stops = race.car, race.pit, race.pit.log.stops
    if tick.time_s <= 0 and (tick.stamped or tick.time_s < 0):
        race.ledger = Ledger.start(car, race.totals_at_line, tick, whole=True)
    battery_c = race.temperature.recent_c(tick.time_s, tick.expect.lap_s)
    if car.is_sparse(tick):
        span, events = _settle(race, tick, is_entering=bool(reading.in_pit))
        visit = pit.log.latest  # in this lap, before the reading begins another
        if span and span.end_call and race.ledger.open.call is None:  # the audit made it needless
            tick = tick.uncalled()
        events += _route(race, pit.update(reading, car, battery_c, tick), tick)
    else:
        was_in_pit = pit.visit is not None
        events = _route(race, pit.update(reading, car, battery_c, tick), tick)
        if (pit.visit or was_in_pit) and race.ledger.open.opened_s == tick.time_s:
            race.ledger.restate(car, race.totals_at_line, tick)
        span, audited = _settle(race, tick)
        events, visit = events + audited, pit.log.latest
    if span:
        events += _book(race, span, visit, tick)
    if stops.read(reading, pit.visit is not None, race.clock.shift_s, tick):
        events += [*_take_told_stop(race, tick), Change.PIT]
    if stops.doubt is None:
        race.board.take_down(feed.STOPS_IN_DOUBT)
    was_missed, race.missed_pit = race.missed_pit, _is_past_entry(race, tick)
    if race.missed_pit and not was_missed and tick.expect.box_called:
        events.append(Change.PIT)
    return events


def _settle(race: Race, tick: Tick, is_entering: bool = False) -> tuple[Span | None, list[Event]]:
    """The lap that has just ended, once it can be judged, and what its audit finds."""
    span = race.ledger.settle(race.car, race.totals_at_line, tick)
    if span is None and is_entering and race.pit.log.box_before_line:
        span = race.ledger.give_up()  # or the way out would be taken for a stop to come
    return span, _audit(race, span, tick, is_entering) if span else []


def _audit(race: Race, span: Span, tick: Tick, is_entering: bool = False) -> list[Event]:
    found = race.pit.audit(span, race.car, is_entering, tick)
    events = _route(race, found, tick)
    if found:
        race.ledger.restate(race.car, race.totals_at_line, tick)
    if any(isinstance(event, Counted) for event in found):
        is_at_end = race.pit.log.came_in_on(span.lap)
        race.ledger.take_found_stop(span, is_at_end, race.car.energy, tick)
    return events


def _take_told_stop(race: Race, tick: Tick) -> list[Event]:
    """A stop that was called, and that only the feed's count shows, begins a stint as any does."""
    car, pit, call = race.car, race.pit, race.ledger.open.call
    is_told = pit.log.stops.raised_s == tick.time_s and not pit.log.came_in_on(car.laps.count)
    if call is None or pit.visit or not (is_told and car.position.steady):
        return []
    events = _route(race, pit.take_told_stop(call, car, tick), tick)
    race.ledger.open.stationary_s = race.totals_at_line.stationary_s
    return events


def _route(race: Race, found: Iterable[PitEvent], tick: Tick) -> list[Event]:
    """Hand what the pit found to the parts that it bears on. The rest is for the caller."""
    events: list[Event] = []
    car, drivers = race.car, race.drivers
    for event in found:
        match event:
            case Parked(line_ahead):
                car.position.park(line_ahead, tick)
            case Left(ago_s):
                car.position.catch_up(ago_s / tick.expect.lap_s)
            case Counted(arrived_s, left_s, unread_soe, driver):
                if unread_soe is not None:
                    car.energy.assume(unread_soe)
                _write_stop(race, tick)
                if drivers:
                    drivers.stop(arrived_s, left_s, driver or tick.expect.next_driver)
            case TakenBack():
                race.book.stops = race.book.stops[:-1]
                if drivers:
                    drivers.take_back(tick.time_s)
            case Notice():
                race.post(event)
            case _:
                events.append(event)
    return events


def _write_stop(race: Race, tick: Tick) -> None:
    if visit := race.pit.log.latest:
        is_seen = visit.timed and not race.car.is_sparse(tick)
        left_soe = race.car.energy.soe + (0.0 if is_seen else tick.lap_soe)
        stop = Stop(
            after_lap=visit.in_lap,
            arrived_s=visit.arrived_s,
            left_s=visit.left_s or visit.arrived_s,
            arrival_soe=visit.arrival_soe,
            left_soe=min(max(visit.peak_soe, left_soe), 1.0),
            is_estimate=not is_seen,
        )
        race.book.stops += (stop,)


def _is_past_entry(race: Race, tick: Tick) -> bool:
    """The entry is missed only past where `in_pit` has been seen to come on."""
    pit, measured = race.pit, race.car.position.measured
    entry = max(tick.settings.pit.entry_fraction, pit.lane_fraction)
    if measured is None or measured <= entry + PAST_ENTRY_LAPS:
        return False
    lane, came_in = pit.witness.lane, pit.log.came_in_on(race.car.laps.count + 1)
    return not came_in and lane.on is False and lane.pending_s is None


def _book(race: Race, span: Span, visit: Visit | None, tick: Tick) -> list[Event]:
    """Report a whole lap or a heavy part of one, and let the flags judge its pace."""
    events: list[Event] = []
    is_partial = not span.whole or span.flag is None
    if is_partial and (heavy := heavy_stretch(span, race.car, tick)):
        events.append(heavy)
    if not span.whole:
        return events
    car, lap = race.car, lap_done(span, visit, race.pit, race.car, tick)
    race.book.meter(lap)
    if race.drivers:
        lap = replace(lap, driver=race.drivers.who_drove(span.end_s))
    if span.flag != car.flags.sent:
        return [*events, lap]
    driven_kwh = car.reckoning.last_lap_soe * tick.settings.battery.capacity_kwh
    return [lap, *car.flags.see_lap(lap, driven_kwh, tick)]
