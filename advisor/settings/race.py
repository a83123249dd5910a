"""Settings for the race, its rules and the car."""

from datetime import datetime
from itertools import pairwise
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from advisor.settings.base import ANY_CASE, Duration, Endless, Section

MAX_RACE_S = 100 * 3600
MAX_RACE_LAPS = 20_000
MAX_STOPS = 500

Finish = Literal["clock", "lap", "lap+1", "leader", "distance"]
SlowFlag = Literal["fcy", "vsc", "code60", "sc"]
SLOW_FLAGS: tuple[SlowFlag, ...] = get_args(SlowFlag)
LEAST_CHARGER_KW = 0.001
USUAL_RESERVE = 0.0075  # of the capacity


class RaceSettings(Section):
    duration_s: Duration = Field(
        21600,
        gt=0,
        le=MAX_RACE_S,
        description="Length of the race, up to 100 h. `remaining_s` in telemetry outranks it.",
    )
    finish: Annotated[Finish, ANY_CASE] = Field(
        "lap", description="How the race ends: `clock`, `lap`, `lap+1`, `leader` or `distance`."
    )
    laps: int | None = Field(
        None,
        gt=0,
        le=MAX_RACE_LAPS,
        description="Laps of a `distance` race, up to 20,000. They make it one, unless `finish` "
        "says otherwise.",
    )
    max_laps: int | None = Field(
        None, gt=0, le=MAX_RACE_LAPS, description="A timed race also ends after this many laps."
    )
    finish_margin_s: Duration = Field(
        5, description="A crossing this close to the end of time may fall on either side of it."
    )
    lap_length_m: float | None = Field(
        None, ge=10, le=100_000, description="For a flag's speed limit. Default: the map's."
    )
    start: datetime | None = Field(
        None,
        description="When the race clock read zero, such as `2026-06-01T13:00:00+02:00`, for a "
        "feed whose clock is a date or Unix time.",
    )

    @model_validator(mode="after")
    def _distance_has_laps(self) -> Self:
        if self.laps is not None and "finish" not in self.model_fields_set:
            object.__setattr__(self, "finish", "distance")
        if self.finish == "distance" and self.laps is None:
            raise ValueError('finish = "distance" needs race.laps')
        return self


class Battery(Section):
    capacity_kwh: float = Field(
        40, gt=0, le=2000, description="Energy at a state of energy (SoE) of 1."
    )
    soe_min: float = Field(0.05, ge=0, lt=1, description="No plan goes below this SoE.")
    soe_max: float = Field(1.0, gt=0, le=1, description="No charge goes above this SoE.")
    reserve_kwh: float = Field(
        0.3,
        ge=0,
        description="Kept above `soe_min` against noise. It grows when consumption is noisy. "
        "Default: 0.75% of the capacity.",
    )

    @property
    def usable_kwh(self) -> float:
        return (self.soe_max - self.soe_min) * self.capacity_kwh

    @model_validator(mode="after")
    def _leaves_energy(self) -> Self:
        if "reserve_kwh" not in self.model_fields_set:
            object.__setattr__(self, "reserve_kwh", round(USUAL_RESERVE * self.capacity_kwh, 9))
        if self.usable_kwh <= self.reserve_kwh:
            raise ValueError("soe_min and reserve_kwh leave no energy below soe_max; lower them")
        return self


class ChargerSettings(Section):
    power_kw: float = Field(
        304,
        ge=LEAST_CHARGER_KW,
        le=10_000,
        description="Power into the battery. Given by `--set`, it scales a `curve` to this peak.",
    )
    curve: tuple[tuple[float, float], ...] | None = Field(
        None,
        min_length=1,
        max_length=200,
        description="`[[soe, kw], ...]`, joined by straight lines, in place of `power_kw`.",
    )
    swap_s: Duration | None = Field(
        None, description="A stop exchanges the battery for one at `soe_max`, in this time."
    )

    @property
    def peak_kw(self) -> float:
        """The most that it gives at any state of energy."""
        return max(kw for _, kw in self.curve) if self.curve else self.power_kw

    @field_validator("curve")
    @classmethod
    def _is_a_curve(cls, curve: tuple[tuple[float, float], ...] | None) -> object:
        if curve and len(curve) > 1 and curve[-1][1] == 0:  # as tables of real cars often end
            curve = (*curve[:-1], (curve[-1][0], LEAST_CHARGER_KW))
        points = curve or ()
        if any(not 0 <= soe <= 1 for soe, _ in points):
            raise ValueError("each point is [soe, kw], with soe from 0 to 1")
        if any(not LEAST_CHARGER_KW <= kw <= 10_000 for _, kw in points):
            raise ValueError("each power must be from 0.001 to 10000 kW")
        if any(a[0] > b[0] for a, b in pairwise(points)):
            raise ValueError("list the points in order of rising soe")
        return curve


