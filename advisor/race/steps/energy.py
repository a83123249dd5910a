"""A reading of the energy, and whether it is news to the standing advice."""

from advisor.notices import feed
from advisor.race.estimate.energy import EnergyVerdict, Travel
from advisor.race.pit.evidence import CALLED_RISE
from advisor.race.race import Race
from advisor.race.state import Change, Event
from advisor.race.tick import Tick

SHORTFALL_LAPS = 0.25  # of a lap's energy: more than a lap's straights and corners account for
SHORTFALL_SOE = 0.01
SAME_LAPS = 0.5  # of a lap's energy


def take_energy(race: Race, sent: float | None, travel: Travel, tick: Tick) -> list[Event]:
    """Carry the energy over the travel, then take the reading if there is one."""
    energy = race.car.energy
    energy.predict(travel, tick)
    race.advised_soe -= travel.laps * tick.lap_soe
    expected, owed_soe = energy.soe, _unread_charge_soe(race)
    verdict = energy.update(sent, travel, tick)
    if verdict is EnergyVerdict.JUMPED:
        race.rebase(expected)
        race.post(feed.SOE_JUMP(expected, energy.soe))
        return [Change.ENERGY]
    if verdict is EnergyVerdict.BELIEVED and CALLED_RISE < energy.soe - expected <= owed_soe:
        race.rebase(expected)  # the last stop's charge, and no new one
        return [Change.ENERGY]
    is_news = verdict is EnergyVerdict.BELIEVED and race.advised_on_estimate
    return [Change.ENERGY] if is_news or _is_short(race, tick) else []


def may_have_charged(race: Race, tick: Tick) -> bool:
    """A car that stops on every lap may well show the same energy at every line, if that is what
    its stops were to give."""
    car, expect = race.car, tick.expect
    spare_s = tick.stride_s - min(car.flags.green_s + expect.pit_loss_s, expect.lap_s)
    if spare_s < tick.quickest_charge_s(tick.lap_soe) / 2:
        return False
    calls = filter(None, [*race.ledger.calls, tick.call_for(car.laps.count)])
    targets_soe = [call.to_soe for call in calls]
    if race.pit.visit:
        targets_soe.append(expect.charge_to_soe)
    return any(
        to_soe is None or -SAME_LAPS <= (to_soe - car.energy.level) / tick.lap_soe <= 1 + SAME_LAPS
        for to_soe in targets_soe
    )


def _unread_charge_soe(race: Race) -> float:
    """What the last stop may have added, if the reading has not moved since before it ended."""
    visit, energy = race.pit.log.latest, race.car.energy
    if visit is None or visit.left_s is None or not (visit.is_stop and visit.timed):
        return 0.0
    is_read = energy.changed.time_s >= visit.left_s or (visit.charged and visit.has_its_charge)
    return 0.0 if is_read or energy.gauge.lags else 1 - visit.peak_soe


def _is_short(race: Race, tick: Tick) -> bool:
    energy = race.car.energy
    if not energy.current or energy.undated_change is not None or race.pit.visit:
        return False
    margin = max(SHORTFALL_LAPS * tick.lap_soe, SHORTFALL_SOE) + 2 * energy.gauge.error
    return energy.level < race.advised_soe - margin
