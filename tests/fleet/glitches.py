"""The faults of a feed. Each turns a true message into those that are sent."""

import math
from collections.abc import Sequence
from typing import ClassVar

from tests.fleet.cars import Design
from tests.fleet.dice import Stream
from tests.fleet.feed import Message, Wiring
from tests.fleet.rulebook import Config
from tests.fleet.true_car import TrueCar

FIRST_LAP = 2  # a spell begins no sooner
MOST_BLIND_SHARE = 1 / 3  # of a stint: the longest that the energy is hidden on track


class FaultSpell:
    """A fault that lasts from one point of the race to another, up to three laps on."""

    needs: ClassVar[str | None] = None  # an optional field
    section: ClassVar[str | None] = None  # of the config, without which the field is not sent
    boost: ClassVar[float] = 1  # few worlds suit some faults, so those are drawn more often
    is_steady_only: ClassVar[bool] = False
    hides_energy: ClassVar[bool] = False

    def __init__(self, stream: Stream, design: Design) -> None:
        self._stream = stream
        laps = stream.uniform(1, 3)
        if self.hides_energy:
            laps = min(laps, MOST_BLIND_SHARE * design.stint_laps)
        self._from_laps = stream.uniform(FIRST_LAP, max(design.race_laps - 5, FIRST_LAP))
        self._to_laps = self._from_laps + laps
        self._size = stream.random()  # for each fault to scale as it needs
        self._first: Message | None = None  # the true message with which the spell began

    @classmethod
    def suits(cls, wiring: Wiring, config: Config) -> bool:
        """Whether such a feed, in such a race, can have this fault."""
        has_field = cls.needs is None or cls.needs in wiring.fields
        has_section = cls.section is None or cls.section in config
        return has_field and has_section and (wiring.rhythm == "steady" or not cls.is_steady_only)

    def __call__(self, message: Message, car: TrueCar) -> Sequence[Message]:
        if not self._is_on(car):
            return [message]
        self._first = self._first or message
        return self._spoil(message, self._first, car)

    def _is_on(self, car: TrueCar) -> bool:
        return self._from_laps <= car.distance_laps < self._to_laps

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        raise NotImplementedError


class Lasting(FaultSpell):
    """A fault of the whole race."""

    def _is_on(self, car: TrueCar) -> bool:
        return True


class Once(FaultSpell):
    """A fault of one message."""

    def _is_on(self, car: TrueCar) -> bool:
        return self._first is None and car.distance_laps >= self._from_laps


class InFirstCharge(FaultSpell):
    """A fault that begins a little way into the first charge, and ends with that stop."""

    def _is_on(self, car: TrueCar) -> bool:
        if car.box is None or car.stops > 0:
            return False
        return car.soe > car.box.visit.arrival_soe + 0.02 + 0.2 * self._size


class SoeRebound(FaultSpell):
    """The reading sags by 2% to 4% as the spell goes on, then recovers at once."""

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        gone = (car.distance_laps - self._from_laps) / (self._to_laps - self._from_laps)
        return [message | {"soe": max(message["soe"] - gone * (0.02 + 0.02 * self._size), 0.0)}]


class SoeSpike(InFirstCharge):
    """The reading is full for 12 s."""

    is_steady_only = True
    LENGTH_S = 12

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        is_over = message["race_time_s"] > first["race_time_s"] + self.LENGTH_S
        return [message if is_over else message | {"soe": 1.0}]


class SoeWild(Once):
    """One reading is anything at all."""

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        return [message | {"soe": self._stream.choice([0.0, 655.35, -1.0, None, "n/a"])}]


class SoeFrozen(FaultSpell):
    hides_energy = True

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        return [message | {"soe": first["soe"]}]


class SoeFrozenInCharge(InFirstCharge):
    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        return [message | {"soe": first["soe"]}]


class SoeAtLine(Lasting):
    """The reading is refreshed only at the line."""

    is_steady_only = True

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        if message["laps"] != first["laps"]:
            self._first = first = message
        return [message | {"soe": first["soe"]}]


class SoeWholePercent(Lasting):
    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        return [message | {"soe": round(message["soe"], 2)}]


class SoeNoise(Lasting):
    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        soe = self._stream.gauss(message["soe"], 0.0005 + 0.0025 * self._size)
        return [message | {"soe": min(max(soe, 0.0), 1.0)}]


class SoeMissing(FaultSpell):
    hides_energy = True

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        return [message | {"soe": None}]


class SoeDip(Lasting):
    """The reading settles by 1% to 2.5% a moment after each charge, until the car has left."""

    is_steady_only = True
    UNPLUG_S = 6
    _was_charged = False

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        is_charged = car.in_pit and not car.charging and car.soe > car.visits[-1].arrival_soe + 0.05
        dips, self._was_charged = is_charged and self._was_charged, is_charged
        return [message | {"soe": message["soe"] - 0.01 - 0.015 * self._size} if dips else message]


class SwapMissed(FaultSpell):
    """The gauge shows the old pack after the first swap, for up to a lap and a half."""

    boost = 5

    @classmethod
    def suits(cls, wiring: Wiring, config: Config) -> bool:
        """Only where packs are swapped."""
        return "swap_s" in config["charger"]

    def _is_on(self, car: TrueCar) -> bool:
        return len(car.visits) == 1 and car.distance_laps <= car.visits[0].lap + 1.5 * self._size

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        return [message | {"soe": max(car.gauge(car.visits[0].arrival_soe), 0.0)}]


