"""How far the car has driven since its last counted crossing, by its time and its energy together.

Either alone can mislead: a stop or a flag adds time, and a hard lap takes more energy. But a slow
lap is thrifty and a thirsty one is quick, so the lesser of the two is a distance that was driven.
It finds a crossing that timing missed, and places a car whose exit from the box was not seen.
"""

from dataclasses import dataclass, field

from advisor.race.estimate.energy import Energy
from advisor.race.estimate.flags import Flags
from advisor.race.state import Call
from advisor.race.tick import Tick

MISSED_LAPS = 1.4  # no single lap is both this slow and this thirsty
AT_BOX_LAPS = 0.15  # the reckoning cannot tell a car this near its box from one that is in it


@dataclass(slots=True)
class Stretch:
    """Driving with no stop in it."""

    time_s: float = 0.0
    used_soe: float = 0.0
    laps_by_time: float = 0.0  # each at the rate that the plan of the moment expected
    laps_by_energy: float = 0.0
    laps_by_place: float = 0.0  # as the car's place moved, whether measured or carried
    stood_laps: float = 0.0  # the part of `laps_by_time` that a stop by the line may have taken

    @property
    def drain_per_s(self) -> float:
        """Its mean rate of use."""
        return self.used_soe / self.time_s if self.time_s else 0.0

    def add(self, time_s: float, used_soe: float, flags: Flags, tick: Tick) -> None:
        """One more interval between two readings."""
        lap_soe = tick.lap_soe
        if flags.flag == "green" and flags.since_s > tick.time_s - time_s:
            lap_soe = max(lap_soe, flags.planned_green_soe(tick))  # it may have raced most of it
        self.time_s += time_s
        self.used_soe += used_soe
        self.laps_by_time += time_s / tick.expect.lap_s
        self.laps_by_energy += used_soe / lap_soe

    def least_laps(self, flags: Flags, tick: Tick) -> float:
        """As planned, or at racing pace under a flag that is not really out."""
        laps = min(self.laps_by_time, self.laps_by_energy)
        if flags.flag == "green":
            return laps
        green_soe = flags.planned_green_soe(tick)
        return max(laps, min(self.time_s / flags.planned_green_s, self.used_soe / green_soe))


@dataclass(slots=True)
class Reckoning:
    """It moves only with a believed reading of the energy."""

    soe: float
    read_s: float
    laps: float = 0.0  # the least that can have been driven
    before_stop: float = 0.0  # the part of that which came before `stretch`
    stretch: Stretch = field(default_factory=Stretch)
    driven_soe: float = 0.0  # on this lap, as far as it was read on the move
    last_lap_soe: float = 0.0  # and on the lap before
    racing: Stretch = field(default_factory=Stretch)  # this lap's green intervals with no charge
    last_racing: Stretch = field(default_factory=Stretch)  # and those of the lap before
    moved_laps: float = 0.0  # since the last reading
    crossed: int = 0  # counted since then
    most_past: float = 0.0  # how far the car can be past the latest of those

    @property
    def has_missed_line(self) -> bool:
        """Whether the car is well into a lap that was not counted."""
        return self.laps >= MISSED_LAPS

    def drive(self, energy: Energy, flags: Flags, tick: Tick, peak_soe: float = 0.0) -> None:
        """The car is on the move. It was first charged to `peak_soe`, if that is more."""
        charged_soe = max(max(peak_soe, energy.level) - self.soe, 0.0) if peak_soe else 0.0
        charge_s = tick.quickest_charge_s(charged_soe) if charged_soe else 0.0
        driving_s = max(tick.time_s - self.read_s - charge_s, 0.0)
        used_soe = self.soe + charged_soe - energy.level
        self.stretch.add(driving_s, used_soe, flags, tick)
        self.driven_soe += max(used_soe, 0.0)
        if not peak_soe and flags.flag == "green" and flags.since_s <= self.read_s:
            self.racing.add(driving_s, used_soe, flags, tick)
            self.racing.laps_by_place += self.moved_laps
        self.laps = max(self.laps, self.before_stop + self.stretch.least_laps(flags, tick))
        self.mark(energy, tick)

    def stand(self, energy: Energy, tick: Tick) -> None:
        """The car is in its box, which is by the line."""
        self.laps = self.before_stop = float(round(self.laps))
        self.stretch = Stretch()
        self.mark(energy, tick)

    def pass_stop(self, call: Call, energy: Energy, flags: Flags, tick: Tick) -> None:
        """The whole of a stop lies between two readings, with a lap before it or after."""
        laps = ((call.to_soe or energy.level) - energy.level) / tick.lap_soe
        to_line = int(self.laps + AT_BOX_LAPS) + 1 - self.laps
        laps = to_line if laps < AT_BOX_LAPS else min(laps, 1.0)
        driving_s = max(tick.time_s - self.read_s - call.stop_s, 0.0)
        self.laps = self.before_stop = self.laps + min(laps, driving_s / flags.planned_green_s)
        self.stretch = Stretch()
        self.mark(energy, tick)

    def mark(self, energy: Energy, tick: Tick) -> None:
        """Go on from this reading."""
        self.soe, self.read_s, self.moved_laps = energy.level, tick.time_s, 0.0

    def carry(self, laps: float, crossed: int, most_past: float) -> None:
        """Note what the car does until the next reading of its energy."""
        self.moved_laps += laps
        self.crossed += crossed
        self.most_past = most_past if crossed else self.most_past + laps

    def pass_line(self) -> bool:
        """Count from the latest crossing. Returns whether more laps were driven than counted."""
        if not self.crossed:
            return False
        has_missed = self.laps - self.most_past - (self.crossed - 1) >= MISSED_LAPS
        past = self.before_stop + self.stretch.laps_by_energy - self.crossed - has_missed
        past = max(min(past, self.most_past), 0.0)
        self.last_lap_soe, self.driven_soe = self.driven_soe / self.crossed, 0.0
        self.last_racing, self.racing = self.racing, Stretch()
        stood = self.most_past - past if self.before_stop else 0.0
        self.laps, self.before_stop, self.crossed = past, 0.0, 0
        self.stretch = Stretch(laps_by_time=self.most_past, laps_by_energy=past, stood_laps=stood)
        return has_missed

    def make_up(self, laps: int) -> None:
        """So many of the laps that were driven have been counted after all."""
        laps = min(laps, int(self.laps))
        self.laps, self.before_stop = self.laps - laps, self.before_stop - laps

    def place(self, unsure_s: float, tick: Tick) -> float:
        """Laps from the box or the line, for a car that may have stood for so long since."""
        stretch = self.stretch
        least = max(stretch.laps_by_time - stretch.stood_laps - unsure_s / tick.expect.lap_s, 0.0)
        # The planned lap has the lane's loss in it, which may all be still to come.
        most = stretch.laps_by_time * (1 + tick.expect.pit_loss_s / tick.expect.lap_s)
        return max(min(stretch.laps_by_energy, most), least)
