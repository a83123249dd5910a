"""What the tracker's parts share while they take in one reading."""

from dataclasses import dataclass

from advisor.race.state import Expectation
from advisor.settings import Settings

CURRENT_S = 3.0  # signals this close together on the race clock describe one moment


@dataclass(slots=True)
class Step:
    """Each part reads what the parts before it found out."""

    settings: Settings
    expect: Expectation
    now_s: float
    time_s: float  # the race clock, kept steady through corrections
    elapsed_s: float = 0.0  # since the last reading
    stride_s: float = 0.0  # the clock's latest advance, which may have come in its own message
    late_s: float = 0.0  # how far the reading's own time is behind `time_s`
    stamped: bool = False  # the reading carried a running clock
    unclocked_s: float = 0.0  # wall time since the clock last moved
    frozen: bool = False  # the clock is still sent, and has stopped
    quickest_s: float = 0.0  # the shortest lap that any plan has expected
    crossed: int = 0  # laps completed by this reading

    @property
    def lap_soe(self) -> float:
        return self.expect.lap_kwh / self.settings.battery.capacity_kwh

    def charge_soe(self, charge_s: float) -> float:
        return self.expect.charge_kw * charge_s / 3600 / self.settings.battery.capacity_kwh


@dataclass(slots=True)
class Doubt:
    """An implausible value, held back until it persists or is contradicted."""

    value: float
    since_s: float
    since_wall_s: float
    readings: int = 1

    def repeat(self, value: float) -> None:
        self.value = value
        self.readings += 1

    def age_s(self, step: Step) -> float:
        """By whichever clock has run further, as the race clock may be fast or stopped."""
        return max(step.time_s - self.since_s, step.now_s - self.since_wall_s)

    def persists(self, step: Step) -> bool:
        age_s = self.age_s(step)
        return (self.readings >= 3 and age_s >= 5) or (self.readings >= 2 and age_s >= 30)
