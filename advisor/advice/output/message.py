"""The advice message. Docstrings here become the descriptions in its JSON Schema."""

from datetime import UTC, datetime
from typing import Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from advisor.field.messages import Rejoin
from advisor.notices import Notice
from advisor.telemetry.reading import Flag

Call: TypeAlias = Literal["stay_out", "box", "charge", "go", "to_flag", "finished", "none"]
StopKind: TypeAlias = Literal["charge", "swap", "boost"]


def timestamp(now_s: float) -> str:
    """In ISO 8601, as every message has it."""
    text = datetime.fromtimestamp(now_s, UTC).isoformat(timespec="milliseconds")
    return text.replace("+00:00", "Z")


class Message(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
        populate_by_name=True,
        json_schema_serialization_defaults_required=True,
    )

    def to_wire(self) -> dict[str, object]:
        """Plain values, ready for JSON or MessagePack."""
        return self.model_dump(mode="json", by_alias=True)


class Basis(Message):
    """The race state that the advice was made for."""

    race_time_s: float = Field(description="The race clock.")
    remaining_s: float = Field(description="Time left; below zero once it is up.")
    laps: int = Field(description="Laps completed.")
    soe: float = Field(description="State of energy, as read or as estimated.")
    flag: Flag = Field(description="The flag that is out.")
    lap_fraction: float = Field(0.0, description="Place on the lap.")
    in_pit: bool = Field(False, description="Whether the car is at a stop.")
    pit_open: bool = Field(True, description="Whether the pit lane is open.")
    caution_end_s: float | None = Field(
        None, description="Race clock until which the plan counts on this flag."
    )
    stops_done: int | None = Field(None, description="Stops finished; null if unknown.")
    stint_start_s: float | None = Field(None, description="Race clock as this stint began.")
    driver: str | None = Field(None, description="Who is in the car.")
    battery_c: float | None = Field(None, description="The pack, as read or as estimated.")


class Stint(Message):
    """A stop, then the laps after it. On track, the first stint has no stop."""

    charge_s: float = Field(description="The charge before it.")
    laps: float = Field(description="Its length; fractional if it starts or ends mid-lap.")
    drive_s: float = Field(description="Driving time, pit lane included.")
    soe_start: float = Field(description="After the charge.")
    soe_end: float = Field(description="At the next stop, or at the flag.")
    stop_s: float = Field(0.0, description="All of the time in the box, `charge_s` included.")
    delay_s: float = Field(0.0, description="Time lost to a flag, beyond `stop_s` and `drive_s`.")
    driver: str | None = Field(None, description="Who drives it.")
    battery_start_c: float | None = Field(None, description="The pack, after the charge.")
    battery_end_c: float | None = Field(None, description="The pack, at its end.")


class Option(Message):
    """The best plan that makes its next stop on one lap, against the best of all."""

    pit_lap: int = Field(description="The lap at whose end it stops.")
    loss_s: float = Field(description="Extra time to cover the best plan's distance.")
    loss_laps: float = Field(description="Drop in `total_laps`.")
    rejoin: Rejoin | None = Field(None, description="Null with no timing feed.")


class Solver(Message):
    """How the plan was found."""

    status: Literal["optimal", "time_limit", "fallback"] = Field(
        description="`optimal` if SCIP proved the best plan, which this one is within `gap_laps` "
        "of; `time_limit` if SCIP stopped short of that; `fallback` if it is the search's alone."
    )
    scope: Literal["race", "next_stop"] = Field(
        "race",
        description="What `status` and `gap_laps` are about. It is always `race`: every plan that "
        "the rules allow. Only a journal from before 0.3.0 holds `next_stop`.",
    )
    gap_laps: float | None = Field(description="The most that a better plan could gain.")
    solve_ms: float = Field(description="Time in SCIP.")


class Learnt(Message):
    """Corrections to the map and the charger. Ratios are 1 for a car that matches them."""

    pace: float = Field(1.0, description="Lap time over the map's.")
    thirst: float = Field(1.0, description="Energy over the map's, for the same driving.")
    overshoot: float = Field(1.0, description="Energy used over the driver's target.")
    pit_loss_s: float = Field(0.0, description="Time lost at a stop beyond the map's.")
    charger: float = Field(1.0, description="Charging power over the config's.")
    noise_kwh: float = Field(0.0, description="Standard deviation of a lap's energy.")
    reserve_kwh: float = Field(0.0, description="The reserve in force.")
    laps: int = Field(0, description="Clean laps learnt from.")


