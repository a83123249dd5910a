"""One class of the field: its cars, what they have shown, and a row of figures for each."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from advisor.field.competitor import Competitor, Lap, Stop, quantile
from advisor.field.forecast import NEVER, WORTH_A_STOP, Lineup, Row, Track
from advisor.field.messages import Rejoin
from advisor.field.stints import (
    CHARGING_S,
    QUANTILES,
    STINT_SCATTER,
    Array,
    Habit,
    Stints,
    laps_left,
    percentiles,
    with_surprises,
)

RECENT_LAPS = 60  # that give the class's pace
FEW_STOPS = 4  # until the class has made this many, each one is news for every car
OUT_OF_TURN = 0.005  # the chance on each lap of a stop that nothing foretold
OUTRUN = 1.15  # a car that has gone this many times its usual stint has stopped unseen
CAUTION_LAPS = 2  # a shorter caution hides no stop
CHARGE_DOUBT = 0.15  # of how far a second of charging takes a car, before it has shown that
UNSEEN_SCATTER = 3  # how much less sure a stint is, if it began at a stop that was hard to see
EDGE_LAPS = 80  # over which a car's pace is set against its class's
USUAL_SCATTER = 0.01  # of a lap time, until a car has shown its own
EDGE_PRIOR_LAPS = 40.0  # at the class's pace, before a car has shown its own
ASSUMED_SCATTER = 0.12  # of a stint, for a rival that is taken to be like us

_PACE, _MEAN_PACE = (Row._fields.index(name) for name in ("pace_s", "mean_pace_s"))


@dataclass(slots=True)
class Form:
    """What a car's laps and stints come to."""

    # Its racing laps, less the class's at the time.
    edges_s: deque[float] = field(default_factory=lambda: deque(maxlen=EDGE_LAPS))
    row: Row | None = None
    habit: Habit = field(default_factory=Habit)
    rejoin: Rejoin | None = None  # as it was forecast at its last crossing
    chances: Array | None = None  # of a stop after 1, 2, 3... more laps, under green
    stop_laps: Array = field(default_factory=lambda: np.full(len(QUANTILES), NEVER))


