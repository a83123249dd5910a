"""A race that was run, against the best plan in hindsight."""

from collections.abc import Sequence
from itertools import groupby

from advisor.advice.output.message import Advice
from advisor.advice.review import Review
from advisor.conemap import ConeMap
from advisor.settings import Settings
from advisor.simulation.cautions import Period
from advisor.simulation.hindsight import Hindsight
from advisor.simulation.world import Truth, World


def review(advices: Sequence[Advice], settings: Settings, cone_map: ConeMap) -> Review:
    """An estimate: the car is taken to be as it was learnt, and cautions as slow as configured."""
    first = advices[0].basis
    ending = next((advice for advice in advices if advice.call == "finished"), advices[-1])
    last, learnt = ending.basis, ending.learnt
    truth = Truth(
        pace=learnt.pace, thirst=learnt.thirst, charger=learnt.charger, pit_loss_s=learnt.pit_loss_s
    )
    world = World(settings, cone_map, truth, _periods(advices), seed=0)
    # In a race cut short, what is left in the battery was not wasted.
    last_soe = 0.0 if ending.call == "finished" else min(last.soe, settings.battery.soe_max) - 0.005
    from_s, laps = max(first.race_time_s, 0.0), last.laps + last.lap_fraction
    gained = Hindsight(world).distance(from_s, first.soe, last.race_time_s, last_soe)
    best_laps = max(first.laps + first.lap_fraction + gained, laps)
    lap_s = (last.race_time_s - from_s) / max(gained, 1.0)
    return Review(laps, last.race_time_s, best_laps, (best_laps - laps) * lap_s)


def _periods(advices: Sequence[Advice]) -> list[Period]:
    starts = [next(run).basis for _, run in groupby(advices, key=lambda advice: advice.basis.flag)]
    return [
        Period(start.race_time_s, end.race_time_s, start.flag)
        for start, end in zip(starts, [*starts[1:], advices[-1].basis], strict=True)
        if start.flag not in ("green", "chequered") and end.race_time_s > start.race_time_s
    ]
