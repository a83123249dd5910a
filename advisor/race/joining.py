"""The race as it stands when the clock, the laps and the energy are first known."""

from advisor.race.car import Car
from advisor.race.clock import Clock
from advisor.race.energy import Energy
from advisor.race.gauge import Gauge
from advisor.race.history import History
from advisor.race.laps import Laps
from advisor.race.pit import Pit
from advisor.race.position import Position
from advisor.race.race import Race
from advisor.race.state import Expectation
from advisor.race.step import CURRENT_S, Step
from advisor.settings import Settings
from advisor.telemetry.reading import Reading

UNKNOWN_SOE = 0.5


def join(
    first: Reading, settings: Settings, expect: Expectation, now_s: float, saw_start: bool
) -> Race:
    clock = Clock.start(first, settings.race.duration_s, expect.lap_s, now_s)
    time_s = clock.shown_s
    step = Step(settings, expect, now_s, time_s, stride_s=clock.stride_s, stamped=True)
    laps, position = _place(first, step)
    energy = _energy(first.soe, laps.count, step)
    from_start = saw_start or laps.count == 0 or (laps.count == 1 and time_s <= 3 * expect.lap_s)
    history = History(0, 0.0) if from_start else History()
    race = Race(clock, Car(laps, position, energy), Pit(history, energy.level, time_s))
    race.advised_soe = energy.level
    race.take(_but_place(first), step)
    if visit := race.pit.visit:
        visit.timed = False
    at_line = position.progress == 0 and (laps.count > 0 or time_s <= CURRENT_S)
    race.ledger.open(race.car, race.pit, race.flag, step, whole=at_line and not race.pit.visit)
    return race


def _place(first: Reading, step: Step) -> tuple[Laps, Position]:
    count, lap_s = first.laps or 0, step.expect.lap_s
    if step.time_s < 0 or (count == 0 and step.time_s <= CURRENT_S and not first.lap_fraction):
        laps = Laps(0, 0.0, step.now_s, lap_s, located=True, offset=-count)
        return laps, Position(wrap_due=True)  # the grid is just before the line
    fraction = first.lap_fraction
    line_s = step.time_s - (fraction or 0.0) * lap_s
    laps = Laps(count, line_s, step.now_s, lap_s, located=fraction is not None)
    return laps, Position(fraction or 0.0, fraction)


def _energy(soe: float | None, laps: int, step: Step) -> Energy:
    measured = soe is not None
    if soe is None:
        full = step.settings.battery.soe_max
        soe = max(full - laps * step.lap_soe, UNKNOWN_SOE * full)
    return Energy(soe, step.time_s, step.now_s, step.expect.lap_s, Gauge(soe), measured, measured)


def _but_place(first: Reading) -> Reading:
    taken = ("laps", "soe", "lap_fraction")
    return Reading(**{name: value for name, value in first.carried().items() if name not in taken})
