"""The timing board: what RMonitor's records add up to, as readings for one car.

- Each heartbeat gives a reading with the clock and all else that is known.
- Our car's crossing gives one of its own, at the crossing's exact time.
- A refresh changes nothing that it does not contradict, so `$I` is passed over. Its placeholders,
  with no laps, never undo a count.
- The board is wiped by another run's number, or by a clock that starts again.
"""

from dataclasses import dataclass

from advisor.files.columns import nearest
from advisor.notices import Notice
from advisor.notices.inputs import TIMING_CAR, TIMING_RECORD, UNKNOWN_WORD
from advisor.settings.timing import TimingSettings
from advisor.telemetry.decoder import Decoded
from advisor.telemetry.reading import Flag, Reading
from advisor.telemetry.rmonitor import records
from advisor.telemetry.values import shown, word
from advisor.telemetry.wire import Rejected

MAX_CARS = 500
NO_RUN = "95"
AHEAD_S = 15  # a crossing may be reported this far ahead of the last heartbeat
RESTART_S = 60  # a clock that falls by less was only corrected
GRID_S = 5  # no lap is completed this soon after the start
LEAST_LAP_S = 1

_IN_PIT = {"PIP": True, "SFP": True, "POP": False, "SFT": False}
_ALWAYS_OWNED = frozenset(
    ["race_time_s", "remaining_s", "laps", "flag", "leader_line_s", "leader_lap_s", "session"]
)


@dataclass(slots=True)
class _Competitor:
    number: str
    laps: int | None = None
    line_s: float = 0.0
    lap_s: float | None = None  # by the difference of two crossings
    passing: records.Passing | None = None

    @property
    def last_lap_s(self) -> float | None:
        passing = self.passing
        lap_s = passing.lap_s if passing and abs(passing.line_s - self.line_s) < 1 else self.lap_s
        return lap_s if lap_s and lap_s >= LEAST_LAP_S else None


