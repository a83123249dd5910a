"""The whole field, from the timekeepers' events to each class's lineup."""

from collections.abc import Mapping
from math import inf

from advisor.field.car_class import CarClass, Form
from advisor.field.competitor import CAUTION_PACE, SAME_TIME_S, Competitor
from advisor.field.forecast import OUT_S, Lineup, Track
from advisor.field.stints import Habit
from advisor.field.traffic import Traffic
from advisor.settings import Settings
from advisor.settings.field import Rival
from advisor.settings.race import SLOW_FLAGS
from advisor.telemetry.reading import Flag
from advisor.telemetry.timekeeping import Clock, Crossing, Entry, PitLane, Run, TimingEvent
from advisor.telemetry.values import word

MAX_CARS = 501
RESTART_S = 60  # a clock under this, and this far before the last crossing, is another race's
SET_BACK_S = 1800  # and so is any clock that is this far before it
SAME_FLAG_S = 120  # a caution that comes back within this is not counted again
STILL_S = 400  # under a flag, a field that is this long in crossing the line has been stopped
CAUTIONS_AN_HOUR = 0.4  # until the race shows its own rate
PRIOR_HOURS = 3.0  # the racing that this figure counts for
LANE_S = 25.0  # what the pit lane adds to a told stop
OVERTIME_S = 1200  # a race that goes on this long past its end has another end