class CarClass:
    """The cars that race each other."""

    def __init__(self) -> None:
        self.forms: dict[Competitor, Form] = {}
        self.assumed = Habit()  # for as long as no car of the class has shown its own
        self.others_loss_s: float | None = None  # another class's stop, if there is nothing better
        self._recent_s: deque[float] = deque(maxlen=RECENT_LAPS)
        self._stints: Stints | None = None
        self._rows: tuple[Array, Array] | None = None

    @property
    def stints(self) -> Stints:
        """What the class's stops and stints have been."""
        self._stints = self._stints or Stints(list(self.forms))
        return self._stints

    @property
    def pace_s(self) -> float:
        """Its usual racing lap of late, or 0 before there has been one."""
        return quantile(self._recent_s) if self._recent_s else 0.0

    def add(self, car: Competitor, form: Form) -> None:
        """Take in a car that has completed a lap."""
        self.forms[car] = form
        self._stints = self._rows = None

    def remove(self, car: Competitor) -> Form:
        """Let go of a car that turns out to be in another class."""
        self._stints = self._rows = None
        return self.forms.pop(car)

    def see_stop(self) -> None:
        """A stop has been made, costed or taken back."""
        if self._stints and self._stints.stops < FEW_STOPS:
            self.outdate()  # else each car catches up at its next crossing
        self._stints = None

    def see_lap(self, car: Competitor, has_loops: bool) -> bool:
        """Find and cost any stop in a car's new lap. Returns whether it is an in-lap or out-lap."""
        at, lap, least_s = len(car.laps) - 1, car.laps[-1], self.stints.least_s
        if car.has_entered:
            car.stops.append(Stop(at))
        elif not has_loops or lap.span > 1:
            car.infer_stops(least_s)
            self._find_hidden_stop(car)
        car.has_entered = False
        if car.measure_stops(least_s):
            self.see_stop()
        is_pit_lap = bool(car.stops) and car.stops[-1].at >= at - 1
        if lap.span == 1 and lap.is_racing and not is_pit_lap:
            self._see_racing_lap(car, lap.time_s)
        return is_pit_lap

    def may_be_charge(self, lap: Lap) -> bool:
        """Whether a long lap may hold a charge. Many at once must not pass for a slow track."""
        is_charging = (self.stints.loss_s or NEVER) > CHARGING_S
        return is_charging and not lap.flagged and lap.lost_s > lap.pace_s

    def _find_hidden_stop(self, car: Competitor) -> None:
        """A short stop can hide in a slow lap. A car has made one if it has gone through a long
        caution with room in the tank, or has gone further than its class can."""
        laps, earliest = car.laps, car.stops[-1].at + 3 if car.stops else 1
        if laps[-1].is_caution or all(lap.is_racing for lap in laps[earliest:]):
            return
        habit = self.stints.habit(car)
        if not habit.stint_laps or (habit.loss_s or 0.0) > CHARGING_S:
            return
        share = (car.used() or 0.0) / habit.stint_laps
        first = last = len(laps) - 1
        while laps[first - 1].is_caution:
            first -= 1
        if share > OUTRUN:
            first = earliest + int((OUTRUN - 1) * habit.stint_laps)
        elif share < WORTH_A_STOP or last - first < CAUTION_LAPS:
            return
        if slow := [at for at in range(max(first, earliest), last) if not laps[at].is_racing]:
            slowest = max(slow, key=lambda at: laps[at].excess_s)
            car.stops.append(Stop(slowest - 1, inferred=True, is_racing=False))

    def _see_racing_lap(self, car: Competitor, lap_s: float) -> None:
        """Learn a car's pace against the class's, so that rain and rubber drop out."""
        self._recent_s.append(lap_s)
        self.forms[car].edges_s.append(lap_s - self.pace_s)

    def outdate(self, car: Competitor | None = None) -> None:
        """Have this car's row, or every car's, worked out again when it is next wanted."""
        for form in [self.forms[car]] if car else self.forms.values():
            form.row = form.rejoin = None
        self._rows = None

    def lineup(self, track: Track, told: Callable[[Competitor], Habit], hazard: float) -> Lineup:
        """The class now. `hazard` is the chance in a second that a caution comes out."""
        if self._rows is None:
            rows = [
                form.row or self._work_out(car, form, told(car), hazard)
                for car, form in self.forms.items()
            ]
            self._rows = np.array(rows).T, np.array([f.stop_laps for f in self.forms.values()])
        rows_now = self._rows[0].copy()
        # Each mean pace is kept against the class's, which moves with the weather.
        rows_now[_MEAN_PACE] += self.pace_s or rows_now[_PACE]
        numbers = [car.number for car in self.forms]
        return Lineup(numbers, rows_now, self._rows[1], self.stints.by_energy, track)

    def _work_out(self, car: Competitor, form: Form, told: Habit, hazard: float) -> Row:
        stints, last = self.stints, car.laps[-1]
        shown = stints.habit(car)
        form.habit = habit = Habit(
            told.stint_laps or shown.stint_laps or self.assumed.stint_laps,
            told.loss_s or shown.loss_s or self.assumed.loss_s or self.others_loss_s,
        )
        pace_s = car.pace_s() or self.pace_s or last.time_s / max(last.span, 1)
        pace_s = pace_s or max(last.line_s / last.laps, 1.0)
        loss_s, stint_laps = habit.loss_s or 0.0, habit.stint_laps or NEVER
        form.chances = self._chances(car, told, shown)
        if car.has_entered:
            left_laps, form.stop_laps = 1.0, np.ones(len(QUANTILES))
        elif form.chances is not None:
            left_laps = float(percentiles(form.chances, np.array([0.6]))[0])
            surprises = with_surprises(form.chances, OUT_OF_TURN + hazard * pace_s)
            form.stop_laps = percentiles(surprises, QUANTILES)
        else:  # it may be anywhere in its stint
            left_laps, form.stop_laps = stint_laps / 2, np.ceil(stint_laps * QUANTILES)
        is_leaving = car.stops and car.stops[-1].at == len(car.laps) - 1
        owed_s = max(loss_s - last.excess_s, 1.0) if is_leaving else 0.0
        edge_s, scatter_s = _edge_s(form.edges_s, pace_s)
        entry_s = loss_s * max(stints.entry_s, 0.0) / (stints.loss_s or NEVER)
        charge_doubt = CHARGE_DOUBT * min(stints.elasticity, 1.0) / max(len(car.stops), 1) ** 2
        stopping = loss_s, entry_s, owed_s, stint_laps, left_laps, charge_doubt
        form.row = Row(car.count, car.line_s, pace_s, edge_s, scatter_s, *stopping)
        return form.row

    def _chances(self, car: Competitor, told: Habit, shown: Habit) -> Array | None:
        used = car.used()
        if told.pit_lap:
            return np.eye(1, max(told.pit_lap - car.count, 1))[0, ::-1]
        if used is None:
            return None
        stop, one = car.last_refill, np.ones(1)
        if told.stint_laps:
            return laps_left(one * max(told.stint_laps, used + 1), one, used, 0.0)
        if shown.stint_laps is None and self.assumed.stint_laps:
            first = self.assumed.first_laps if stop is None else None
            return laps_left(one * (first or self.assumed.stint_laps), one, used, ASSUMED_SCATTER)
        reach, weight = self.stints.reach(car, shown)
        if stop and self.stints.is_guess:
            assumed, loss_s = self.assumed, stop.loss_s or shown.loss_s or 0.0
            if assumed.stint_laps and assumed.loss_s:
                reach, weight = one * assumed.stint_laps * max(loss_s, 0.0) / assumed.loss_s, one
            return laps_left(reach, weight, used, ASSUMED_SCATTER)
        is_unseen = stop is not None and stop.inferred and not stop.is_racing
        return laps_left(reach, weight, used, STINT_SCATTER * (UNSEEN_SCATTER if is_unseen else 1))


def _edge_s(edges_s: deque[float], pace_s: float) -> tuple[float, float]:
    """How much slower than its class a car laps, and the scatter of that."""
    laps, ordered_s = len(edges_s), sorted(edges_s) or [0.0]
    quick_s, edge_s, slow_s = (ordered_s[int(q * laps)] for q in (0.16, 0.5, 0.84))
    trust = laps / (laps + EDGE_PRIOR_LAPS)
    return trust * edge_s, trust * (slow_s - quick_s) / 2 + (1 - trust) * USUAL_SCATTER * pace_s