class Scoreboard:
    """Follows one feed for the car that `timing` names."""

    def __init__(self, timing: TimingSettings) -> None:
        self.has_car = False
        self.heartbeats = 0
        self.owned = _ALWAYS_OWNED - set(timing.leave)  # the fields to take from no other source
        self._timing, self._car = timing, word(timing.car)
        self._flags: dict[str, Flag | None] = {
            "green": "green",
            "yellow": timing.yellow,
            "red": "red",
            "finish": "chequered",
            "": None,
        }
        self._cars: dict[str, _Competitor] = {}
        self._run: records.TimedSession | None = None
        self._leader: _Competitor | None = None
        self._beat_s: float | None = None
        self._clock_s: float | None = None  # as last given: a crossing may be ahead of the beat
        self._counts_down = False
        self._flag: Flag | None = None
        self._laps: int | None = None
        self._in_pit: bool | None = None

    def take(self, line: str) -> Decoded:
        """Read one line of the feed. It never raises."""
        try:
            match records.parse(line):
                case records.Heartbeat() as beat:
                    return self._beat(beat)
                case records.Placing() as placing:
                    return Decoded(self._place(placing))
                case records.Loop() as loop:
                    return Decoded(self._pass_loop(loop))
                case records.Passing() as passing:
                    self._time_lap(passing)
                case records.CarEntry(registration, number):
                    self._competitor(registration, number).number = number or registration
                    self.has_car = self.has_car or word(number) == self._car
                case records.TimedSession() as run:
                    self._begin(run)
        except Rejected as error:
            return Decoded(None, (error.notice,))
        return Decoded()

    def interrupt(self) -> None:
        """Records have been missed, so claim nothing about our car until it is heard of again."""
        self._laps = self._in_pit = self._beat_s = None

    def lacks_car(self) -> Notice | None:
        """A warning, if other cars have been listed and ours has not."""
        if self.has_car or not self._cars:
            return None
        near = nearest([self._car], (each.number for each in self._cars.values()))
        return TIMING_CAR(car=self._timing.car, nearest=near)

    def summary(self) -> str:
        """What the board shows, in a few words."""
        session = f"session {shown(self._run.name)}" if self._run else "no session named"
        ours = f"car {self._timing.car} listed" if self.has_car else "no car listed yet"
        laps = "" if self._laps is None else f" with {self._laps} laps"
        return f"{session}, {self._flag or 'no'} flag, {ours}{laps}"

    def _beat(self, beat: records.Heartbeat) -> Decoded:
        self.heartbeats += 1
        time_s = beat.race_time_s
        is_grid = time_s <= 0 and bool(beat.laps_to_go)
        if not (beat.flag or beat.to_go_s > 0 or is_grid):
            self._beat_s = None  # between sessions, the clock means nothing
            return Decoded()
        self._move_clock(time_s)
        self._counts_down = self._counts_down or beat.to_go_s > 0
        if time_s <= GRID_S and self._laps is None:
            self._laps = 0
        self._flag = self._flags.get(beat.flag, self._flag)
        # A heartbeat's clock is cut to the second, so it can lag the last crossing.
        lag_s = (self._clock_s or 0.0) - time_s
        reading = self._reading(beat.to_go_s - lag_s if beat.to_go_s else 0.0)
        if beat.flag in self._flags:
            return Decoded(reading)
        fault = UNKNOWN_WORD(f"the timing feed's flag is {shown(beat.flag)}, which is not known")
        return Decoded(reading, (fault,))

    def _move_clock(self, time_s: float) -> None:
        last_s, clock_s = self._beat_s, self._clock_s
        if clock_s is not None and time_s < min(clock_s - RESTART_S, RESTART_S):
            self._wipe()
        has_fallen = last_s is None or time_s < last_s
        self._beat_s = time_s
        self._clock_s = time_s if has_fallen or clock_s is None else max(time_s, clock_s)

    def _place(self, placing: records.Placing) -> Reading | None:
        car = self._competitor(placing.registration)
        laps = placing.laps
        if laps is None and car.laps:
            return None
        laps = laps or 0
        if car.laps is not None and laps != car.laps:
            car.lap_s = placing.line_s - car.line_s if laps == car.laps + 1 else None
        car.laps, car.line_s = laps, placing.line_s
        if placing.position == 1 and laps:
            self._leader = car
        if word(car.number) != self._car:
            return None
        self.has_car = True
        before, self._laps = self._laps, laps
        if laps == before or self._beat_s is None or self._clock_s is None:
            return None
        if laps and self._clock_s < placing.line_s <= self._beat_s + AHEAD_S:
            self._clock_s = placing.line_s
        return self._reading()

    def _time_lap(self, passing: records.Passing) -> None:
        car = self._competitor(passing.registration)
        if passing.line_s > car.line_s - 1:
            car.passing = passing

    def _pass_loop(self, loop: records.Loop) -> Reading | None:
        in_pit = _IN_PIT.get(loop.name)
        if in_pit is None or word(loop.number) != self._car or "in_pit" in self._timing.leave:
            return None
        if loop.name != "SFT":  # a circuit may have a loop on the line, and none in the lane
            self.owned |= {"in_pit"}
        if "in_pit" not in self.owned or in_pit == self._in_pit:
            return None
        self._in_pit = in_pit
        return None if self._beat_s is None else self._reading()

    def _begin(self, run: records.TimedSession) -> None:
        if run.number == NO_RUN or (self._run and self._run.number == run.number):
            return
        if self._run:
            self._wipe()
            self._beat_s = self._clock_s = None
        self._run = run

    def _wipe(self) -> None:
        self._cars = {
            registration: _Competitor(car.number)
            for registration, car in self._cars.items()
            if self._car in (word(registration), word(car.number))
        }
        self._leader = self._flag = self._laps = self._in_pit = None
        self._counts_down = False

    def _competitor(self, registration: str, number: str = "") -> _Competitor:
        if registration not in self._cars:
            is_ours = self._car in (word(registration), word(number))
            if len(self._cars) >= MAX_CARS + is_ours:
                raise Rejected(TIMING_RECORD(f"the timing feed lists over {MAX_CARS} cars"))
            self._cars[registration] = _Competitor(registration)
        return self._cars[registration]

    def _reading(self, to_go_s: float | None = None) -> Reading:
        leader, clock_s = self._leader, self._clock_s or 0.0
        if leader and not 0 < leader.line_s <= clock_s:
            leader = None  # its crossing waits for the next heartbeat
        return Reading(
            race_time_s=clock_s,
            remaining_s=max(0.0, to_go_s) if self._counts_down and to_go_s is not None else None,
            laps=self._laps,
            in_pit=self._in_pit,
            flag=self._flag if "flag" in self.owned else None,
            leader_line_s=leader.line_s if leader else None,
            leader_lap_s=leader.last_lap_s if leader else None,
            session=(self._run.name or self._run.number or None) if self._run else None,
        )
