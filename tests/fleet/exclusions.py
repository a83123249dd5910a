"""Worlds in which no advisor could keep the conditions. Each rule looks at the world alone."""

import math
from collections.abc import Callable

from advisor.settings import Settings
from advisor.settings.race import MAX_STOPS
from tests.fleet.entry import Entry

SCATTER_SIGMAS = 3


def excluded_by(entry: Entry, settings: Settings) -> str | None:
    """The name of the first rule that excludes this world."""
    return next((name for name, rule in RULES.items() if rule(entry, settings)), None)


def _first_lap(entry: Entry, settings: Settings) -> bool:
    """One lap can take the whole battery, and can overrun its plan by more than the reserve: the
    car is under `soe_min` before anything can be learnt."""
    design = entry.design
    return min(design.most_kwh, design.usable_kwh) * _excess(entry) > settings.battery.usable_kwh


def _too_little_energy(entry: Entry, settings: Settings) -> bool:
    """The stops that are allowed cannot supply the race at the least that the driver will use."""
    design, pit, truth = entry.design, settings.pit, entry.truth
    if pit.max_stops is None and pit.max_kwh != 0 and not (pit.window_s or pit.window_laps):
        return False
    if entry.habits.own_kwh is not None:
        return True
    usable_kwh = design.usable_kwh * truth.capacity
    added_kwh = min(kwh for kwh in (pit.fixed_kwh, pit.max_kwh, usable_kwh) if kwh is not None)
    stops = MAX_STOPS if pit.max_stops is None else pit.max_stops
    lap_kwh = 1.1 * design.least_kwh * truth.thirst
    laps = design.race_laps
    if settings.race.finish != "distance":
        laps = math.ceil(design.race_s / design.flying_s(design.least_kwh)) + 2
    whole_laps = usable_kwh // lap_kwh + stops * (added_kwh // lap_kwh)
    return whole_laps < laps


def _red_against_the_clock(entry: Entry, settings: Settings) -> bool:
    """A red flag holds the car on track, while a limit on time or a mandatory stop runs out."""
    if not settings.driving.counts_red:
        settings = settings.model_copy(update={"drivers": ()})
    return _has_deadlines(settings) and any(period.flag == "red" for period in entry.cautions)


def _unseen_flag(entry: Entry, settings: Settings) -> bool:
    """A caution shuts the lane, caps a charge or slows the car against a limit on time, and the
    feed has no field that says so."""
    fields = entry.wiring.fields
    if "flag" in fields and "flag_stuck" not in entry.faults:
        return False
    rules = [getattr(settings.cautions, p.flag) for p in entry.cautions if p.flag != "red"]
    shuts_unseen = "pit_open" not in fields and any(each.pit_closed_s for each in rules)
    is_late_unseen = bool(rules) and _has_deadlines(settings)
    return shuts_unseen or is_late_unseen or any(each.max_kwh is not None for each in rules)


def _unseen_miss(entry: Entry, settings: Settings) -> bool:
    """The driver misses the pit, on a feed that cannot tell that from a stop until a lap later."""
    wiring = entry.wiring
    is_blind = wiring.rhythm == "lap" and "in_pit" not in wiring.fields
    return entry.habits.misses_box and is_blind and not entry.truth.line_after_box


def _unseen_leader(entry: Entry, settings: Settings) -> bool:
    """The leader's late stop lengthens the race, and the feed has no field that says so."""
    return "leader_stop" in entry.faults and "leader_line_s" not in entry.wiring.fields


def _excess(entry: Entry) -> float:
    """The most share of the battery that a lap may take, over the plan's."""
    truth = entry.truth
    own = (entry.habits.own_kwh or entry.design.lap_kwh) / entry.design.lap_kwh
    scatter = 1 + SCATTER_SIGMAS * truth.energy_noise
    return max(truth.overshoot * own, truth.thirst) * scatter / truth.capacity


def _has_deadlines(settings: Settings) -> bool:
    pit = settings.pit
    limits = (pit.stint_rule_s, pit.max_stint_s, pit.window_s, pit.min_stops, settings.drivers)
    return any(limits)


RULES: dict[str, Callable[[Entry, Settings], bool]] = {
    "first_lap": _first_lap,
    "too_little_energy": _too_little_energy,
    "red_against_the_clock": _red_against_the_clock,
    "unseen_flag": _unseen_flag,
    "unseen_miss": _unseen_miss,
    "unseen_leader": _unseen_leader,
}
