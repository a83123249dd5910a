"""A race that was run, against the best plan in hindsight."""

from advisor.advice.output.message import Advice
from advisor.advice.review import Review
from advisor.conemap import ConeMap
from advisor.race.record import Record
from advisor.settings import Settings
from advisor.simulation.cautions import Period
from advisor.simulation.hindsight import Hindsight
from advisor.simulation.world import Truth, World


def review(record: Record, ending: Advice, settings: Settings, cone_map: ConeMap) -> Review:
    """Compare a race with hindsight, as far as its advice `ending`. This is an estimate: the car
    is taken to be as it was learnt, and cautions as slow as configured."""
    last, learnt = ending.basis, ending.learnt
    truth = Truth(
        pace=learnt.pace, thirst=learnt.thirst, charger=learnt.charger, pit_loss_s=learnt.pit_loss_s
    )
    world = World(settings, cone_map, truth, _periods(record), seed=0)
    # In a race cut short, what is left in the battery was not wasted.
    last_soe = 0.0 if ending.call == "finished" else min(last.soe, settings.battery.soe_max) - 0.005
    laps = last.laps + last.lap_fraction
    from_s, from_laps, from_soe = _start(record, laps)
    gained = Hindsight(world).distance(from_s, from_soe, last.race_time_s, last_soe)
    best_laps = max(from_laps + gained, laps)
    lap_s = (last.race_time_s - from_s) / max(gained, 1.0)
    return Review(laps, last.race_time_s, best_laps, (best_laps - laps) * lap_s)


def _start(record: Record, last_laps: float) -> tuple[float, float, float]:
    """The race clock, the laps and the energy where the car's place is first known."""
    if record.start_s <= 0:
        return 0.0, 0.0, record.start_soe
    if record.laps:
        return record.laps[0].end_s, record.laps[0].number, record.laps[0].soe
    return record.time_s, last_laps, record.start_soe


def _periods(record: Record) -> list[Period]:
    periods = (Period(x.start_s, x.end_s or record.time_s, x.flag) for x in record.flags)
    return [each for each in periods if each.flag != "chequered" and each.end_s > each.start_s]
