"""Calibrating a car: runs each fit, in the order in which they depend on one another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.calibration.charging import ChargerFit, fit_charger
from advisor.calibration.estimate import Estimate, kept
from advisor.calibration.heat import FIELDS, HeatFit, fit_heat, usual_constants
from advisor.calibration.lap_curve import CurveFit, fit_curve, scaled_to, with_pit_loss
from advisor.calibration.outing import Outing
from advisor.calibration.pace import Paces, fit_paces
from advisor.calibration.pit import PracticeStops
from advisor.calibration.practice import Practice
from advisor.calibration.spread import fit_spread
from advisor.conemap import ConeMap
from advisor.errors import InputError
from advisor.learning.configured import pack_of
from advisor.settings import Settings
from advisor.settings.drivers import name_key
from advisor.settings.thermal import Thermal

NO_LIMIT_C = 150
DRIVEN_SOE = 0.1  # a car that only stands and charges loses less


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration:
    """The new map, every figure, and the fits behind them."""

    cone_map: ConeMap
    estimates: tuple[Estimate, ...]
    paces: Paces
    curve: CurveFit
    charger: ChargerFit
    heat: HeatFit | None
    lacks_flying_laps: bool


def calibrate(outings: Sequence[Outing], settings: Settings, given: ConeMap) -> Calibration:
    """Fit the car to its outings. `given` is the config's map."""
    _check_lap_counts(outings)
    capacity_kwh = settings.battery.capacity_kwh
    practices = [Practice.of(outing, capacity_kwh) for outing in _one_spelling(outings, settings)]
    flying = [lap for practice in practices for lap in practice.flying]
    charges = [visit for each in practices if each.has_laps for visit in each.charges]
    in_garage = [visit for each in practices if not each.has_laps for visit in each.charges]
    paces = fit_paces(flying, settings)
    if lacks_flying_laps := paces.regression is None:
        # The laps about a stop can show the curve or the pit loss, but not both.
        flying += [lap for visit in charges for lap in visit.laps_as_flying(given)]
        paces = fit_paces(sorted(flying, key=lambda lap: (lap.log, lap.start_s)), settings)
        charges = [replace(visit, laps=()) for visit in charges]
    if paces.regression is None and not (charges or in_garage):
        raise InputError(_lack(outings, paces))
    curve = fit_curve(paces, given)
    stops = PracticeStops(charges, curve, paces, settings)
    inferred_s = [stops.inferred_charge_s(each) for each in charges]
    charger = fit_charger(charges, inferred_s, in_garage, settings)
    loss, work = stops.fit(charger)
    assert isinstance(loss.value, float)
    cone_map = with_pit_loss(curve.cone_map, loss.value)
    # A shipped map lends its shape to any car, but its length and cues are another circuit's.
    own = replace(given, lap_length_m=None, profiles=()) if settings.map.isidentifier() else given
    profiles, spread = fit_spread(practices, capacity_kwh, paces, scaled_to(paces, own).profiles)
    length_m = settings.race.lap_length_m or own.lap_length_m
    cone_map = replace(cone_map, lap_length_m=length_m, profiles=profiles)
    if settings.thermal:
        cone_map = replace(cone_map, lap_heat=given.lap_heat)
    heat = _heat(practices, settings, given)
    estimates = (curve.estimate, loss, work, charger.estimate, spread, *paces.estimates)
    return Calibration(
        cone_map=cone_map,
        estimates=(*estimates, *(heat.estimates if heat else _kept_heat(settings))),
        paces=paces,
        curve=curve,
        charger=charger,
        heat=heat,
        lacks_flying_laps=lacks_flying_laps,
    )


def _check_lap_counts(outings: Sequence[Outing]) -> None:
    """Refuse a log in which the car was driven and no lap was counted: it is not only a charge."""
    with_laps = {outing.log for outing in outings if len(outing.lines_s)}
    for outing in outings:
        soes = outing.soe.values
        used_soe = np.max(np.maximum.accumulate(soes) - soes, initial=0.0)
        if outing.log not in with_laps and used_soe > DRIVEN_SOE:
            raise InputError(
                f"{outing.log}: the car uses {used_soe:.0%} of its battery, but no lap is counted; "
                "check telemetry.laps.key, or cut the log down to its charge"
            )


def _one_spelling(outings: Sequence[Outing], settings: Settings) -> list[Outing]:
    """The outings with each driver named as in the config, or else as first logged."""
    names = {name_key(driver.name): driver.name for driver in settings.drivers}

    def spelt(outing: Outing) -> Outing:
        drivers = [names.setdefault(name_key(n), n.strip()) for n in outing.driver.states]
        return replace(outing, driver=replace(outing.driver, states=drivers))

    return [spelt(outing) for outing in outings]


def _heat(practices: Sequence[Practice], settings: Settings, given: ConeMap) -> HeatFit | None:
    capacity_kwh = settings.battery.capacity_kwh
    thermal = settings.thermal or Thermal.model_validate(
        {"max_c": NO_LIMIT_C, **usual_constants(capacity_kwh)}
    )
    pack = pack_of(
        settings.model_copy(update={"thermal": thermal}),
        replace(given, lap_heat=given.lap_heat or ()),
    )
    assert pack is not None
    return fit_heat(practices, pack, capacity_kwh)


def _kept_heat(settings: Settings) -> list[Estimate]:
    values = {key: getattr(settings.thermal, key, None) for key in FIELDS}
    lack = "the log has no battery_c that rises"
    return [
        kept(f"thermal.{key}", value, lack) for key, value in values.items() if value is not None
    ]


def _lack(outings: Sequence[Outing], paces: Paces) -> str:
    logs = ", ".join(dict.fromkeys(outing.log for outing in outings)) or "the log"
    if not outings:
        return f"{logs} has no clock; give its name in telemetry.race_time_s.key"
    if not any(len(outing.soe) for outing in outings):
        return (
            f"{logs}: no energy reading; give its name in telemetry.soe.key, "
            "or set telemetry.soe.volts and telemetry.soe.amps"
        )
    if not any(len(outing.lines_s) for outing in outings):
        return f"{logs}: no charge, and no lap is counted; check telemetry.laps.key"
    whys = ", ".join(dict.fromkeys(each.why for each in paces.left_out))
    left_out = f" ({len(paces.left_out)} left out: {whys})" if whys else ""
    return f"{logs}: no charge, and fewer than three flying laps to fit{left_out}; log a longer run"
