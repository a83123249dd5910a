"""The timing board: what RMonitor's records add up to, as readings for one car and as events
of the whole field.

- Each heartbeat gives a reading with the clock and all else that is known.
- Our car's crossing gives one of its own, at the crossing's exact time.
- A refresh changes nothing that it does not contradict, so `$I` is passed over. Its placeholders,
  with no laps, never undo a count.
- The board is wiped by another run's number, or by a clock that starts again.
"""

from collections.abc import Callable
from dataclasses import dataclass

from advisor.files.columns import nearest
from advisor.notices import Notice
from advisor.notices.inputs import TIMING_CAR, TIMING_RECORD, UNKNOWN_WORD
from advisor.settings.timing import TimingSettings
from advisor.telemetry.decoder import Decoded
from advisor.telemetry.reading import Flag, Reading
from advisor.telemetry.rmonitor import records
from advisor.telemetry.timekeeping import Clock, Crossing, Entry, PitLane, Run, TimingEvent
from advisor.telemetry.values import shown, word
from advisor.telemetry.wire import Rejected

MAX_CARS = 500
NO_RUN = "95"
AHEAD_S = 15  # a crossing may be reported this far ahead of the last heartbeat
RESTART_S = 60  # a clock that falls by less was only corrected
GRID_S = 5  # no lap is completed this soon after the start
LEAST_LAP_S = 1

_IN_PIT = {"PIP": True, "SFP": True, "POP": False, "SFT": False}
_FLAGS: dict[str, Flag] = {
    "green": "green",
    "purple": "code60",
    "purple60": "code60",
    "red": "red",
    "black": "red",  # shown to the whole field, it stops the race
    "finish": "chequered",
}
_NO_CHANGE = ("", "white")  # white is the last lap, under whichever flag was out
_LEADER_FIELDS = ("leader_line_s", "leader_lap_s", "leader_stop_s")
_CLOCK_FIELDS = frozenset(["race_time_s", "remaining_s", "laps", "session", *_LEADER_FIELDS])


