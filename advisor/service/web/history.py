"""What the advice has said in this race, and the tracker's record does not hold.

Checkpoints store it, so a new field needs a default for those already written.
"""

from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict

from advisor.advice.output.message import Advice, Basis

MAX_SAMPLES = 2000
MAX_CHANGES = 500
SAMPLE_GAP_S = 30


class Sample(NamedTuple):
    """One point of a trace: a state of energy, or a temperature."""

    race_time_s: float
    level: float
    in_pit: bool


class PlanChange(BaseModel):
    model_config = ConfigDict(defer_build=True)

    race_time_s: float
    lap: int
    reason: str


class History(BaseModel):
    """The pack's temperature and the changes of plan. The trace thins as it grows, and the oldest
    changes are dropped."""

    model_config = ConfigDict(defer_build=True)

    battery_c: list[Sample] = []
    changes: list[PlanChange] = []
    most_lap_kwh: float = 0.0  # it picks Wh or kWh, and only rises, so a caution changes no unit
    energy: list[Sample] = []  # as releases before 0.3 stored it, in place of the laps
    previous: "History | None" = None  # of the race that `resume_race` would go back to

    def add(self, advice: Advice) -> None:
        """Take in the next advice of the race."""
        basis = advice.basis
        self.most_lap_kwh = max(self.most_lap_kwh, advice.target_kwh or 0.0)
        has_heat = advice.battery_max_c is not None and advice.call != "finished"
        if has_heat and basis.battery_c is not None:
            _sample(self.battery_c, basis, round(basis.battery_c, 1))
        if advice.plan_changed:
            _note_change(self.changes, advice)

    def dump(self) -> dict[str, Any]:
        """Plain values, ready for JSON or MessagePack."""
        return self.model_dump(mode="json")


def _sample(trace: list[Sample], basis: Basis, level: float) -> None:
    new = Sample(round(basis.race_time_s, 1), level, basis.in_pit)
    while trace and trace[-1].race_time_s > new.race_time_s:  # the clock was put back
        trace.pop()
    if (
        len(trace) > 1
        and not _is_corner(trace[-2], trace[-1], new)
        and trace[-1].race_time_s - trace[-2].race_time_s < SAMPLE_GAP_S
    ):
        trace.pop()
    trace.append(new)
    if len(trace) > MAX_SAMPLES:
        trace[1:-1] = [
            sample
            for index, sample in enumerate(trace[1:-1], 1)
            if index % 2 or _is_corner(trace[index - 1], sample, trace[index + 1])
        ]
        del trace[:-MAX_SAMPLES]


def _is_corner(before: Sample, sample: Sample, after: Sample) -> bool:
    """The ends of a stop give the trace its shape, so thinning spares them."""
    return not before.in_pit == sample.in_pit == after.in_pit


def _note_change(changes: list[PlanChange], advice: Advice) -> None:
    basis = advice.basis
    change = PlanChange(race_time_s=basis.race_time_s, lap=basis.laps + 1, reason=advice.reason)
    if not changes or (changes[-1].lap, changes[-1].reason) != (change.lap, change.reason):
        changes.append(change)
        del changes[:-MAX_CHANGES]
