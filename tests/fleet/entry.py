"""One entry of the fleet: everything about a race, drawn from a seed."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from advisor.conemap import ConeMap
from advisor.settings.race import SLOW_FLAGS
from advisor.simulation.cautions import Period
from advisor.simulation.world import Outage, Truth
from advisor.telemetry.reading import Flag
from tests.fleet.cars import BRIEF, FULL, SHORT, WATCHED, Design, Size, draw_design
from tests.fleet.crew import Habits
from tests.fleet.dice import Dice, Stream
from tests.fleet.feed import Glitch, Rhythm, Wiring
from tests.fleet.glitches import GLITCHES, SoeDip, SoeSpike
from tests.fleet.rulebook import Config, draw_config
from tests.fleet.true_car import Quirks

FAST_SHARE = 0.055  # of the feeds: a message a second or more
SHORT_SHARE = 0.8  # of the other races, so that a soak ends within an hour
FAULTY_SHARE = 0.7
FAULT_CHANCE = 0.06  # of each kind, in a faulty world
MOST_MESSAGES = 500  # in a race on a feed that is not fast
NOT_ON_A_GOOD_FEED = ("no_in_pit", "silence", "joins_late")
FIELD_CHANCES = {
    "remaining_s": 0.4,
    "lap_fraction": 0.5,
    "in_pit": 0.75,
    "charging": 0.55,
    "flag": 0.85,
    "pit_open": 0.3,
    "stops_done": 0.15,
    "stint_start_s": 0.15,
    "session": 0.3,
    "driver": 0.6,
    "battery_c": 0.8,
}


@dataclass(frozen=True, kw_only=True)
class Entry:
    """Its glitches keep state, so an entry is raced once."""

    seed: int
    traits: tuple[str, ...]
    faults: tuple[str, ...]  # those of the traits that may rightly raise a warning
    design: Design
    config: Config
    cone_map: ConeMap
    truth: Truth
    quirks: Quirks
    cautions: tuple[Period, ...]
    habits: Habits
    wiring: Wiring
    glitches: Mapping[str, Glitch]


def draw_entry(seed: int, without: Collection[str] = (), good_feed: bool = False) -> Entry:
    """The seed's world, less any traits named. A good feed has `in_pit`, and a message at least
    every 2 s."""
    dice = Dice(seed, [*without, *NOT_ON_A_GOOD_FEED] if good_feed else without)
    if good_feed:
        size, periods_s = WATCHED, (0.5, 1.0, 1.0, 2.0, 2.0, 2.0)
    elif dice.stream("fast").random() < FAST_SHARE:
        size, periods_s = BRIEF, (0.1, 0.2, 0.5, 1.0, 1.0, 1.0)
    else:
        size, periods_s = SHORT if dice.trait("short", SHORT_SHARE) else FULL, ()
    design = draw_design(dice.stream("design"), size)
    config = draw_config(dice, design)
    wiring = _wiring(dice, design, config, size, periods_s)
    chance = FAULT_CHANCE if dice.stream("faulty").random() < FAULTY_SHARE else 0.0
    cautions = _cautions(dice, design, config)
    if cautions and "flag" not in wiring.fields:
        dice.faults.append("unseen_cautions")
    glitches = {
        name: glitch(stream, design)
        for name, glitch in GLITCHES.items()
        if glitch.suits(wiring, config) and (stream := dice.fault(name, glitch.boost * chance))
    }
    truth = Truth(
        **_usual_truth(dice, config),
        **_mismatches(dice, chance, config),
        **_charging_faults(dice, chance, design, config),
    )
    habits = _habits(dice, chance, design, wiring, cautions)
    quirks = Quirks(**_form(dice, chance), **_halts(dice, chance, design, config))
    return Entry(
        seed=seed,
        traits=tuple(dice.traits),
        faults=tuple(dice.faults),
        design=design,
        config=config | {"telemetry": wiring.config()},
        cone_map=design.cone_map(),
        truth=truth,
        quirks=quirks,
        cautions=cautions,
        habits=habits,
        wiring=wiring,
        glitches=glitches,
    )


def _wiring(
    dice: Dice, design: Design, config: Config, size: Size, periods_s: tuple[float, ...]
) -> Wiring:
    """A steady feed with one of `periods_s`, or any feed if none is given."""
    stream = dice.stream("wiring")
    rhythms: list[Rhythm] = ["lap", "events", "steady", "steady"]
    rhythm = "steady" if periods_s else stream.choice(rhythms)
    period_s = max(stream.spread(2, 30), design.charging_s / size.box_messages)
    if periods_s:
        period_s = stream.choice(periods_s)
    elif rhythm == "steady":
        period_s = min(max(period_s, design.race_s / MOST_MESSAGES), design.fastest_s / 3)
    fields = {
        name for name, chance in FIELD_CHANCES.items() if not dice.trait(f"no_{name}", 1 - chance)
    }
    if config["race"]["finish"] == "leader" and not dice.trait("no_leader", 0.2):
        fields |= {"leader_line_s", "leader_lap_s"}
    if not config["cautions"]["red"]["clock_runs"]:
        fields.add("remaining_s")  # nothing else can tell of a stopped clock
    return Wiring(
        rhythm=rhythm,
        period_s=round(period_s, 1),
        fields=frozenset(fields),
        lane_is_pit=rhythm == "steady" and bool(dice.trait("lane_is_pit", 0.6)),
        shows_chequered=bool(dice.trait("chequered", 0.5)),
        is_mapped=bool(dice.trait("mapped", 0.2)),
        is_split=period_s >= 1 and bool(dice.trait("split", 0.08)),
    )


def _cautions(dice: Dice, design: Design, config: Config) -> tuple[Period, ...]:
    stream = dice.trait("cautions", 0.45)
    if stream is None:
        return ()
    flags: list[Flag] = [*SLOW_FLAGS, "sc", "sc"]
    has_red = dice.trait("red", 0.12) is not None
    periods: list[Period] = []
    for start_s in sorted(
        stream.uniform(0.03, 1) * design.race_s for _ in range(stream.randint(1, 3))
    ):
        flag: Flag | None = stream.choice(flags)
        if has_red and not periods:
            flag = "red"
        if periods and start_s < periods[-1].end_s + design.lap_s:
            continue
        while flag:
            usual = config["cautions"][flag]
            end_s = start_s + usual["expected_s"] * stream.spread(0.5, 2)
            periods.append(Period(float(round(start_s)), float(round(end_s)), flag))
            start_s, flag = end_s, usual.get("then")
    return tuple(periods)


def _usual_truth(dice: Dice, config: Config) -> dict[str, Any]:
    """What any car has, so that none of it is a fault."""
    truth: dict[str, Any] = {"line_after_box": bool(dice.trait("line_after_box", 0.35))}
    if stream := dice.trait("scatter", 0.8):
        truth |= {"time_noise": stream.uniform(0, 0.006), "energy_noise": stream.uniform(0, 0.02)}
    if "thermal" in config and (stream := dice.trait("coarse_sensor", 0.6)):
        truth["sensor_noise_k"] = stream.uniform(0, 0.5)
    return truth


def _mismatches(dice: Dice, chance: float, config: Config) -> dict[str, Any]:
    """How the car differs from its map and config. These are commoner than other faults."""
    ranges = {
        "pace": (0.98, 1.05),
        "thirst": (0.96, 1.08),
        "overshoot": (1.01, 1.08),
        "capacity": (0.9, 0.99),
        "charger": (0.7, 1.1),
        "pit_loss_s": (1, 8),
        "drift": (-0.0005, 0.001),
        "caution_pace": (0.9, 1.1),
    }
    truth: dict[str, Any] = {
        name: stream.uniform(*span)
        for name, span in ranges.items()
        if (stream := dice.fault(name, 3 * chance))
    }
    if "drivers" in config and (stream := dice.fault("driver_paces", 8 * chance)):
        truth["driver_paces"] = tuple(stream.uniform(0.99, 1.03) for _ in config["drivers"])
    if "thermal" in config and (stream := dice.fault("pack_constants", 10 * chance)):
        constants = ("heat_capacity", "heating", "charge_heating", "cooling", "box_cooling")
        truth |= {name: stream.uniform(0.7, 1.3) for name in constants}
    if config["race"]["finish"] == "leader" and (stream := dice.fault("leader_stop", 5 * chance)):
        truth["leader_stop"] = (stream.randint(2, 6), stream.uniform(30, 400))
    return truth


def _form(dice: Dice, chance: float) -> dict[str, Any]:
    """How the car differs from the model in form, and not only in its constants."""
    form: dict[str, Any] = {}
    if stream := dice.trait("uneven_lap", 0.6):
        form["swing"], form["straights"] = stream.uniform(0.4, 1.2), stream.randint(3, 7)
        form["phase"] = stream.uniform(0, 2 * math.pi)
    if stream := dice.trait("traffic", 0.3):
        form["traffic"] = stream.uniform(0.05, 0.25)
    if stream := dice.fault("gauge_bow", 4 * chance):
        form["gauge_bow"] = stream.choice([-1, 1]) * stream.uniform(0.005, 0.02)
    return form


def _halts(dice: Dice, chance: float, design: Design, config: Config) -> dict[str, Any]:
    """A penalty is too short to be a stop, wherever a rule would count one. A breakdown comes
    only where it breaks no rule, since no advice could help that."""
    pit, halts = config["pit"], {}
    needed_s = stop_needs_s(config)
    counts_stops = pit.keys() & {"min_stops", "max_stops", "stint_rule_s", "max_stint_s"}
    if (needed_s >= 10 or not counts_stops) and (stream := dice.fault("penalty", 1.5 * chance)):
        longest_s = min(0.6 * needed_s, 12) if needed_s >= 10 else 12
        halts["penalty"] = (stream.randint(2, design.race_laps - 2), stream.uniform(5, longest_s))
    has_limits = counts_stops or "drivers" in config or any("window" in key for key in pit)
    if not has_limits and (stream := dice.fault("breakdown", 2 * chance)):
        at_s = stream.uniform(0.2, 0.6) * design.race_s
        halts["breakdown"] = (at_s, stream.uniform(0.5, 3) * design.lap_s)
    return halts


def stop_needs_s(config: Config) -> float:
    """The least time in the box in which a stop can do what the config asks of it."""
    pit, charger = config["pit"], config["charger"]
    boost_s = 3600 * pit.get("fixed_kwh", 0) / charger.get("power_kw", math.inf)
    return max(pit.get("min_stop_s", 0), pit.get("service_s", 0) + charger.get("swap_s", boost_s))


def _charging_faults(dice: Dice, chance: float, design: Design, config: Config) -> dict[str, Any]:
    if "swap_s" in config["charger"]:
        return {}
    truth: dict[str, Any] = {}
    if stream := dice.fault("full_below_target", chance):
        truth["full_soe"] = config["battery"]["soe_max"] - stream.uniform(0.005, 0.02)
    if stream := dice.fault("charger_trip", chance):
        truth["outages"] = (_outage(stream, design, config, stream.uniform(40, 240), 0.0),)
    elif stream := dice.fault("charger_derate", chance):
        truth["outages"] = (_outage(stream, design, config, math.inf, stream.uniform(0.3, 0.6)),)
    return truth


def _outage(
    stream: Stream, design: Design, config: Config, length_s: float, share: float
) -> Outage:
    after_s = config["pit"].get("service_s", 0) + stream.uniform(0, 0.4) * design.charge_s
    return Outage(stream.randrange(max(design.stops, 1)), after_s, length_s, share)


def _habits(
    dice: Dice, chance: float, design: Design, wiring: Wiring, cautions: tuple[Period, ...]
) -> Habits:
    ignores, penalty = dice.fault("ignores_targets", chance), dice.fault("drive_through", chance)
    has_safety_car = any(period.flag == "sc" for period in cautions)
    # The car must stand after `go` for these to be seen.
    waits_s = {"soe_spike": SoeSpike.LENGTH_S, "soe_dip": SoeDip.UNPLUG_S}
    unplug_s = max((waits_s.get(fault, 0.0) for fault in dice.faults), default=0.0)
    return Habits(
        own_kwh=design.lap_kwh * ignores.uniform(1, 1.12) if ignores else None,
        misses_box=bool(dice.fault("misses_box", 3 * chance)),
        leaves_plug_in=bool(dice.fault("plug_left_in", chance)),
        unplug_s=unplug_s and unplug_s + 3 * wiring.period_s,
        drive_through_laps=frozenset([penalty.randint(2, design.race_laps - 2)] if penalty else []),
        follows_sc_through_lane=has_safety_car and bool(dice.fault("sc_through_lane", 3 * chance)),
    )
