"""The lap count, the car's place, and when it crossed the line."""

from advisor.notices import feed
from advisor.race.estimate.laps import CountChange
from advisor.race.race import Race
from advisor.race.steps import distance
from advisor.race.tick import CURRENT_S, Tick
from advisor.telemetry.reading import Reading

NEAR_LINE_LAPS = 0.4  # a measured place this close to the line is enough to time a crossing


def count_laps(race: Race, reading: Reading, tick: Tick) -> CountChange:
    """A crossing that the feed has not counted is one lap driven, and a correction of -1."""
    car, laps, position = race.car, race.car.laps, race.car.position
    before, offset = laps.count, laps.offset
    far = position.far_from_line(reading.lap_fraction, tick)
    # A false count before the entry would withdraw a call to box, so it must be sent twice.
    entry = tick.settings.pit.entry_fraction
    far |= laps.doubt is None and position.is_short_of(entry, reading.lap_fraction, tick)
    is_barred = far or race.pit.is_parked(car, tick) or race.pit.is_just_out(car, tick)
    crossed, correction = laps.read(reading.laps, tick, is_barred)
    if correction > 0 and not crossed and position.is_past_line(tick):
        crossed, correction = 1, correction - 1  # one of those laps has just been driven
    is_open = not (crossed or correction) and race.clock.shown_s < race.clock.end_s
    if is_open and distance.is_at_uncounted_line(reading, car, race.pit, tick):
        laps.miss()
        race.renumber(-1)
        race.post(feed.LAP_MISSED(laps.count + 1))
        return CountChange(crossed=1, correction=-1)
    if correction:
        if correction == -1 and not crossed:
            position.take_back(laps.forget_crossing(_left_box_s(race, before)))
        race.renumber(correction)
        race.post(feed.LAPS_CORRECTED(before, before + correction))
    if laps.offset < offset and not laps.count:
        race.post(feed.FORMATION_LAPS("1 lap" if laps.offset == -1 else f"{-laps.offset} laps"))
    return CountChange(crossed, correction)


def miss_lap(race: Race) -> None:
    """The lap that has just been counted was two."""
    race.car.laps.miss()
    race.ledger.distrust_lap(race.car.laps.count)
    race.post(feed.LAP_MISSED(race.car.laps.count))


def move(
    race: Race, fraction: float | None, driving_s: float, crossed: int, tick: Tick
) -> tuple[float, bool]:
    """Returns the laps moved, and whether the time of any crossing is known."""
    laps, position, lap_s = race.car.laps, race.car.position, tick.expect.lap_s
    if not crossed:
        moved_laps = position.advance(fraction, driving_s, 0, tick)
        if not laps.located and position.measured is not None:
            laps.locate(tick.time_s - position.measured * lap_s)
        return moved_laps, False
    is_unread = race.car.reckoning.read_s < tick.time_s - lap_s and not race.ledger.open.call
    has_lapped = position.uncounted and tick.elapsed_s > distance.WHOLE_LAP * laps.quickest_s
    is_lap_on = position.is_on_uncounted_lap or (has_lapped and not position.steady)
    if crossed == 1 and (is_lap_on or (position.overdue and is_unread)):
        race.car.reckoning.make_up(1)
        miss_lap(race)
    if position.overdue or tick.frozen or not _began_at_line(race, tick):
        race.ledger.distrust_time()
    near_s = tick.stride_s + CURRENT_S if position.is_periodic(tick) else CURRENT_S
    near_s = near_s if fraction is None else NEAR_LINE_LAPS * lap_s
    moved_laps = position.advance(fraction, driving_s, crossed, tick)
    line_timed = position.progress * lap_s - tick.late_s <= near_s and not tick.frozen
    past_s = (position.progress + position.stood_laps) * lap_s
    if fraction is not None and tick.stamped and line_timed:
        past_s = min(past_s, tick.elapsed_s)
    sooner_s = position.stride_s / 2 if position.spread else 0.0
    if position.steady and position.is_regular and fraction is None and not position.spread:
        sooner_s = position.stride_s  # it is dated by the reading after it
    if position.steady and (race.pit.visit or tick.expect.box_called):
        sooner_s = max(tick.stride_s - past_s, 0.0)  # it may have stood since
    laps.mark_line(max(laps.line_s, tick.time_s - past_s), sooner_s, crossed, tick)
    return moved_laps, line_timed


def _left_box_s(race: Race, lap: int) -> float:
    """When the car left the last stop before this lap's end."""
    visit = race.pit.log.latest
    if visit is None or not visit.is_stop or visit.in_lap >= lap:
        return 0.0
    return min(visit.left_s or 0.0, race.car.laps.line_s)


def _began_at_line(race: Race, tick: Tick) -> bool:
    """A feed that is joined without `lap_fraction` was at the line if it sends once a lap."""
    laps = race.car.laps
    is_whole = tick.time_s - laps.line_s > distance.WHOLE_LAP * laps.quickest_s
    return laps.located or (is_whole and not race.car.position.frequent)
