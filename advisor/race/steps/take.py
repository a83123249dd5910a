"""All of a reading but its time, in the order in which the parts depend on each other."""

from advisor.race.estimate.energy import Travel
from advisor.race.race import Race
from advisor.race.state import Change, Event
from advisor.race.steps import distance, energy, line, pit_lane
from advisor.race.tick import Tick
from advisor.telemetry.reading import Reading


def take(race: Race, reading: Reading, tick: Tick) -> list[Event]:
    """Returns what it changed."""
    car, pit = race.car, race.pit
    is_held = bool(pit.visit or car.flags.flag == "red" or _may_be_in_box(race, reading, tick))
    driving_s = 0.0 if is_held else min(tick.elapsed_s, max(0.0, tick.time_s))
    fraction = reading.lap_fraction if tick.time_s >= 0 else None
    could_charge = car.flags.allow_charging(tick)  # until now, so before this reading's flag
    car.position.note_stride(tick)
    events = _take_surroundings(race, reading, tick)

    crossed, correction = line.count_laps(race, reading, tick)
    events += [Change.LAP] if crossed or correction else []
    tick = tick.renumbered(correction)
    charged_soe = pit.expected_charge(crossed, car, tick) if could_charge else 0.0
    moved_laps, line_timed = line.move(race, fraction, driving_s, crossed, tick)

    travel = Travel(
        laps=moved_laps,
        crossed=crossed,
        is_proved=bool(crossed or reading.in_pit or car.position.progress == car.position.measured),
        charged_soe=charged_soe,
        may_have_charged=energy.may_have_charged(race, tick),
        in_pit=pit.visit is not None,
        in_pit_s=tick.time_s - pit.visit.entered_s if pit.visit else 0.0,
        quickest_s=car.laps.quickest_s,
    )
    events += energy.take_energy(race, reading.soe, travel, tick)
    car.motion.update(fraction, car.energy, crossed, tick)
    car.reckoning.carry(moved_laps, crossed, car.position.most_past(tick))
    if car.has_new_energy(tick):
        distance.reckon(reading, is_held, car, pit, race.ledger.open.call, tick)
        if car.reckoning.pass_line():
            line.miss_lap(race)

    race.ledger.note(car, tick)
    if crossed:
        line_soe = car.energy.soe + car.position.fraction * tick.lap_soe
        race.book.cross(car.laps.count, car.laps.line_s, line_soe)
        events += pit_lane.cross(race, crossed, line_timed, tick)
    events += pit_lane.take_pit(race, reading, tick)
    if car.has_new_energy(tick):
        distance.place_on_out_lap(car, pit, race.ledger.open, tick)

    race.book.recount(pit.log.stops.done, tick.time_s)
    race.book.show(car.flags.flag, car.flags.since_s)
    in_pit, doubted_s = pit.visit is not None, pit.log.stops.doubted_s
    if race.drivers and race.drivers.update(reading.driver, in_pit, doubted_s, tick):
        events.append(Change.PIT)
    return events


def _take_surroundings(race: Race, reading: Reading, tick: Tick) -> list[Event]:
    """The flags, the leader and the pack's temperature, which depend on nothing else."""
    flags, leader = race.car.flags, race.leader
    events = flags.update(reading, tick)
    has_crossed = leader.update(reading, flags.flag, tick)
    is_past_end = (leader.line_s or 0.0) >= race.clock.end_s
    if has_crossed and is_past_end and tick.settings.race.finish == "leader":
        events.append(Change.CLOCK)
    race.temperature.update(reading.battery_c, tick)
    return events


def _may_be_in_box(race: Race, reading: Reading, tick: Tick) -> bool:
    """Whether a car that was called in, with no `in_pit` to show it, has used no energy since
    the line. To carry it on would leave it short."""
    car, call = race.car, race.ledger.open.call
    if call is None or race.pit.witness.lane.on is not None or car.energy.gauge.lags:
        return False
    is_due = tick.time_s - car.laps.line_s <= call.stop_s + tick.stride_s
    has_moved = car.motion.moved_s > race.ledger.open.opened_s or car.is_sparse(tick)
    return is_due and not has_moved and (reading.soe or 0.0) >= car.energy.gauge.last
