"""The advice message. Docstrings here become the descriptions in its JSON Schema."""

from typing import Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from advisor.race.state import Notice
from advisor.telemetry.reading import Flag

Call: TypeAlias = Literal["stay_out", "box", "charge", "go", "to_flag", "finished", "none"]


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

    race_time_s: float
    remaining_s: float
    laps: int
    soe: float
    flag: Flag
    lap_fraction: float = 0.0
    in_pit: bool = False
    pit_open: bool = True
    caution_end_s: float | None = Field(
        None, description="Race clock until which the plan counts on this flag."
    )


class Stint(Message):
    """A stop, then the laps after it. On track, the first stint has no stop."""

    charge_s: float
    laps: float
    drive_s: float
    soe_start: float
    soe_end: float
    stop_s: float = Field(0.0, description="All of the time in the box, `charge_s` included.")
    delay_s: float = Field(0.0, description="Time lost to a flag, beyond `stop_s` and `drive_s`.")


class Option(Message):
    """What it costs to make the next stop at the end of this lap."""

    pit_lap: int
    loss_s: float
    loss_laps: float


class Solver(Message):
    status: Literal["optimal", "time_limit", "fallback"]
    gap_laps: float | None
    solve_ms: float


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

    lap: int
    lap_s: float
    used_kwh: float | None
    target_lap_s: float | None
    target_kwh: float | None


class Override(Message):
    """A command in force, and its cost against the free optimum."""

    action: Literal["pit_lap", "charge", "reserve", "caution_end"]
    value: float = Field(description="A lap, an SoE, kWh or a race time, as the action has it.")
    loss_s: float | None
    loss_laps: float | None


class Advice(Message):
    """One call, with the plan behind it."""

    schema_version: Literal[1] = Field(1, alias="schema")
    seq: int
    session: str | None
    issued_at: str
    valid_for_s: float
    basis: Basis
    call: Call
    pit_lap: int | None = None
    charge_s: float | None = None
    charge_to_soe: float | None = None
    release_in_s: float | None = None
    target_kwh: float | None = None
    target_lap_s: float | None = None
    stops_left: int | None = None
    total_laps: float | None = None
    spread_laps: float | None = Field(None, description="One standard deviation of the forecast.")
    stop_now_gain_s: float | None = Field(
        None, description="Under caution: the gain from stopping at once; negative for a loss."
    )
    stints: tuple[Stint, ...] = ()
    options: tuple[Option, ...] = ()
    reason: str
    plan_changed: bool = Field(False, description="Whether `reason` tells of a change of plan.")
    warnings: tuple[Notice, ...] = ()
    learnt: Learnt = Field(default_factory=Learnt)
    last_lap: LastLap | None = None
    overrides: tuple[Override, ...] = ()
    solver: Solver | None = None