class TemperatureStuck(FaultSpell):
    """`battery_c` stands from here to the end, or all race long at a value that is far too low."""

    needs, section, boost = "battery_c", "thermal", 5

    def _is_on(self, car: TrueCar) -> bool:
        return self._size < 0.5 or car.distance_laps >= self._from_laps

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        return [message | {"battery_c": 11.0 if self._size < 0.5 else first["battery_c"]}]


class NameLate(Lasting):
    """A new driver's name comes up to a lap and a half after the stop."""

    needs, section, boost = "driver", "drivers", 5

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        is_late = (
            car.stops and not car.in_pit and car.stint_laps + car.lap_fraction < 1.5 * self._size
        )
        return [message | {"driver": car.drives[-2].driver} if is_late else message]


class ChargingStuck(FaultSpell):
    """`charging` stays on from the first charge, for the whole of the next stint."""

    needs = "charging"

    def _is_on(self, car: TrueCar) -> bool:
        return car.stops == 1 and not car.in_pit

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        return [message | {"charging": True}]


class ChargingUnderBraking(Lasting):
    needs = "charging"
    is_steady_only = True

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        brakes = not car.in_lane and car.flag != "red" and car.lap_fraction % 0.25 > 0.22
        return [message | {"charging": True} if brakes else message]


class InPitFlicker(FaultSpell):
    """`in_pit` is wrong for one message in ten, and never for two running."""

    needs = "in_pit"
    is_steady_only = True
    _was_wrong = False

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        self._was_wrong = not self._was_wrong and self._stream.random() < 0.1
        return [message | {"in_pit": message["in_pit"] != self._was_wrong}]


class InPitStuck(FaultSpell):
    """`in_pit` stays on for two laps after the first stop."""

    needs = "in_pit"

    def _is_on(self, car: TrueCar) -> bool:
        return car.stops == 1 and car.stint_laps < 2

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        return [message | {"in_pit": True}]


class FlagStuck(FaultSpell):
    """A safety car is shown from here to the end, though the car laps at racing pace."""

    needs = "flag"

    def _is_on(self, car: TrueCar) -> bool:
        return car.distance_laps >= self._from_laps and car.flag == "green"

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        return [message | {"flag": "sc"} if message["flag"] == "green" else message]


class RemainingZero(FaultSpell):
    needs = "remaining_s"

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        return [message | {"remaining_s": 0.0}]


class GridBehindLine(Lasting):
    """The grid slot is at 0.95 of the lap, so the start crosses the line and counts no lap."""

    needs = "lap_fraction"

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        if car.distance_laps >= 0.02:
            return [message]
        return [message | {"lap_fraction": (0.95 + 3.5 * car.lap_fraction) % 1}]


class PhantomLap(Once):
    """One message counts a lap too many."""

    is_steady_only = True

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        return [message | {"laps": message["laps"] + 1}]


class MissedLap(FaultSpell):
    """Timing misses a crossing, and mends its count a lap or more later."""

    def _is_on(self, car: TrueCar) -> bool:
        return math.ceil(self._from_laps) <= car.crossings < math.ceil(self._to_laps)

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        return [message | {"laps": message["laps"] - 1}]


class LapCountDead(FaultSpell):
    """The count stands from here to the end. So does `lap_fraction`, in half of such races."""

    def _is_on(self, car: TrueCar) -> bool:
        return car.distance_laps >= self._from_laps

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        dead = ("laps", "lap_fraction") if self._size < 0.5 else ("laps",)
        return [message | {key: first[key] for key in dead if key in first}]


class WildTime(Once):
    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        return [message | {"race_time_s": self._stream.choice([0.0, 86_400.0, 300_000.0])}, message]


class ClockStopped(FaultSpell):
    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        clocks = {key: first[key] for key in ("race_time_s", "remaining_s") if key in first}
        return [message | clocks]


class Repeats(Lasting):
    """One message in five is followed by itself, or by the one before."""

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        self._first = message
        if self._stream.random() < 0.2:
            return [message, self._stream.choice([message, first])]
        return [message]


class DropOut(FaultSpell):
    hides_energy = True

    def _spoil(self, message: Message, first: Message, car: TrueCar) -> Sequence[Message]:
        return []


class JoinsLate(DropOut):
    """The advisor hears nothing of the start. The crew has the plan made before the race."""

    def _is_on(self, car: TrueCar) -> bool:
        return car.distance_laps < self._to_laps - self._from_laps


# Those that read a true value come before those that spoil its type or drop the message.
GLITCHES: dict[str, type[FaultSpell]] = {
    "soe_rebound": SoeRebound,
    "soe_dip": SoeDip,
    "swap_missed": SwapMissed,
    "soe_noise": SoeNoise,
    "soe_whole_percent": SoeWholePercent,
    "soe_at_line": SoeAtLine,
    "soe_spike": SoeSpike,
    "soe_frozen": SoeFrozen,
    "soe_frozen_in_charge": SoeFrozenInCharge,
    "soe_wild": SoeWild,
    "soe_missing": SoeMissing,
    "charging_stuck": ChargingStuck,
    "charging_under_braking": ChargingUnderBraking,
    "in_pit_flicker": InPitFlicker,
    "in_pit_stuck": InPitStuck,
    "flag_stuck": FlagStuck,
    "remaining_zero": RemainingZero,
    "grid_behind_line": GridBehindLine,
    "phantom_lap": PhantomLap,
    "missed_lap": MissedLap,
    "lap_count_dead": LapCountDead,
    "temperature_stuck": TemperatureStuck,
    "name_late": NameLate,
    "clock_stopped": ClockStopped,
    "wild_time": WildTime,
    "repeats": Repeats,
    "silence": DropOut,
    "joins_late": JoinsLate,
}