class Field:
    """Follows one race after another."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._rivals: Mapping[str, Rival] = {}
        self._run: str | None = None
        self._entries: dict[str, Entry] = {}
        self.races = 0
        self._begin()
        self.tell({})

    def _begin(self) -> None:
        self.races += 1
        self.now_s: float | None = None
        self.flag: Flag = "green"
        self.has_loops = False
        self._end_s: float | None = None
        self._cars: dict[str, Competitor] = {}
        self._classes: dict[str, CarClass] = {}
        self.traffic = Traffic()
        self._plans: dict[Competitor, Habit] = {}
        self._flagged_s = self._crossed_s = -1.0  # when a caution was last out, and a car crossed
        self._halt_s = (-1.0, -1.0)
        self._cautions = 0

    def take(self, event: TimingEvent) -> bool:
        """Returns whether the event was news, of which a restarted daemon must be told again."""
        match event:
            case Clock():
                return self._tick(event)
            case Crossing():
                return self._cross(event)
            case PitLane():
                return self._pass_loop(event)
            case Entry():
                return self._enter(event)
            case Run(name):
                if self._run not in (None, name):
                    self._entries = {}
                    self._begin()
                is_news, self._run = self._run != name, name
                return is_news

    def tell(self, rivals: Mapping[str, Rival]) -> None:
        """Take what the engineer knows of rivals, by number, over what the config says."""
        given = [*self.settings.field.cars.items(), *rivals.items()]
        merged: dict[str, Rival] = {}
        for number, rival in given:
            known = merged.get(word(number), Rival()).model_dump()
            merged[word(number)] = Rival(**known | rival.model_dump(exclude_none=True))
        if merged != self._rivals:
            self._rivals = merged
            for group in self._classes.values():
                group.outdate()

    def plan(self, car: Competitor, habit: Habit) -> None:
        """Take our own car's plan. Its class is taken to be like it, until it shows otherwise."""
        group = self.class_of(car)
        self._plans = {car: habit}
        group.outdate(car)
        if group.assumed == Habit() and habit.loss_s:
            group.assumed = Habit(habit.stint_laps, habit.loss_s, first_laps=habit.pit_lap)
            group.outdate()

    def preamble(self) -> list[TimingEvent]:
        """The events that outlast a restart of the clock."""
        return [*([Run(self._run)] if self._run else ()), *self._entries.values()]

    def _tick(self, clock: Clock) -> bool:
        fall_s = self._crossed_s - clock.time_s if self._classes else 0.0
        is_new_race = fall_s > SET_BACK_S or fall_s > RESTART_S > clock.time_s
        if is_new_race:
            self._begin()
        is_news = is_new_race or clock.flag != self.flag
        is_slow, was_slow = (flag in (*SLOW_FLAGS, "red") for flag in (clock.flag, self.flag))
        self._cautions += is_slow and not was_slow and clock.time_s > self._flagged_s + SAME_FLAG_S
        if is_slow or was_slow:
            self._flagged_s = clock.time_s
        # Some feeds show a red flag as a yellow, and a lost link looks the same.
        is_still = clock.time_s - self._crossed_s > (STILL_S if is_slow or was_slow else OUT_S)
        if is_still or "red" in (clock.flag, self.flag):
            is_same = clock.time_s - self._halt_s[1] < OUT_S and self._halt_s[1] >= 0
            self._halt_s = self._halt_s[0] if is_same else self._crossed_s, clock.time_s
        self.now_s, self.flag, self._end_s = clock.time_s, clock.flag, clock.end_s or self._end_s
        return is_news

    def _enter(self, entry: Entry) -> bool:
        if self._entries.get(entry.car) == entry:
            return False
        if entry.car not in self._entries and len(self._entries) >= MAX_CARS:
            return False
        self._entries[entry.car] = entry
        if car := self._cars.get(entry.car):
            form = self._classes[car.class_name].remove(car) if car.laps else None
            car.number, car.class_name = entry.number, self._class_name(entry)
            if form:
                self._classes.setdefault(car.class_name, CarClass()).add(car, form)
        return True

    def _class_name(self, entry: Entry) -> str:
        return entry.class_name or self.settings.field.class_name or ""

    def _car(self, key: str) -> Competitor | None:
        if key not in self._cars and len(self._cars) < MAX_CARS:
            entry = self._entries.get(key, Entry(key, key, ""))
            self._cars[key] = Competitor(entry.number, self._class_name(entry))
        return self._cars.get(key)

    def _pass_loop(self, loop: PitLane) -> bool:
        car = self._car(loop.car)
        if car is None or car.in_lane == loop.inside:
            return False
        if not self.has_loops:
            self.has_loops = True
            for other in self.order():
                other.stops.clear()
                self._classes[other.class_name].see_stop()
                self._classes[other.class_name].outdate(other)
        car.in_lane = loop.inside
        if loop.inside and car.laps and self.flag != "chequered":
            car.has_entered = True
            self._classes[car.class_name].outdate(car)
        return True

    def _cross(self, crossing: Crossing) -> bool:
        car = self._car(crossing.car)
        if car is None or (
            car.count == crossing.laps and abs(car.line_s - crossing.time_s) <= SAME_TIME_S
        ):
            return False
        self.now_s = max(self.now_s or 0.0, crossing.time_s)
        self._crossed_s = max(self._crossed_s, crossing.time_s)
        group = self._classes.setdefault(car.class_name, CarClass())
        if not car.laps:
            group.add(car, Form())
        stops = list(car.stops[-2:])
        lap = car.cross(crossing.laps, crossing.time_s, car.pace_s() or group.pace_s)
        if lap and lap.span:
            lap.flagged = self._flagged_s > lap.line_s - lap.time_s
            self.traffic.judge(car, len(self._cars))
            is_pit_lap = group.see_lap(car, self.has_loops)
            if not (is_pit_lap if self.has_loops else group.may_be_charge(lap)):
                self.traffic.add(lap)
        if car.stops[-2:] != stops:
            group.see_stop()
        group.outdate(car)
        return True

    def find(self, number: str) -> Competitor | None:
        """The car with this number, once it has completed a lap."""
        wanted = word(number)
        return next((c for c in self._cars.values() if c.laps and word(c.number) == wanted), None)

    def car(self, key: str) -> Competitor:
        """The car that an event has named."""
        return self._cars[key]

    def numbers(self) -> set[str]:
        """Of every car that has been entered or seen."""
        entered = {entry.number for entry in self._entries.values()}
        return entered | {car.number for car in self._cars.values()}

    def order(self) -> list[Competitor]:
        """The running order, as the cars last crossed the line."""
        cars = [car for car in self._cars.values() if car.laps]
        return sorted(cars, key=lambda car: (-car.count, car.laps[-1].line_s))

    def class_of(self, car: Competitor) -> CarClass:
        """The class that a car races in."""
        return self._classes[car.class_name]

    def lineup(self, car: Competitor) -> tuple[Lineup, int]:
        """A car's class as it stands now, and the car's index in it."""
        group, now_s = self.class_of(car), max(self.now_s or 0.0, 0.0)
        if self.flag == "chequered":  # a car that has taken the flag is not overdue
            now_s = min(now_s, max(self._crossed_s, 0.0))
        an_hour = (CAUTIONS_AN_HOUR * PRIOR_HOURS + self._cautions) / (PRIOR_HOURS + now_s / 3600)
        if group.others_loss_s is None and group.stints.loss_s is None:
            losses_s = (other.stints.loss_s for other in self._classes.values())
            if loss_s := next(filter(None, losses_s), None):
                group.others_loss_s = loss_s
                group.outdate()
        slow_s = self.traffic.slow_s()
        is_caution = self.flag in SLOW_FLAGS or slow_s > (CAUTION_PACE - 1) * (group.pace_s or inf)
        track = Track(now_s, slow_s, is_caution, self.flag == "sc", self._halt_s, an_hour)
        lineup = group.lineup(track, self._told, an_hour / 3600)
        return lineup, list(group.forms).index(car)

    def _told(self, car: Competitor) -> Habit:
        if rival := self._rivals.get(word(car.number)):
            return Habit(rival.stint_laps, rival.stop_s and rival.stop_s + LANE_S)
        return self._plans.get(car, Habit())

    def end_s(self) -> float | None:
        """When time will be up, or the leader will have done the distance."""
        race, now_s = self.settings.race, self.now_s or 0.0
        if self.flag == "chequered":
            return now_s
        end_s = inf if race.finish == "distance" else self._end_s or race.duration_s
        laps = race.laps if race.finish == "distance" else race.max_laps
        if laps and (order := self.order()):
            lineup, index = self.lineup(order[0])
            is_done = order[0].count >= laps
            end_s = min(end_s, order[0].line_s if is_done else float(lineup.time_s(laps)[index]))
        return end_s if now_s - OVERTIME_S < end_s < inf else None
