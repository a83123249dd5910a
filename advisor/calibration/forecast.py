"""What the calibrated car would do in the race, and what the team should drive next."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from advisor.advice.answer import answer
from advisor.advice.output.message import Advice
from advisor.advice.question import on_the_grid
from advisor.advice.validation import check_config
from advisor.calibration.car import Calibration
from advisor.errors import InputError
from advisor.settings import Settings
from advisor.words import lap_energy

EDGE = 1.03  # a race pace this near the end of what was driven may really lie beyond it
NEXT_STEP = 1.2  # between the energies that are worth driving next
NEXT_LAPS = 4
SOE_SLACK = 0.05
SWAP_PER_HOUR = 60  # no battery charges at this many times its capacity an hour


@dataclass(frozen=True)
class Forecast:
    """The plan from the grid, if there is one, and what the figures leave in doubt."""

    plan: Advice | None
    notes: tuple[str, ...]

    @classmethod
    def of(cls, calibration: Calibration, settings: Settings) -> Self:
        """Plan the race on the calibrated `settings`, and note what is in doubt."""
        notes = list(_of_the_fits(calibration, settings))
        try:
            check_config(settings, calibration.cone_map)
        except InputError as error:
            return cls(None, (*notes, f"This config cannot race yet: {error}."))
        plan = answer(on_the_grid(settings, calibration.cone_map), None)
        if not plan.stints:
            return cls(None, (*notes, f"This config cannot race yet. {plan.reason}"))
        notes += _of_the_pace(calibration, settings, plan)
        return cls(plan, (*notes, *_of_the_charges(calibration, settings, plan)))


def race_kwh(plan: Advice, settings: Settings) -> float:
    """The plan's mean energy a lap."""
    used_soe = sum(stint.soe_start - stint.soe_end for stint in plan.stints)
    return used_soe * settings.battery.capacity_kwh / sum(stint.laps for stint in plan.stints)


def _of_the_fits(calibration: Calibration, settings: Settings) -> Iterator[str]:
    curve = calibration.curve
    if curve.driven_kwh is None:
        yield "The map is still the config's. Drive runs of three or more laps at three paces."
    elif curve.estimate.source == "scaled":
        yield (
            "These laps span too few energies to give a curve, so the config's map was scaled to "
            f"them. {_drive_next(*_missing_kwh(*curve.driven_kwh))}"
        )
    if calibration.lacks_flying_laps and curve.driven_kwh:
        yield (
            "With too few flying laps, the in-laps and out-laps were fitted, less the pit loss of "
            "the config's map. If that is out, the map holds only for stints as short as these."
        )
    if calibration.heat and settings.thermal is None:
        yield (
            "No [thermal] was written, as a log cannot show the pack's limit. To plan for heat, "
            "run again with --set thermal.max_c=…"
        )


def _missing_kwh(low_kwh: float, high_kwh: float) -> list[float]:
    if high_kwh > NEXT_STEP * low_kwh:
        return [math.sqrt(low_kwh * high_kwh)]
    return [low_kwh / NEXT_STEP, high_kwh * NEXT_STEP]


def _drive_next(*energies_kwh: float) -> str:
    runs = " and ".join(
        f"{NEXT_LAPS} laps on about {lap_energy(kwh)} a lap" for kwh in energies_kwh
    )
    return f"Drive {runs} next, and calibrate on both logs."


def _of_the_pace(calibration: Calibration, settings: Settings, plan: Advice) -> Iterator[str]:
    curve, best_kwh = calibration.curve, race_kwh(plan, settings)
    if curve.driven_kwh:
        low_kwh, high_kwh = curve.driven_kwh
        # A fitted map ends where the laps do, so its best pace can only press against an end.
        edge = EDGE if curve.estimate.source == "measured" else 1 / EDGE
        ends = " to ".join(dict.fromkeys(map(lap_energy, curve.driven_kwh)))
        driven = f"what was driven ({ends} a lap)"
        if best_kwh < low_kwh * edge:
            next_kwh = min(best_kwh, low_kwh / NEXT_STEP)
            yield f"The best race pace lies outside {driven}: on less. {_drive_next(next_kwh)}"
        elif best_kwh > high_kwh / edge:
            next_kwh = max(best_kwh, high_kwh * NEXT_STEP)
            yield (
                f"The best race pace lies outside {driven}: on more, unless that was flat out. "
                f"{_drive_next(next_kwh)}"
            )


def _of_the_charges(calibration: Calibration, settings: Settings, plan: Advice) -> Iterator[str]:
    charger = calibration.charger
    if len(plan.stints) < 2:
        return
    if charger.seen_soe is None:
        if not settings.charger.model_fields_set:
            yield (
                f"The log has no charge, so the plan has the reference car's charger, of "
                f"{settings.charger.power_kw:g} kW. Set charger.power_kw or charger.swap_s."
            )
        return
    if charger.curve.kw(0.5) > SWAP_PER_HOUR * settings.battery.capacity_kwh:
        yield "The battery fills at once. If it is swapped, run again with --set charger.swap_s=0."
        return
    seen_low, seen_high = charger.seen_soe
    low = min(stint.soe_end for stint in plan.stints[:-1])
    high = max(stint.soe_start for stint in plan.stints[1:])
    if charger.estimate.source == "scaled":
        yield (
            "The log has only the ends of each charge, so it cannot show a taper, and the curve "
            "has the config's shape. Log soe every few seconds through one whole charge."
        )
    elif low < seen_low - SOE_SLACK or high > seen_high + SOE_SLACK:
        yield (
            f"The race charges from {low:.0%} to {high:.0%}, and the log only from "
            f"{seen_low:.0%} to {seen_high:.0%}. Beyond that the curve has the config's shape. "
            "Log one whole charge."
        )
