"""Keeps the account of each lap, and closes it at the line."""

from dataclasses import dataclass, replace

from advisor.race.car import Car
from advisor.race.pit import Pit
from advisor.race.state import LapDone
from advisor.race.step import CURRENT_S, Step
from advisor.telemetry.reading import Flag


@dataclass(slots=True)
class Ledger:
    """Energy is kept as a balance: the state of energy less all that was ever charged."""

    whole: bool = False  # this lap's start was seen, and nothing has put its account in doubt
    flag: Flag | None = None
    opened_s: float = 0.0
    balance: float | None = None  # at the start of this lap
    stationary_s: float = 0.0  # the race's total at the start of this lap
    waiting: LapDone | None = None  # the last lap, until the energy at its end is read
    waiting_balance: float | None = None

    def open(self, car: Car, pit: Pit, flag: Flag, step: Step, whole: bool) -> None:
        self.whole, self.flag, self.opened_s = whole, flag, step.time_s
        self.balance = _balance(car, pit, step)
        self.stationary_s = _stationary_s(pit, car.laps.line_s)

    def close(self, car: Car, pit: Pit, step: Step) -> None:
        """At the line. `settle` hands the lap over."""
        laps, latest = car.laps, pit.latest
        if not self.whole or step.crossed > 1 or laps.previous_line_s is None:
            return
        lap_s = laps.line_s - laps.previous_line_s
        in_laps = (0, pit.history.earlier_in_lap, latest.in_lap if latest else None)
        stationary_s = _stationary_s(pit, laps.line_s) - self.stationary_s
        self.waiting_balance = self.balance
        self.waiting = LapDone(
            lap=laps.count,
            lap_s=lap_s,
            used_kwh=None,
            flag=self.flag,
            out_lap=laps.count - 1 in in_laps,
            in_lap=laps.count in in_laps,
            stationary_s=min(max(stationary_s, 0.0), lap_s),
        )

    def settle(self, car: Car, pit: Pit, step: Step) -> LapDone | None:
        """The last lap, once its energy is read or is no longer worth waiting for."""
        energy, lap = car.energy, self.waiting
        just_crossed = step.time_s - self.opened_s <= CURRENT_S
        if just_crossed and self.balance is None and self.whole:
            self.balance = _balance(car, pit, step)
        awaited = (
            energy.measured and not energy.current and not energy.doubt and energy.crossings < 2
        )
        if lap is None or (just_crossed and awaited):
            return None
        self.waiting = None
        latest = pit.latest
        if latest and not latest.timed and latest.in_lap == lap.lap - 1:
            unseen_s = latest.stationary_s(car.laps.line_s)
            return replace(lap, out_lap=True, stationary_s=min(unseen_s, lap.lap_s))
        if self.waiting_balance is None or self.balance is None:
            return lap
        used_kwh = (self.waiting_balance - self.balance) * step.settings.battery.capacity_kwh
        return replace(lap, used_kwh=used_kwh if used_kwh > 0 else None)

    def distrust_energy(self) -> None:
        self.balance = self.waiting_balance = None


def _balance(car: Car, pit: Pit, step: Step) -> float | None:
    """As it was at the line, which the car may be a little way past."""
    if not car.energy.current or car.energy.frozen:
        return None
    gained = pit.history.earlier_gained_soe + (pit.latest.gained_soe if pit.latest else 0.0)
    return car.energy.level - gained + car.position.progress * step.lap_soe


def _stationary_s(pit: Pit, time_s: float) -> float:
    latest_s = pit.latest.stationary_s(time_s) if pit.latest else 0.0
    return pit.history.earlier_stationary_s + latest_s
