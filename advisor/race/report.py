"""From what the parts know to the race state and its warnings."""

from collections.abc import Iterator

from advisor.notices import Notice
from advisor.race.freshness import SILENT_LAPS
from advisor.race.notices import notice
from advisor.race.race import Race
from advisor.race.state import Expectation, RaceState
from advisor.race.step import CURRENT_S
from advisor.settings import Settings

SOE_STALE_S = 30
UNIT_RATIO = 20  # a mean lap this far from the map's is a clock in another unit


def race_state(race: Race, session: str | None, lap_soe: float) -> RaceState:
    clock, car, pit = race.clock, race.car, race.pit
    laps, latest, shift_s = car.laps, pit.latest, clock.shift_s

    def shown(steady_s: float | None) -> float | None:
        return None if steady_s is None else steady_s + shift_s

    visit = pit.visit if clock.shown_s > 0 else None
    boxed = latest is not None and latest.in_lap == laps.count and (latest.is_stop or visit)
    return RaceState(
        session=session,
        race_time_s=clock.shown_s,
        remaining_s=clock.end_s - clock.shown_s,
        laps=laps.count,
        soe=car.energy.soe,
        soe_error=car.energy.error(lap_soe),
        lap_fraction=car.position.fraction,
        from_box=laps.count == 0 or bool(boxed),
        line_s=shown(laps.line_s) if laps.count and not _adrift(race) else None,
        previous_line_s=shown(laps.previous_line_s) if laps.count > 1 else None,
        flag=race.flag,
        flag_since_s=race.flag_since_s + shift_s,
        flag_is_new=race.flag_is_new,
        pit_open=race.pit_open,
        pit=visit.report(laps.count, shift_s) if visit else None,
        sees_pit=pit.lane.on is not None or pit.charger.on is not None,
        missed_pit=race.missed_pit,
        stops_done=pit.history.stops_done,
        stint_start_s=shown(pit.history.stint_start_s),
        leader_line_s=race.leader_line_s,
        leader_lap_s=race.leader_lap_s,
        notices=tuple(warnings(race)),
    )


def warnings(race: Race) -> list[Notice]:
    return [*_standing(race), *race.board.showing(race.clock.steady_s)]


def quiet_race_s(race: Race, settings: Settings, expect: Expectation) -> float:
    """The race time for which a feed that sends only at the line could be silent from now."""
    battery, soe = settings.battery, race.car.energy.soe
    quiet_s = SILENT_LAPS * expect.lap_s + max(0.0, -race.clock.shown_s)
    if race.flag == "red":
        quiet_s += settings.cautions.red.expected_s
    low = (soe - battery.soe_min) * battery.capacity_kwh < 2 * expect.lap_kwh + battery.reserve_kwh
    may_stop_unseen = race.pit.lane.on is None and (low or race.flag != "green")
    if race.pit.visit or may_stop_unseen or expect.box_called:
        charge_s = max(0.0, battery.soe_max - soe) * battery.capacity_kwh / expect.charge_kw * 3600
        quiet_s += max(settings.pit.min_stop_s, settings.pit.service_s + charge_s)
    return quiet_s


def _standing(race: Race) -> Iterator[Notice]:
    """Warnings that last as long as their cause."""
    clock, laps = race.clock, race.car.laps
    yield from _of_energy(race)
    if clock.silent:
        yield notice("clock_stale")
    elif clock.stopped and 0 < clock.shown_s < clock.end_s:
        yield notice("clock_stopped")
    mean_lap_s = clock.shown_s / laps.count if laps.count else laps.quickest_s
    if not 1 / UNIT_RATIO < mean_lap_s / laps.quickest_s < 10 * UNIT_RATIO:
        yield notice("clock_unit", mean_lap_s)
    if race.car.position.overdue:
        yield notice("lap_overdue")
    if _adrift(race):
        yield notice("position_unknown")
    if race.pit.lane_stuck:
        yield notice("pit_flag_stuck")


def _of_energy(race: Race) -> Iterator[Notice]:
    energy, time_s = race.car.energy, race.clock.steady_s
    if not energy.measured:
        yield notice("soe_estimated")
    elif not energy.current:
        age_s = time_s - energy.read_s
        awaited = energy.trails_laps and time_s - race.car.laps.line_s <= CURRENT_S
        missed = age_s > 1.5 * energy.interval_s or (energy.crossings > awaited)
        if energy.doubt:
            yield notice("soe_rejected", energy.doubt.value)
        elif age_s > SOE_STALE_S and missed:
            yield notice("soe_stale", age_s)
    if energy.frozen:
        yield notice("soe_frozen", energy.gauge.unchanged_laps)
    if energy.bias:
        yield notice("soe_corrected", energy.bias)


def _adrift(race: Race) -> bool:
    """The first reading was not sent from the line, and nothing has placed the car since."""
    return not race.car.laps.located and race.car.position.frequent
