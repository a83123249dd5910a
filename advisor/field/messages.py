"""The field's message. Docstrings here become the descriptions in its JSON Schema."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class _Part(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
        populate_by_name=True,
        json_schema_serialization_defaults_required=True,
    )


class NextStop(_Part):
    """When a car will next come in."""

    lap: int = Field(description="The likeliest in-lap, if the race stays green.")
    range: tuple[int, int] = Field(description="The 10th and 90th percentiles, with cautions.")


class Rejoin(_Part):
    """Where a stop would put a car, at the line that ends its out-lap."""

    place: int = Field(description="In the class.")
    range: tuple[int, int] = Field(description="The 10th and 90th percentiles.")
    ahead: str | None = Field(description="The car one place ahead.")
    behind: str | None = Field(description="The car one place behind.")
    loses_lap: Literal["yes", "no", "maybe"] | None = Field(
        None, description="Under a safety car: whether the leader passes, if it stays out."
    )


class Result(_Part):
    """Where a car will finish in its class, with cautions and retirements to come."""

    place: float = Field(description="The mean.")
    range: tuple[int, int] = Field(description="The 10th and 90th percentiles.")
    win: float = Field(description="The chance of a win.")
    podium: float = Field(description="The chance of the first three.")


class Gap(_Part):
    """How far a car is behind a leader."""

    laps: int = Field(description="Whole laps, as it last crossed the line.")
    time_s: float | None = Field(description="Since the leader completed the same lap.")


class Standing(_Part):
    """One car, as of its last crossing. What is not known yet is null."""

    race_time_s: float = Field(description="When it crossed.")
    car: str = Field(description="Its number.")
    class_name: str | None = Field(alias="class", description="Its class.")
    laps: int = Field(description="Laps completed.")
    place: int = Field(description="In the class.")
    overall: int = Field(description="In the whole field.")
    gap: Gap = Field(description="To the class's leader.")
    overall_gap: Gap = Field(description="To the race's leader.")
    state: Literal["running", "in_pit", "out"] = Field(
        description="It is `out` once it is long overdue, until it crosses again."
    )
    last_lap_s: float | None = Field(description="Its last lap.")
    usual_lap_s: float | None = Field(description="Its present racing lap.")
    stops: int | None = Field(description="Visits to the pit lane; null after a late join.")
    stops_inferred: bool = Field(description="Whether any stop was inferred from lap times.")
    stint_laps: int | None = Field(description="Laps since its last stop.")
    last_stop_s: float | None = Field(description="What its last stop cost, pit lane included.")
    stops_left: int | None = Field(description="Stops that it needs before the flag.")
    next_stop: NextStop | None = Field(description="Null too if it should reach the flag.")
    rejoin: Rejoin | None = Field(description="After a stop at the end of the lap now begun.")
    finish: Result | None = Field(description="Null too if the race's end is not known.")


class Duel(_Part):
    """Our plan against the car that we race."""

    car: str = Field(description="The watched car, or else the nearest at the flag.")
    gap_s: float = Field(description="How far behind it we finish; negative if we are ahead.")
    lap_s: float | None = Field(None, description="The mean lap that would close that gap.")
    quicker_s: float | None = Field(None, description="How far that is under the plan's.")
    extra_kwh: float | None = Field(
        None, description="What that lap takes beyond the plan's; null if the car cannot do it."
    )
    extra_stops: int | None = Field(None, description="Stops that the extra energy adds.")
    extra_stop_s: float | None = Field(
        None, description="Time that it adds in the pit, which `lap_s` does not win back."
    )


class Tower(_Part):
    """Every car that has completed a lap, in the race's order."""

    schema_version: Literal[1] = Field(1, alias="schema", description="Version of this layout.")
    race_time_s: float | None = Field(description="The timing feed's clock.")
    car: str | None = Field(None, description="Our car's number.")
    duel: Duel | None = None
    cars: tuple[Standing, ...] = Field((), description="The leader first.")