@dataclass(slots=True)
class _Competitor:
    number: str
    class_number: str = ""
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
    """Follows one feed for the car that `timing` names, and gives `tell` the events of all."""

    def __init__(
        self, timing: TimingSettings, tell: Callable[[TimingEvent], object] = lambda _: None
    ) -> None:
        self.tell = tell
        self.has_car = False
        self.has_list = False  # a whole entry list has come
        self.unknown_flag: Notice | None = None  # while the feed's flag is a word that is not known
        self.heartbeats = 0
        self._timing, self._car = timing, word(timing.car)
        self._flags = _FLAGS | {"yellow": timing.yellow}
        self._flags |= {word(text): flag for text, flag in timing.flags.items()}
        self._has_loops = False
        self._classes: dict[str, str] = {}
        self._listed: set[str] = set()  # since the last heartbeat
        self._is_refresh = False  # likewise: the session has been named
        self._cars: dict[str, _Competitor] = {}
        self._run: records.TimedSession | None = None
        self._leader: _Competitor | None = None
        self._beat_s: float | None = None
        self._clock_s: float | None = None  # as last given: a crossing may be ahead of the beat
        self._counts_down = False
        self._flag: Flag | None = None
        self._laps: int | None = None
        self._in_pit: bool | None = None

    @property
    def owned(self) -> frozenset[str]:
        """The fields to take from no other source."""
        leave = self._timing.leave
        owned = frozenset() if "clock" in leave else _CLOCK_FIELDS
        claims = {"flag": self.unknown_flag is None, "in_pit": self._has_loops}
        return owned | {name for name, holds in claims.items() if holds and name not in leave}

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
                case records.CarEntry() as entry:
                    self._enter(entry)
                case records.ClassName(number, name):
                    self._name_class(number, name)
                case records.TimedSession() as run:
                    self._begin(run)
        except Rejected as error:
            return Decoded(None, (error.notice,))
        return Decoded()

    def interrupt(self) -> None:
        """Records have been missed, so claim nothing about our car until it is heard of again."""
        self._laps = self._in_pit = self._beat_s = None

    def lacks_car(self) -> Notice | None:
        """A warning, if an entry list has come and our car is not on it."""
        return self.no_such_car() if self.has_list and not self.has_car else None

    def no_such_car(self) -> Notice:
        """The warning that our car is missing, with the numbers that are most like it."""
        near = nearest([self._car], (each.number for each in self._cars.values()))
        return TIMING_CAR(car=self._timing.car, nearest=near if self._cars else "it lists none")

    def summary(self) -> str:
        """What the board shows, in a few words."""
        session = f"session {shown(self._run.name)}" if self._run else "no session named"
        car = f"car {self._timing.car}"
        ours = f"{car} listed" if self.has_car else f"no entry list yet to confirm {car}"
        laps = "" if self._laps is None else f" with {self._laps} laps"
        return f"{session}, {self._flag or 'no'} flag, {ours}{laps}"

    def _beat(self, beat: records.Heartbeat) -> Decoded:
        self.heartbeats += 1
        self._close_list()
        time_s = beat.race_time_s
        is_grid = time_s <= 0 and bool(beat.laps_to_go)
        if not (beat.flag or beat.to_go_s > 0 or is_grid):
            self._beat_s = None  # between sessions, the clock means nothing
            return Decoded()
        self._move_clock(time_s)
        self._counts_down = self._counts_down or beat.to_go_s > 0
        if time_s <= GRID_S and self._laps is None:
            self._laps = 0
        self._read_flag(beat.flag)
        end_s = time_s + beat.to_go_s if beat.to_go_s > 0 else None
        self.tell(Clock(time_s, self._flag or "green", end_s))
        # A heartbeat's clock is cut to the second, so it can lag the last crossing.
        lag_s = (self._clock_s or 0.0) - time_s
        reading = self._reading(beat.to_go_s - lag_s if beat.to_go_s else 0.0)
        return Decoded(reading, (self.unknown_flag,) if self.unknown_flag else ())

    def _read_flag(self, text: str) -> None:
        self._flag = self._flags.get(text, self._flag)
        self.unknown_flag = None
        if text not in self._flags and text not in _NO_CHANGE and "flag" not in self._timing.leave:
            self.unknown_flag = UNKNOWN_WORD(
                f"The timing feed's flag is {shown(text)}, which is not known: "
                "set the flag by hand, and add the word to timing.flags."
            )

    def _enter(self, entry: records.CarEntry) -> None:
        car = self._competitor(entry.registration, entry.number)
        car.number = entry.number or entry.registration
        car.class_number = entry.class_number or car.class_number
        self.has_car = self.has_car or word(entry.number) == self._car
        self._listed.add(entry.registration)
        self._tell_entry(entry.registration, car)

    def _name_class(self, number: str, name: str) -> None:
        if self._classes.get(number) == name or len(self._classes) >= MAX_CARS:
            return
        self._classes[number] = name
        for registration, car in self._cars.items():
            if car.class_number == number:
                self._tell_entry(registration, car)

    def _tell_entry(self, registration: str, car: _Competitor) -> None:
        class_name = self._classes.get(car.class_number) or car.class_number
        self.tell(Entry(registration, car.number, class_name))

    def _close_list(self) -> None:
        """An entry also comes alone, when a car changes. A list names most cars in one go."""
        listed = len(self._listed)
        self.has_list |= listed >= (1 if self._is_refresh else 3) and 2 * listed > len(self._cars)
        self._listed, self._is_refresh = set(), False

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
        if laps and (self._beat_s is None or placing.line_s <= self._beat_s + AHEAD_S):
            self.tell(Crossing(placing.registration, laps, placing.line_s))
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
        if in_pit is None:
            return None
        numbered = (key for key, car in self._cars.items() if car.number == loop.number)
        self.tell(PitLane(next(numbered, loop.number), in_pit))
        if word(loop.number) != self._car:
            return None
        # A circuit may have a loop on the line, and none in the lane.
        self._has_loops |= loop.name != "SFT"
        if "in_pit" not in self.owned or in_pit == self._in_pit:
            return None
        self._in_pit = in_pit
        return None if self._beat_s is None else self._reading()

    def _begin(self, run: records.TimedSession) -> None:
        self._is_refresh = True
        if run.number == NO_RUN or (self._run and self._run.number == run.number):
            return
        if self._run:
            self._wipe()
            self._beat_s = self._clock_s = None
        self._run = run
        self.tell(Run(run.number))

    def _wipe(self) -> None:
        self._cars = {
            registration: _Competitor(car.number, car.class_number)
            for registration, car in self._cars.items()
            if self._car in (word(registration), word(car.number))
        }
        self._leader = self._flag = self._laps = self._in_pit = None
        self._counts_down = self.has_list = False

    def _competitor(self, registration: str, number: str = "") -> _Competitor:
        if registration not in self._cars:
            is_ours = self._car in (word(registration), word(number))
            if len(self._cars) >= MAX_CARS + is_ours:
                raise Rejected(TIMING_RECORD(f"the timing feed lists over {MAX_CARS} cars"))
            self._cars[registration] = _Competitor(registration)
        return self._cars[registration]

    def _reading(self, to_go_s: float | None = None) -> Reading | None:
        leader, clock_s = self._leader, self._clock_s or 0.0
        if leader and not 0 < leader.line_s <= clock_s:
            leader = None  # its crossing waits for the next heartbeat
        reading = Reading(
            race_time_s=clock_s,
            remaining_s=max(0.0, to_go_s) if self._counts_down and to_go_s is not None else None,
            laps=self._laps,
            in_pit=self._in_pit,
            flag=self._flag,
            leader_line_s=leader.line_s if leader else None,
            leader_lap_s=leader.last_lap_s if leader else None,
            session=(self._run.name or self._run.number or None) if self._run else None,
        )
        owned = self.owned
        carried = {name: value for name, value in reading.carried().items() if name in owned}
        return Reading(**carried) if carried else None
