"""The state of energy: the last believed reading, carried forward when there is no newer one.

- A reading is believed if driving, charging or a swap could have led to it.
- Any other is held back, and believed only if it persists.
- One that stays the same while the car drives on is no reading at all.
- A clean reading is taken exactly. Only a noisy one is smoothed.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from advisor.race.estimate.gauge import Gauge
from advisor.race.tick import CURRENT_S, Doubt, Tick

DRAIN_MARGIN = 3  # flat out, a car uses up to this many times what its plan expects
CHARGE_MARGIN = 2
QUICKEST_SHARE = 0.85  # of the quickest lap expected: a lap leaves no more than the rest to charge
ESTIMATE_ERROR = 0.1  # of the energy used or charged since the last reading
CHARGE_DOUBT = 3  # a charge is this many times as unsure, as a charger may be weak
FREQUENT_S, FREQUENT_SOE = 10, 0.06  # readings this close together can show noise
LEAST_GAIN = 0.1  # the weight of each reading in a smoothed level
NEARLY_FLAT, NEARLY_FULL = 0.02, 0.995
ZERO_WITHIN_LAPS = 0.1  # of a lap's energy: how near zero the estimate must be, beyond its slack
MOST_GUESSED = 1.5
FROZEN_LAPS = 1.5
LAGGING_LAPS = 0.5  # a reading that stands this far, and moves at the line, is refreshed only there


class EnergyVerdict(Enum):
    """What became of a reading."""

    NONE = auto()
    BELIEVED = auto()
    JUMPED = auto()


class Travel(NamedTuple):
    """What the car did since the last reading, as far as its energy goes."""

    laps: float
    crossed: int
    is_proved: bool  # by a crossing, the pit or a measured place, and not only carried
    charged_soe: float  # expected
    may_have_charged: bool  # unseen, and by as much as it used
    in_pit: bool
    in_pit_s: float  # since it came in, or 0
    quickest_s: float  # the shortest lap that any plan has expected


@dataclass(slots=True)
class Since:
    """What has happened since some moment."""

    time_s: float
    wall_s: float
    drift: float = 0.0  # the expected change of energy
    guessed: float = 0.0  # all the driving and charging in `drift`, without their signs
    laps: float = 0.0
    crossings: int = 0

    def add(self, travel: Travel, level: float, tick: Tick) -> None:
        """A charge, then driving, from the energy that there was at that moment."""
        before = level + self.drift
        full = tick.expect.charge_to_soe or tick.settings.battery.soe_max
        topped_up = max(before, min(before + travel.charged_soe, full))
        used = travel.laps * tick.lap_soe
        self.drift = max(0.0, topped_up - used) - level
        self.guessed += CHARGE_DOUBT * (topped_up - before) + used
        self.laps += travel.laps
        self.crossings += travel.crossed


@dataclass(slots=True)
class Energy:
    """A share of capacity."""

    level: float  # at the last believed reading
    read: Since  # that reading
    changed: Since  # the last one that differed from the one before
    interval_s: float  # between the last two readings
    gauge: Gauge
    measured: bool = True  # there has been a reading
    current: bool = True  # `level` is recent enough to stand for now
    stuck: bool = False  # the same value keeps coming, and is not believed
    previous: float = 1.0  # the level before the last reading
    predicted: float = 1.0  # and what that reading was expected to be
    undated_change: float | None = None  # by readings that came since the clock last moved
    trails_laps: bool = False  # the last reading came just after a lap count
    was_in_pit: bool = False  # at the last reading
    drain_per_s: float = 0.0  # the highest that any plan has expected
    bias: float = 0.0  # an engineer's correction to the readings
    blank: bool = False  # the feed is sending its placeholder
    doubt: Doubt | None = None
    doubt_undated: bool = False

    @classmethod
    def start(cls, soe: float, measured: bool, tick: Tick) -> "Energy":
        """From a first reading, or a guess at it."""
        read, changed = Since(tick.time_s, tick.now_s), Since(tick.time_s, tick.now_s)
        return cls(soe, read, changed, tick.expect.lap_s, Gauge(soe), measured, measured)

    @property
    def soe(self) -> float:
        """The best estimate now."""
        return self.level if self.current else self.level + self.read.drift

    @property
    def error(self) -> float:
        """How far below `soe` the truth may be."""
        if not self.current:
            return min(
                self.soe, self.gauge.error + ESTIMATE_ERROR * min(self.read.guessed, MOST_GUESSED)
            )
        # A reading that has stood while the car drove may have frozen, too lately to be sure.
        unread = max(-self.changed.drift - self.gauge.step - self.gauge.error, 0.0)
        return min(self.soe, self.gauge.error + unread)

    @property
    def frozen(self) -> bool:
        """Whether the reading has stood for longer than one that is refreshed at the line."""
        return self.stuck and self.changed.laps > FROZEN_LAPS

    def is_live(self, tick: Tick) -> bool:
        """Whether the readings would show it if the car drove."""
        is_recent = tick.time_s - self.read.time_s <= max(2 * tick.stride_s, FREQUENT_S)
        return self.measured and is_recent and not (self.stuck or self.gauge.lags)

    def takes_zero(self, tick: Tick) -> bool:
        """Whether a zero, in a feed where that can mean no data, is the end of a gradual fall."""
        due = self.soe - tick.lap_soe * min(1.0, tick.elapsed_s / tick.expect.lap_s)
        self.blank = self.blank or not self.measured or due > NEARLY_FLAT + self.gauge.error
        return not self.blank

    def predict(self, travel: Travel, tick: Tick) -> None:
        """Apply what is expected to have happened since the last reading."""
        self.drain_per_s = max(self.drain_per_s, tick.lap_soe / tick.expect.lap_s)
        if travel.laps or travel.crossed or travel.charged_soe:
            self.read.add(travel, self.level, tick)
            self.changed.add(travel, self.level, tick)
        if tick.elapsed_s and self.undated_change is not None:
            self._date(self.undated_change, tick)
        is_recent = tick.time_s - self.read.time_s <= CURRENT_S
        self.current = self.measured and is_recent and not self.stuck

    def update(self, sent: float | None, travel: Travel, tick: Tick) -> EnergyVerdict:
        """Take a reading, if there is one."""
        if sent is None:
            return self._review(self.doubt, travel, tick) if self.doubt else EnergyVerdict.NONE
        self.blank = False
        soe = self._unbiased(sent, tick) if self.bias else sent
        if self.measured and abs(soe - self.gauge.last) < 1e-9 and self._is_stuck(travel, tick):
            self._stick()
            return EnergyVerdict.NONE
        doubt = self.doubt
        if doubt and abs(soe - doubt.value) < abs(soe - self.soe) and self._far(soe, tick):
            return self._repeat(doubt, soe, travel, tick)
        if self._possible(soe, travel, tick):
            return self._believe(soe, travel, tick)
        self.doubt, self.doubt_undated = Doubt(soe, tick.time_s, tick.now_s), not tick.stamped
        return EnergyVerdict.NONE

    def overrule(self, soe: float, tick: Tick, stuck: bool) -> None:
        """Take an engineer's figure, and keep its difference from the feed's. If the feed's is
        `stuck`, estimate from that figure until the feed's moves."""
        last = self.gauge.last
        if self.measured and not stuck:
            self.bias += soe - self.soe
        self._restart(soe, tick)
        if stuck:
            self.gauge.restart(last)
            self._stick()

    def assume(self, soe: float) -> None:
        """A stop that no reading showed has left the car with this much."""
        for since in (self.read, self.changed):
            since.drift = soe - self.level
            since.guessed = self.read.guessed if self.measured else 0.0

    def _is_stuck(self, travel: Travel, tick: Tick) -> bool:
        if travel.may_have_charged:
            return False
        if self.stuck or (self.gauge.lags and self.changed.guessed > 0):
            return True
        used = self.changed.laps * tick.lap_soe
        return travel.is_proved and used > self.gauge.hides(tick.lap_soe)

    def _lagged(self, change: float, tick: Tick) -> bool:
        """Whether a change makes up for a reading that stood while the car drove."""
        stood = self.gauge.unchanged_laps > LAGGING_LAPS and self.read.crossings > 0
        if self.stuck and self.was_in_pit:  # a charge may have made up for the driving
            return True
        return (stood or self.stuck) and change > self.gauge.hides(tick.lap_soe)

    def _stick(self) -> None:
        if not self.stuck:
            self.read.drift, self.read.guessed = self.changed.drift, self.changed.guessed
        self.stuck, self.current, self.doubt = True, False, None

    def _date(self, change: float, tick: Tick) -> None:
        """Readings that came before the clock belong to its new time, if they show its driving."""
        if abs(change) >= abs(self.read.drift) / 2:
            self.read = Since(tick.time_s, self.read.wall_s, laps=self.read.laps)
            self.changed = Since(tick.time_s, self.changed.wall_s)
        self.undated_change = None

    def _review(self, doubt: Doubt, travel: Travel, tick: Tick) -> EnergyVerdict:
        """Judge a held reading again, as it may only have come before its clock."""
        if not (self.doubt_undated and tick.elapsed_s):
            return EnergyVerdict.NONE
        self.doubt_undated = False
        came_with_it = tick.now_s - doubt.since_wall_s <= CURRENT_S < tick.elapsed_s
        if came_with_it and self._possible(doubt.value, travel, tick):
            return self._believe(doubt.value, travel, tick)
        return EnergyVerdict.NONE

    def _unbiased(self, sent: float, tick: Tick) -> float:
        feed_agrees = abs(sent - self.soe) < abs(self.bias) / 2
        is_full = self.bias < 0 and self.level < sent + self.bias and sent >= NEARLY_FULL
        if feed_agrees or is_full:
            self.bias = 0.0
            self._restart(sent, tick)
        return min(max(sent + self.bias, 0.0), 1.0)

    def _slack(self, tick: Tick) -> float:
        return tick.settings.telemetry.soe.max_jump + 2 * self.gauge.error

    def _far(self, soe: float, tick: Tick) -> bool:
        return abs(soe - self.soe) > self._slack(tick) / 2

    def _possible(self, soe: float, travel: Travel, tick: Tick) -> bool:
        """Measured from the last change, as a reading that stood may have been frozen."""
        if not self.measured:
            return True
        since, excess = self.changed, abs(soe - self.level) - self._slack(tick)
        span_s = tick.time_s - since.time_s
        if not tick.stamped:
            span_s = max(span_s, tick.now_s - since.wall_s)
        if soe == 0 and self.soe > NEARLY_FLAT + self.gauge.error + ZERO_WITHIN_LAPS * tick.lap_soe:
            return False  # a battery system that restarts sends this, whatever a lap can take
        if excess <= 0:
            return True
        if soe < self.level:
            driving_s = span_s
            if travel.in_pit and not (self.stuck or self.gauge.lags):
                driving_s -= self.read.time_s - since.time_s  # it stood, as its reading did
            return excess <= DRAIN_MARGIN * self.drain_per_s * driving_s
        if tick.settings.charger.swap_s is not None:  # a noisy reading changes all through one
            span_s = max(span_s, travel.in_pit_s)
        # The flag may have turned green since the plan was made, so allow for the quickest lap.
        driving_s = QUICKEST_SHARE * min(since.crossings, since.laps) * travel.quickest_s
        if (travel.in_pit or tick.expect.box_called) and since.laps < QUICKEST_SHARE:
            driving_s = 0.0
        return tick.quickest_charge_s(excess) <= CHARGE_MARGIN * (span_s - driving_s)

    def _repeat(self, doubt: Doubt, soe: float, travel: Travel, tick: Tick) -> EnergyVerdict:
        doubt.repeat(soe)
        rises = soe > self.level
        is_swapped = self.level >= tick.settings.battery.soe_max - NEARLY_FLAT
        if travel.in_pit and tick.settings.charger.swap_s is not None and not is_swapped:
            # Anything may be read while the pack is out, and only the new one's reading counts.
            is_new_pack = rises and self._possible(soe, travel, tick)
            return self._believe(soe, travel, tick) if is_new_pack else EnergyVerdict.NONE
        if not doubt.persists(tick, slowly=travel.in_pit and rises):
            return EnergyVerdict.NONE
        self._restart(soe, tick)
        return EnergyVerdict.JUMPED

    def _believe(self, soe: float, travel: Travel, tick: Tick) -> EnergyVerdict:
        read, gauge, moved = self.read, self.gauge, soe != self.gauge.last
        span_s, change = tick.time_s - read.time_s, abs(soe - self.level)
        frequent = self.measured and span_s <= FREQUENT_S and change < FREQUENT_SOE
        # Only a change along the lap shows that a reading no longer waits for the line.
        still_lags = gauge.lags and read.crossings > 0 and tick.stride_s < tick.expect.lap_s / 2
        # A stop turns the energy round, just as noise does.
        is_steady = frequent and not (travel.in_pit or self.was_in_pit)
        self.was_in_pit = travel.in_pit
        gauge.read(soe, read.laps, is_steady, lagged=self._lagged(change, tick) or still_lags)
        level = self._smoothed(soe) if frequent and gauge.noise else soe
        undated = not (tick.stamped or tick.frozen) and self.current
        self.undated_change = (self.undated_change or 0.0) + level - self.level if undated else None
        self.trails_laps = read.crossings > 0 and not travel.crossed and not self.current
        self.interval_s = span_s or self.interval_s
        if span_s:
            self.previous, self.predicted = self.level, self.level + read.drift
        self.level, self.measured = level, True
        self._anchor(tick, moved or travel.may_have_charged)
        return EnergyVerdict.BELIEVED

    def _smoothed(self, soe: float) -> float:
        """Lean on the reading as far as the expected change stands out from the noise."""
        expected = self.level + self.read.drift
        gain = min(1.0, LEAST_GAIN + abs(self.read.drift) / self.gauge.noise / 2)
        return expected + gain * (soe - expected)

    def _restart(self, soe: float, tick: Tick) -> None:
        self.level = self.previous = self.predicted = soe
        self.undated_change = None
        self.gauge.restart(soe)
        self._anchor(tick, moved=True)

    def _anchor(self, tick: Tick, moved: bool) -> None:
        self.read = Since(tick.time_s, tick.now_s)
        self.current, self.stuck, self.doubt = self.measured, False, None
        if moved:
            self.changed = Since(tick.time_s, tick.now_s)
