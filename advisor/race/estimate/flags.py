"""The flag and the pit lane's light, and the pace that goes with them.

A flag is believed at once. One that stays on through laps at racing pace is given up, until it
changes or the laps turn slow.
"""

from dataclasses import dataclass, field

from advisor.race.state import Change, Event, LapDone
from advisor.race.tick import WAY_IN, WAY_OUT, Tick
from advisor.settings.race import SLOW_FLAGS
from advisor.telemetry.reading import Flag, Reading

RACING_PACE = 1.1  # times a green lap
RACING_ENERGY = 0.75  # likewise
STUCK_LAPS = 2  # one alone may be a car that catches the queue
SLOW_PACE = 1.25  # a flag that was given up is believed again at this pace
GREEN_LAPS = 3


@dataclass(slots=True)
class Flags:
    """`flag` is the one that is believed, and `sent` the feed's."""

    planned_green_s: float  # a lap, as the last green plan had it
    planned_green_kwh: float
    green_laps_s: list[float] = field(default_factory=list)
    flying_s: float | None = None  # by that plan, without the pit lane
    flag: Flag = "green"
    sent: Flag = "green"
    since_s: float = 0.0
    restart_s: float = 0.0  # when the last red flag ended
    is_sent: bool = False  # without it, green is only assumed
    is_new: bool = False  # it came after the last crossing
    racing_laps: int = 0  # in a row, under `sent`
    lap_kwh: float = 0.0  # of the last whole lap under `sent`, if that is not green
    pit_open: bool | None = None
    light_since_s: float = 0.0  # when that last changed

    @property
    def is_stuck(self) -> bool:
        """Whether the feed's flag has been given up."""
        return self.flag != self.sent

    @property
    def green_s(self) -> float:
        """A green lap as it is really driven: the best of the last few, as others had incidents."""
        return min(self.green_laps_s, default=self.planned_green_s)

    def allow_charging(self, tick: Tick) -> bool:
        """Whether the flag lets a car in its box be charged."""
        return self.flag != "red" or tick.settings.cautions.red.charging_allowed

    def planned_green_soe(self, tick: Tick) -> float:
        """The share of capacity that a lap took in the last green plan."""
        return self.planned_green_kwh / tick.settings.battery.capacity_kwh

    def update(self, reading: Reading, tick: Tick) -> list[Event]:
        """Take the flag and the light from a reading."""
        events: list[Event] = []
        if self.flag == "green" and not self.is_new:
            self.planned_green_s, self.planned_green_kwh = tick.expect.lap_s, tick.expect.lap_kwh
            self.flying_s = tick.expect.flying_s
        self.is_sent |= reading.flag is not None
        if reading.flag is not None and reading.flag != self.sent:
            self.sent, self.racing_laps, self.lap_kwh = reading.flag, 0, 0.0
            events += self._believe(reading.flag, tick.time_s - tick.late_s)
        if reading.pit_open is not None:
            if reading.pit_open != (self.pit_open is not False):
                self.light_since_s = tick.time_s
                events.append(Change.PIT_LANE)
            self.pit_open = reading.pit_open
        return events

    def cross(self) -> None:
        """The car has crossed the line."""
        self.is_new = False

    def is_racing(self, lap_s: float, tick: Tick) -> bool:
        """Whether a lap was too quick for the feed's flag."""
        pace = RACING_PACE
        if self.sent in SLOW_FLAGS:
            pace = min(pace, (1 + getattr(tick.settings.cautions, self.sent).pace) / 2)
        # The laps that were timed, or the plan's own, may have had the pit lane in them.
        green_s = min(self.green_s, RACING_PACE * (self.flying_s or self.planned_green_s))
        return self.sent != "green" and lap_s < pace * green_s

    def see_lap(self, lap: LapDone, driven_kwh: float, tick: Tick) -> list[Event]:
        """Take a whole lap under the feed's flag. `driven_kwh` is what it was seen to use on the
        move, which is known even where a stop keeps the lap from being metered."""
        racing_kwh = RACING_ENERGY * self.planned_green_kwh
        if self.sent != "green":
            self.lap_kwh = lap.used_kwh or (driven_kwh if driven_kwh > racing_kwh else self.lap_kwh)
        if not (lap.in_lap or lap.out_lap):
            return self._time_lap(lap.lap_s, tick)
        # The time of a lap with the pit in it is rough, so its energy must agree.
        lane_s = (WAY_IN * lap.in_lap + WAY_OUT * lap.out_lap) * tick.expect.pit_loss_s
        lap_s = lap.lap_s - lap.stationary_s - lane_s
        is_racing = self.lap_kwh > racing_kwh and self.is_racing(lap_s, tick)
        return self._time_lap(lap_s, tick) if is_racing else []

    def _time_lap(self, lap_s: float, tick: Tick) -> list[Event]:
        if self.sent == "green":
            self.green_laps_s = [*self.green_laps_s, lap_s][-GREEN_LAPS:]
            return []
        if self.is_racing(lap_s, tick):
            self.racing_laps += 1
        elif not self.is_stuck or lap_s > SLOW_PACE * self.green_s:
            self.racing_laps = 0
        events = self._believe(
            "green" if self.racing_laps >= STUCK_LAPS else self.sent, tick.time_s
        )
        self.is_new = False
        return events

    def _believe(self, flag: Flag, time_s: float) -> list[Event]:
        if flag == self.flag:
            return []
        self.restart_s = time_s if self.flag == "red" else self.restart_s
        self.flag, self.since_s, self.is_new = flag, time_s, True
        return [Change.FLAG]
