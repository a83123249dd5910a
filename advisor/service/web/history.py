"""The race so far, as the advice has told it: what a page opened mid-race needs to catch up."""

from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict

from advisor.advice.output.message import Advice, Basis
from advisor.telemetry.reading import Flag

MAX_SAMPLES = 2000
MAX_ENTRIES = 500  # of each list but the traces
SAMPLE_GAP_S = 30


class Sample(NamedTuple):
    """One point of a trace: a state of energy, or a temperature."""

    race_time_s: float
    level: float
    in_pit: bool


class RecordEntry(BaseModel):
    model_config = ConfigDict(defer_build=True)


class PastStop(RecordEntry):
    lap: int
    start_s: float
    end_s: float | None = None  # None while the car is in the pit
    from_soe: float
    to_soe: float


class PastCaution(RecordEntry):
    flag: Flag
    start_s: float
    end_s: float | None = None


class PlanChange(RecordEntry):
    race_time_s: float
    lap: int
    reason: str


class PastTurn(RecordEntry):
    """A driver's time at the wheel, which lasts until the next turn starts."""

    driver: str
    start_s: float


class Record(RecordEntry):
    """Checkpoints store this, so a new field needs a default for those already written."""

    energy: list[Sample] = []
    battery_c: list[Sample] = []
    turns: list[PastTurn] = []
    most_lap_kwh: float = 0.0  # it picks Wh or kWh, and only rises, so a caution changes no unit
    stops: list[PastStop] = []
    cautions: list[PastCaution] = []
    changes: list[PlanChange] = []


class History:
    """Bounded: the traces thin as they grow, and the other lists drop their oldest."""

    def __init__(self) -> None:
        self._record = Record()

    def add(self, advice: Advice) -> None:
        """Take in the next advice of the race."""
        record, basis = self._record, advice.basis
        _sample(record.energy, basis, round(basis.soe, 4))
        if advice.battery_max_c is not None and basis.battery_c is not None:
            _sample(record.battery_c, basis, round(basis.battery_c, 1))
        record.most_lap_kwh = max(record.most_lap_kwh, advice.target_kwh or 0.0)
        _follow_driver(record.turns, basis)
        if advice.call != "finished":  # coming in after the flag is not a stop
            _follow_pit(record.stops, basis)
        _follow_flag(record.cautions, basis)
        if advice.plan_changed:
            _note_change(record.changes, advice)
        for entries in (record.stops, record.cautions, record.changes, record.turns):
            del entries[:-MAX_ENTRIES]

    def clear(self) -> None:
        """Forget the race."""
        self._record = Record()

    def dump(self) -> dict[str, Any]:
        """Plain values, ready for JSON or MessagePack."""
        return self._record.model_dump(mode="json")

    def load(self, dumped: object) -> None:
        """Raises ValueError, and keeps what it had, if `dumped` is not from `dump`."""
        self._record = Record.model_validate(dumped)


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


def _follow_pit(stops: list[PastStop], basis: Basis) -> None:
    if stops and stops[-1].end_s is None:
        stop = stops[-1]
        stop.to_soe = max(stop.to_soe, basis.soe)
        if not basis.in_pit:
            stop.end_s = max(stop.start_s, basis.race_time_s)
    elif basis.in_pit:
        # The pit entry comes before the line, so the in-lap may not be counted yet.
        lap = basis.laps + round(basis.lap_fraction)
        stops.append(
            PastStop(lap=lap, start_s=basis.race_time_s, from_soe=basis.soe, to_soe=basis.soe)
        )


def _follow_driver(turns: list[PastTurn], basis: Basis) -> None:
    while turns and turns[-1].start_s > basis.race_time_s:  # the clock was put back
        turns.pop()
    if basis.driver is not None and (not turns or turns[-1].driver != basis.driver):
        turns.append(PastTurn(driver=basis.driver, start_s=basis.race_time_s))


def _follow_flag(cautions: list[PastCaution], basis: Basis) -> None:
    if cautions and cautions[-1].end_s is None:
        if cautions[-1].flag == basis.flag:
            return
        cautions[-1].end_s = max(cautions[-1].start_s, basis.race_time_s)
    if basis.flag not in ("green", "chequered"):
        cautions.append(PastCaution(flag=basis.flag, start_s=basis.race_time_s))


def _note_change(changes: list[PlanChange], advice: Advice) -> None:
    basis = advice.basis
    change = PlanChange(race_time_s=basis.race_time_s, lap=basis.laps + 1, reason=advice.reason)
    if not changes or (changes[-1].lap, changes[-1].reason) != (change.lap, change.reason):
        changes.append(change)