class LastLap(Message):
    """The last whole lap, against its targets."""

    lap: int = Field(description="Its number.")
    lap_s: float = Field(description="Its time, less any in the box.")
    used_kwh: float | None = Field(description="Its energy, if that was measured.")
    target_lap_s: float | None = Field(description="Null if the targets changed during the lap.")
    target_kwh: float | None = Field(description="Likewise.")


class Override(Message):
    """A command in force, and its cost against the free optimum."""

    action: Literal["pit_lap", "charge", "reserve", "caution_end"] = Field(
        description="The command that set it."
    )
    value: float = Field(description="A lap, an SoE, kWh or a race time, as the action has it.")
    loss_s: float | None = Field(description="Negative for a gain; null if it cannot be kept.")
    loss_laps: float | None = Field(description="Drop in `total_laps`.")


class Assumption(Message):
    """What the engineer has told the advisor, until it is cleared or learnt."""

    action: Literal["pace", "charger", "driver"] = Field(description="The command that set it.")
    value: float | str = Field(description="A factor, kW or a name, as the action has it.")


class DriverTime(Message):
    """One driver's clocks, beside the limits on them."""

    name: str = Field(description="As in the config.")
    driven_s: float = Field(description="So far.")
    planned_s: float = Field(description="By the flag, `driven_s` included.")
    min_s: float = Field(0.0, description="The least that the rules allow.")
    max_s: float | None = Field(None, description="The most.")
    continuous_s: float = Field(0.0, description="Driven since getting in; 0 out of the car.")
    max_continuous_s: float | None = Field(None, description="The most that the rules allow.")
    in_window_s: float | None = Field(None, description="Driven in the rolling window up to now.")
    max_in_window_s: float | None = Field(None, description="The most that the rules allow.")
    rest_left_s: float = Field(0.0, description="Rest still owed before driving again.")
    pace: float = Field(1.0, description="Lap time over the map's.")


class Advice(Message):
    """One call, with the plan behind it. Every key is always there; what does not apply is null
    or empty."""

    schema_version: Literal[1] = Field(1, alias="schema", description="Version of this layout.")
    seq: int = Field(description="Rises with every advice, across restarts and races.")
    session: str | None = Field(description="As the telemetry names it.")
    instance: str | None = Field(None, description="The daemon that speaks.")
    issued_at: str = Field(description="UTC.")
    valid_for_s: float = Field(
        description="A running daemon replaces a live call within this time."
    )
    basis: Basis
    call: Call = Field(description="What to do now.")
    pit_lap: int | None = Field(
        None, description="The lap at whose end comes the next stop not yet begun."
    )
    stop_kind: StopKind = Field(
        "charge", description="What a stop does to the battery in this race."
    )
    next_driver: str | None = Field(None, description="Who leaves the next stop, or this one.")
    charge_s: float | None = Field(
        None, description="The next charge; in the box, what is left of this one."
    )
    charge_to_soe: float | None = Field(None, description="Where that charge ends.")
    release_in_s: float | None = Field(None, description="In the box: race time until `go`.")
    target_kwh: float | None = Field(
        None,
        description="For the whole lap being driven, or in the box for the out-lap, already "
        "allowing for the driver's overshoot.",
    )
    target_lap_s: float | None = Field(None, description="For the same lap, with any pit loss.")
    stops_left: int | None = Field(None, description="Stops not yet begun.")
    total_laps: float | None = Field(
        None, description="The forecast at the flag; fractional only under `clock`."
    )
    spread_laps: float | None = Field(
        None, description="Its standard deviation, if no more cautions come."
    )
    total_laps_range: tuple[float, float] | None = Field(
        None, description="The 10th and 90th percentiles of the result, with cautions to come."
    )
    battery_max_c: float | None = Field(None, description="The pack's limit, if heat is planned.")
    place: int | None = Field(None, description="In our class; null with no timing feed.")
    stop_now_gain_s: float | None = Field(
        None, description="Under caution: the gain from stopping at once; negative for a loss."
    )
    stints: tuple[Stint, ...] = Field((), description="The plan, from the rest of this stint on.")
    options: tuple[Option, ...] = Field((), description="Each feasible pit lap; empty in the box.")
    reason: str = Field(description="One sentence on what changed and why.")
    plan_changed: bool = Field(False, description="Whether `reason` tells of a change of plan.")
    warnings: tuple[Notice, ...] = Field((), description="Each with a stable `code` and a `text`.")
    learnt: Learnt = Field(default_factory=Learnt)
    last_lap: LastLap | None = None
    overrides: tuple[Override, ...] = Field((), description="The commands in force.")
    assumptions: tuple[Assumption, ...] = Field(
        (), description="The `pace`, `charger` and `driver` commands in force."
    )
    drivers: tuple[DriverTime, ...] = Field((), description="Each driver's time.")
    solver: Solver | None = None