class PitSettings(Section):
    entry_fraction: float = Field(
        0.97, gt=0, le=1, description="Where on the lap the pit lane leaves the track."
    )
    call_lead_s: Duration = Field(
        8, description="The driver needs the call this long before the entry."
    )
    service_s: Duration = Field(0, description="Time stationary and not charging, at each stop.")
    min_stop_s: Duration = Field(
        0, description="A stop lasts this long, or service plus charge if that is longer."
    )
    min_stops: int = Field(0, ge=0, le=MAX_STOPS, description="Mandatory stops in the race.")
    max_stint_s: Duration | None = Field(
        None,
        gt=0,
        description="Longest time from the start or the pit exit to the next stop or the flag.",
    )
    stint_rule_s: Duration | None = Field(
        None,
        gt=0,
        description="The rule book's longest stint, in place of `max_stint_s`: the advisor keeps "
        "the margin for a flag on the in-lap.",
    )
    max_stops: int | None = Field(
        None, ge=0, le=MAX_STOPS, description="Most stops in the race. 0 is no charging at all."
    )
    fixed_kwh: float | None = Field(None, gt=0, description="Each stop adds exactly this.")
    max_kwh: float | None = Field(None, ge=0, description="Each stop adds at most this, or 0.")
    soe_window: tuple[float, float] | None = Field(
        None, description="`[least, most]`: a stop may begin only at these states of energy."
    )
    window_s: tuple[Duration, Duration] | None = Field(
        None, description="`[opens, closes]`: a stop may begin only at these race times."
    )
    window_laps: tuple[int, int] | None = Field(
        None, description="`[first, last]`: a stop may come only at the end of these laps."
    )


class Tyres(Section):
    wear_s_per_lap: float = Field(
        0,
        ge=0,
        le=60,
        description="Lap j of a stint, from 0, is j times this slower. Each stop fits new tyres.",
    )


class Caution(Section):
    """What to expect of one flag, until the car has shown better."""

    pace: float = Field(ge=1, le=10, description="Lap time, as a multiple of a green lap's.")
    speed_kph: float | None = Field(
        None,
        ge=5,
        le=300,
        description="The speed limit, in place of `pace` where the lap's length is known. Giving "
        "only `pace` turns it off.",
    )
    energy: float = Field(gt=0, le=1, description="Energy per lap, as a share of a green lap's.")
    expected_s: Duration = Field(gt=0, description="How long it usually lasts.")
    pit_closed_s: Endless = Field(
        0,
        description="The lane shuts for this long as the flag comes out; `inf` is until it is "
        "withdrawn. `pit_open` in telemetry outranks it.",
    )
    then: Annotated[SlowFlag | None, ANY_CASE] = Field(
        None, description="The flag that always follows this one."
    )
    max_kwh: float | None = Field(
        None, ge=0, description="The most that a stop may add if it begins under this flag."
    )
    per_hour: float | None = Field(
        None,
        ge=0,
        le=20,
        description="How often it comes out, for `total_laps_range` and `simulate` only.",
    )

    def for_lap(self, green_s: float, length_m: float | None) -> Self:
        """The caution for a car with this green lap, with any speed limit turned into a pace."""
        if self.speed_kph is None or length_m is None:
            return self
        pace = max(3.6 * length_m / self.speed_kph / green_s, 1.0)
        # A car that hardly slows saves little: even drag falls only with the square of speed.
        return self.model_copy(update={"pace": pace, "energy": max(self.energy, pace**-2)})


class Red(Section):
    expected_s: Duration = Field(2617, gt=0, description="How long it usually lasts.")
    clock_runs: bool = Field(True, description="Whether the race clock runs under red.")
    charging_allowed: bool = Field(False, description="Whether the car may charge under red.")


class Cautions(Section):
    # Lengths are medians over six FIA WEC races; docs/model.md gives the basis of each figure.
    fcy: Caution = Caution(pace=2.0, speed_kph=80, energy=0.45, expected_s=151)
    vsc: Caution = Caution(pace=1.4, energy=0.55, expected_s=151)
    code60: Caution = Caution(pace=2.6, speed_kph=60, energy=0.45, expected_s=151)
    sc: Caution = Caution(pace=1.6, energy=0.5, expected_s=845)
    red: Red = Field(default_factory=Red)

    @model_validator(mode="before")
    @classmethod
    def _fill_in_defaults(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        return {
            flag: default.model_dump(exclude={"speed_kph"} if "pace" in keys else None) | keys
            if isinstance(keys, dict)
            and flag in cls.model_fields
            and isinstance(default := cls.model_fields[flag].default, Caution)
            else keys
            for flag, keys in given.items()
        }


class Planner(Section):
    deadline_s: Duration = Field(
        1, description="SCIP's time for one plan. Past it, the search's plan is used."
    )
    switch_margin_s: Duration = Field(
        3, description="Another pit lap must gain this much to replace the standing one."
    )
    commit_fraction: float = Field(
        0.5,
        ge=0,
        le=1,
        description="Past this point of the lap, only a flag, a command or danger reverses `box`.",
    )
    learn: bool = Field(
        True, description="Correct the map and the charger from what the car is seen to do."
    )
