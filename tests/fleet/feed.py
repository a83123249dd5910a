"""A team's telemetry: when it is sent, which fields it has, in what units, and what goes wrong."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeAlias

from advisor.simulation.car import BOX_BEFORE_LINE, INSTANT_S
from tests.fleet.true_car import TrueCar

Message: TypeAlias = dict[str, Any]
Rhythm: TypeAlias = Literal["lap", "events", "steady"]

NEEDED = ("race_time_s", "laps", "soe")
LIVE_PERIOD_S = 15  # a crew that hears from the advisor this often waits for its `go`


class Glitch(Protocol):
    """A fault of the feed."""

    def __call__(self, message: Message, car: TrueCar) -> Sequence[Message]:
        """What is sent in place of this true message."""


@dataclass(frozen=True, kw_only=True)
class Wiring:
    """`lap` is a message at the line. `steady` is one each `period_s`. `events` is one at the
    line, at each flag and change in the box, and each `period_s` while the car stands there."""

    rhythm: Rhythm
    period_s: float
    fields: frozenset[str]  # the optional ones that it has
    lane_is_pit: bool = False  # `in_pit` is on from the entry to the exit, not in the box alone
    shows_chequered: bool = False
    is_mapped: bool = False  # to the team's own keys and units
    is_split: bool = False  # each field in a message of its own

    @property
    def is_live_in_box(self) -> bool:
        return self.rhythm != "lap" and self.period_s <= LIVE_PERIOD_S

    @property
    def is_fast(self) -> bool:
        return self.rhythm == "steady" and self.period_s <= 1

    @property
    def shows_every_visit(self) -> bool:
        """Whether `in_pit` tells each halt in the pit, and how long it lasts."""
        is_prompt = self.rhythm == "events" or (self.rhythm == "steady" and self.period_s <= 2)
        return "in_pit" in self.fields and is_prompt

    def config(self) -> dict[str, Any]:
        """Its `[telemetry]` section."""
        if not self.is_mapped:
            return {}
        return {
            "race_time_s": {"key": "clock.ms", "unit": "ms"},
            "laps": {"key": "Lap", "counts": "current"},
            "soe": {"key": "SOC", "unit": "percent"},
        }


class CarFeed:
    """Call `payloads` after every step of the car, and let no step last over `wait_s`."""

    def __init__(self, wiring: Wiring, glitches: Mapping[str, Glitch], car: TrueCar) -> None:
        self._wiring, self._glitches, self._car = wiring, glitches, car
        self.spoilt_by: set[str] = set()  # the glitches that changed the last message
        self._due_s = 0.0
        self._crossings: int | None = None

    @property
    def wait_s(self) -> float:
        """Until the next message that goes by the clock."""
        return self._due_s - self._car.race_time_s if self._is_periodic else math.inf

    def payloads(self) -> list[bytes]:
        """What is sent now, if anything."""
        if not self._is_due():
            return []
        messages: Sequence[Message] = [self._true_message()]
        self.spoilt_by = set()
        for name, glitch in self._glitches.items():
            sent = [each for message in messages for each in glitch(message, self._car)]
            if sent != messages:
                self.spoilt_by.add(name)
            messages = sent
        if self._wiring.is_split:
            messages = [{key: value} for message in messages for key, value in message.items()]
        return [json.dumps(self._mapped(message)).encode() for message in messages]

    @property
    def _is_periodic(self) -> bool:
        rhythm = self._wiring.rhythm
        return rhythm == "steady" or (rhythm == "events" and self._car.in_pit)

    @property
    def _is_flag_out(self) -> bool:
        """Under `lap+1` it comes out during the last lap, and not as that begins."""
        car = self._car
        is_early = car.world.settings.race.finish == "lap+1" and car.lap_fraction < 0.5
        return car.finished or (car.sees_chequered and not is_early)

    def _is_due(self) -> bool:
        car, rhythm = self._car, self._wiring.rhythm
        crossed, self._crossings = car.crossings != self._crossings, car.crossings
        if rhythm == "lap":
            return crossed or car.finished
        is_time = self._is_periodic and car.race_time_s >= self._due_s - INSTANT_S
        is_due = is_time or car.finished or (rhythm == "events" and car.awaits_advice)
        if is_due:
            self._due_s = car.race_time_s + self._wiring.period_s
        return is_due

    def _true_message(self) -> Message:
        car, wiring = self._car, self._wiring
        message: Message = car.message() | {
            "remaining_s": car.world.remaining_s(car.race_time_s),
            "lap_fraction": BOX_BEFORE_LINE if car.line_ahead else car.lap_fraction,
            "pit_open": car.lane_open,
            "stops_done": car.stops,
            "stint_start_s": car.stint_start_s,
            "session": "race",
        }
        # The line is in the lane, so a message from there knows of nothing smaller.
        if wiring.lane_is_pit or wiring.rhythm == "lap":
            message["in_pit"] = car.in_lane
        if wiring.shows_chequered and self._is_flag_out:
            message["flag"] = "chequered"
        return {key: message[key] for key in message if key in NEEDED or key in wiring.fields}

    def _mapped(self, message: Message) -> Message:
        if not self._wiring.is_mapped:
            return message
        mapped = {key: value for key, value in message.items() if key not in NEEDED}
        if "race_time_s" in message:
            mapped["clock"] = {"ms": round(1000 * message["race_time_s"])}
        if "laps" in message:
            mapped["Lap"] = message["laps"] + 1
        if "soe" in message:
            soe = message["soe"]
            mapped["SOC"] = round(100 * soe, 4) if isinstance(soe, float) else soe
        return mapped
