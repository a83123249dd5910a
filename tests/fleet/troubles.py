"""What is truly amiss at each moment of a race. A warning is held against this."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from typing import TYPE_CHECKING

from tests.fleet.breaches import breaches
from tests.fleet.crew import PitCrew
from tests.fleet.true_car import TrueCar

if TYPE_CHECKING:
    from tests.fleet.record import RaceRecord, TrueMoment

LINGER_LAPS = 5  # for which a warning may outlast its trouble
LOW_LAPS = 2.5  # the rest of this lap, the next, and some margin
SAVING = 1.15  # times the map's least energy
NEAR_LIMIT_K = 3
SLOW_CHARGE = 0.8  # of the configured power; the advisor warns at 0.75
# These faults are of the car itself, and so last all race.
OF_THE_CAR = {"thirst", "overshoot", "capacity", "gauge_bow", "ignores_targets", "pack_constants"}
OF_THE_CAR |= {"full_below_target", "joins_late"}
# After these a stop may have been missed or imagined, which only the engineer can settle.
HIDE_A_VISIT = {"silence", "in_pit_stuck", "in_pit_flicker", "clock_stopped", "breakdown"}
HIDE_A_VISIT |= {"swap_missed", "joins_late"}
# And so after these, on a feed that does not show every visit.
LIKE_A_VISIT = {"penalty", "drive_through", "unseen_flag", "red", "missed_box", "charging_stuck"}
LIKE_A_VISIT |= {"soe_rebound", "soe_frozen", "soe_frozen_in_charge", "soe_missing", "soe_at_line"}
LIKE_A_VISIT |= {
    "missed_lap",
    "lap_count_dead",
    "brief_stop",
    "flag_stuck",
    "soe_wild",
    "soe_spike",
}
BRIEF_STOP_LAPS = 0.5  # a stop that adds less energy than this may not show in the energy


def troubles_now(car: TrueCar, crew: PitCrew) -> frozenset[str]:
    """Those of the car and its crew. The feed names its own."""
    world, battery = car.world, car.world.settings.battery
    spare_kwh = (car.soe - battery.soe_min) * battery.capacity_kwh
    lap_kwh = car.orders.target_kwh * world.truth.overshoot
    is_so = {
        "caution": car.flag != "green",
        "red": car.flag == "red",
        "shut_lane": not car.lane_open,
        "traffic": car.traffic_loss > 0,
        "penalty": car.serves_penalty,
        "breakdown": car.is_stranded,
        "drive_through": car.drives_through,
        "missed_box": crew.missed_lap == car.laps,
        "low": spare_kwh < LOW_LAPS * max(lap_kwh, world.cruise.lap_kwh),
        "saving": lap_kwh < SAVING * world.map.min_kwh_per_lap or spare_kwh < battery.reserve_kwh,
        "hot": bool(car.heat) and car.heat.battery_c > world.pack.max_c - NEAR_LIMIT_K,
        "slow_charge": _is_charge_slow(car),
    }
    return frozenset(name for name, holds in is_so.items() if holds)


def _is_charge_slow(car: TrueCar) -> bool:
    if car.box is None:
        return False
    truth = car.world.truth
    has_tripped = any(o.stop == car.stops and car.box.stood_s >= o.after_s for o in truth.outages)
    return has_tripped or truth.charger / truth.capacity < SLOW_CHARGE


def recent_troubles(record: "RaceRecord") -> Iterator[frozenset[str]]:
    """For each moment, the troubles that a warning may then speak of: those of the last few laps,
    those that last, and those that the race went on to bear out."""
    lasting = {*_of_the_race(record)}
    hiding = HIDE_A_VISIT | (set() if record.entry.wiring.shows_every_visit else LIKE_A_VISIT)
    last_laps: dict[str, float] = {}
    for moment, known_later in zip(record.moments, _in_hindsight(record), strict=True):
        now = moment.troubles | known_later
        last_laps |= dict.fromkeys(now, moment.distance_laps)
        if now & hiding:
            lasting.add("hidden_visit")
        if "red" in now and not record.settings.cautions.red.clock_runs:
            lasting.add("clock_paused")
        since = moment.distance_laps - LINGER_LAPS
        yield frozenset(lasting).union(name for name, laps in last_laps.items() if laps >= since)


def _of_the_race(record: "RaceRecord") -> Iterator[str]:
    settings, fields = record.settings, record.entry.wiring.fields
    yield from OF_THE_CAR.intersection(record.entry.faults)
    yield from (breach.rule for breach in breaches(record.car))
    is_so = {
        "leader": settings.race.finish == "leader",
        "no_leader": settings.race.finish == "leader" and "leader_line_s" not in fields,
        "drivers": settings.drivers,
        "no_driver": settings.drivers and "driver" not in fields,
        "no_battery_c": settings.thermal and "battery_c" not in fields,
    }
    yield from (name for name, holds in is_so.items() if holds)


def _in_hindsight(record: "RaceRecord") -> Iterator[set[str]]:
    """For each moment, what only the rest of the race shows."""
    car, moments, pit = record.car, record.moments, record.settings.pit
    battery = car.world.settings.battery
    short_stints = {moment.stops for moment in moments if moment.soe < battery.soe_min}
    is_rationed = pit.max_stops is not None or pit.max_kwh == 0 or pit.window_s or pit.window_laps
    saves_until_s = max((m.time_s for m in moments if "saving" in m.troubles), default=-math.inf)
    least_soe = BRIEF_STOP_LAPS * record.entry.design.lap_kwh / battery.capacity_kwh
    brief = {
        number
        for number, visit in enumerate(car.visits)
        if (visit.leaving_soe or 1.0) - visit.arrival_soe < least_soe
    }
    heard_s = [moment.time_s for moment in moments if moment.was_heard]
    is_timed = record.settings.race.finish != "distance"
    for moment in moments:
        is_in_range = car.distance_laps - moment.distance_laps < record.entry.design.stint_laps + 1
        is_so = {
            "short": moment.stops + moment.in_box in short_stints,
            "rationed": is_rationed and (bool(short_stints) or moment.time_s <= saves_until_s),
            "last_stints": is_timed and (moment.stops >= len(car.visits) - 1 or is_in_range),
            "brief_stop": moment.in_box and moment.stops in brief,
            "unseen_flag": _is_flag_unseen(record, moment, heard_s),
        }
        yield {name for name, holds in is_so.items() if holds}


def _is_flag_unseen(record: "RaceRecord", moment: "TrueMoment", heard_s: list[float]) -> bool:
    """Whether a flag is out that the feed has no field for, or that falls between two messages."""
    for period in record.entry.cautions:
        if period.start_s <= moment.time_s < period.end_s:
            is_between = bisect_left(heard_s, period.start_s) == bisect_left(heard_s, period.end_s)
            return is_between or "flag" not in record.entry.wiring.fields
    return False
