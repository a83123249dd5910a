"""The state of energy: the last believed reading, carried forward when there is no newer one.

- A reading is believed if driving or charging could have led to it.
- Any other is held back, and believed only if it persists.
- A clean reading is taken exactly. Only a noisy one is smoothed.
"""

from dataclasses import dataclass
from enum import Enum, auto

from advisor.race.gauge import Gauge
from advisor.race.step import CURRENT_S, Doubt, Step

DRAIN_MARGIN = 3  # flat out, a car uses up to this many times what its plan expects
CHARGE_MARGIN = 2
ESTIMATE_ERROR = 0.1  # of the energy used or charged since the last reading
FREQUENT_S = 10
NEARLY_FLAT = 0.02
FROZEN_LAPS = 1.5


class Verdict(Enum):
    NONE = auto()
    BELIEVED = auto()
    JUMPED = auto()


@dataclass(slots=True)
class Energy:
    level: float  # at the last believed reading
    read_s: float
    read_wall_s: float
    interval_s: float  # between the last two readings
    gauge: Gauge
    measured: bool = True  # there has been a reading
    current: bool = True  # `level` is recent enough to stand for now
    drift: float = 0.0  # the expected change since
    guessed: float = 0.0  # all the driving and charging in `drift`, without their signs
    moved_laps: float = 0.0
    crossings: int = 0
    undated_change: float | None = None  # by readings that came since the clock last moved
    trails_laps: bool = False  # the last reading came just after a lap count
    drain_per_s: float = 0.0  # the highest that any plan has expected
    bias: float = 0.0  # an engineer's correction to the readings
    blank: bool = False  # the feed is sending its placeholder
    doubt: Doubt | None = None
    doubt_undated: bool = False

    @property
    def soe(self) -> float:
        return self.level if self.current else self.level + self.drift

    @property
    def frozen(self) -> bool:
        return self.gauge.unchanged_laps > FROZEN_LAPS

    def error(self, lap_soe: float) -> float:
        error = self.gauge.error + (
            0.0 if self.current else ESTIMATE_ERROR * min(self.guessed, 1.0)
        )
        return min(self.soe, error + self.frozen * self.gauge.unchanged_laps * lap_soe)

    def takes_zero(self, step: Step) -> bool:
        """Whether a zero, in a feed where that can mean no data, is the end of a gradual fall."""
        due = self.soe - step.lap_soe * min(1.0, step.elapsed_s / step.expect.lap_s)
        self.blank = self.blank or not self.measured or due > NEARLY_FLAT + self.gauge.error
        return not self.blank

    def carry(self, step: Step, charged: float, moved_laps: float) -> None:
        """Apply what is expected to have happened since the last step: a charge, then driving."""
        self.drain_per_s = max(self.drain_per_s, step.lap_soe / step.expect.lap_s)
        before = self.level + self.drift
        topped_up = max(before, min(before + charged, step.settings.battery.soe_max))
        self.drift = max(0.0, topped_up - moved_laps * step.lap_soe) - self.level
        self.guessed = 0.0 if charged >= 1 else self.guessed + topped_up - before
        self.guessed += moved_laps * step.lap_soe
        self.moved_laps += moved_laps
        self.crossings += step.crossed
        if step.elapsed_s and self.undated_change is not None:
            self._date(self.undated_change, step)
        self.current = self.measured and step.time_s - self.read_s <= CURRENT_S

    def read(self, sent: float | None, step: Step) -> Verdict:
        if sent is None:
            return self._review(self.doubt, step) if self.doubt else Verdict.NONE
        self.blank = False
        soe = self._unbiased(sent, step) if self.bias else sent
        doubt = self.doubt
        if doubt and abs(soe - doubt.value) < abs(soe - self.soe) and self._far(soe, step):
            return self._repeat(doubt, soe, step)
        if self._possible(soe, step):
            return self._believe(soe, step)
        self.doubt, self.doubt_undated = Doubt(soe, step.time_s, step.now_s), not step.stamped
        return Verdict.NONE

    def overrule(self, soe: float, time_s: float) -> None:
        """Take an engineer's figure, and keep its difference from the feed's."""
        if self.measured:
            self.bias += soe - self.soe
        self._restart(soe, time_s)

    def _date(self, change: float, step: Step) -> None:
        """Readings that came before the clock belong to its new time, if they show its driving."""
        if abs(change) >= abs(self.drift) / 2:
            self.read_s, self.drift, self.guessed, self.crossings = step.time_s, 0.0, 0.0, 0
        self.undated_change = None

    def _review(self, doubt: Doubt, step: Step) -> Verdict:
        """Judge a held reading again, as it may only have come before its clock."""
        if not (self.doubt_undated and step.elapsed_s):
            return Verdict.NONE
        self.doubt_undated = False
        if step.elapsed_s > CURRENT_S and self._possible(doubt.value, step):
            return self._believe(doubt.value, step)
        return Verdict.NONE

    def _unbiased(self, sent: float, step: Step) -> float:
        feed_agrees = abs(sent - self.soe) < abs(self.bias) / 2
        if feed_agrees or (self.bias < 0 and self.level < sent + self.bias and sent >= 0.995):
            self.bias = 0.0
            self._restart(sent, step.time_s)
        return min(max(sent + self.bias, 0.0), 1.0)

    def _slack(self, step: Step) -> float:
        return step.settings.telemetry.soe.max_jump + 2 * self.gauge.error

    def _far(self, soe: float, step: Step) -> bool:
        return abs(soe - self.soe) > self._slack(step) / 2

    def _possible(self, soe: float, step: Step) -> bool:
        if not self.measured:
            return True
        span_s = step.time_s - self.read_s
        if not step.stamped:
            span_s = max(span_s, step.now_s - self.read_wall_s)
        if soe <= self.level:
            return self.level - soe <= self._slack(step) + DRAIN_MARGIN * self.drain_per_s * span_s
        # The flag may have turned green since the plan was made, so allow for the quickest lap.
        driving_s = 0.85 * min(self.crossings, self.moved_laps) * step.quickest_s
        charge = CHARGE_MARGIN * step.charge_soe(max(0.0, span_s - driving_s))
        return soe - self.level <= self._slack(step) + charge

    def _repeat(self, doubt: Doubt, soe: float, step: Step) -> Verdict:
        doubt.repeat(soe)
        if not doubt.persists(step):
            return Verdict.NONE
        self._restart(soe, step.time_s)
        self.read_wall_s = step.now_s
        return Verdict.JUMPED

    def _believe(self, soe: float, step: Step) -> Verdict:
        span_s = step.time_s - self.read_s
        frequent = self.measured and span_s <= FREQUENT_S and abs(soe - self.level) < 0.06
        self.gauge.read(soe, self.moved_laps, frequent, step.settings.telemetry.soe.max_jump)
        level = self._smoothed(soe) if frequent and self.gauge.noise else soe
        undated = not step.stamped and self.current
        self.undated_change = (self.undated_change or 0.0) + level - self.level if undated else None
        self.trails_laps = self.crossings > 0 and not step.crossed and not self.current
        self.interval_s = span_s or self.interval_s
        self.level, self.read_wall_s, self.measured = level, step.now_s, True
        self._anchor(step.time_s)
        return Verdict.BELIEVED

    def _smoothed(self, soe: float) -> float:
        """Lean on the reading as far as the expected change stands out from the noise."""
        expected = self.level + self.drift
        gain = min(1.0, 0.1 + abs(self.drift) / self.gauge.noise / 2)
        return expected + gain * (soe - expected)

    def _restart(self, soe: float, time_s: float) -> None:
        self.level, self.undated_change = soe, None
        self.gauge.restart(soe)
        self._anchor(time_s)

    def _anchor(self, time_s: float) -> None:
        self.read_s, self.current, self.doubt = time_s, self.measured, None
        self.drift, self.guessed, self.moved_laps, self.crossings = 0.0, 0.0, 0.0, 0
