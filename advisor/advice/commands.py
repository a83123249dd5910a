"""An engineer's commands, and the answers to them."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Protocol, Self, TypeAlias, get_args

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, model_validator

from advisor.advice.output.message import Message, Stint
from advisor.settings.drivers import MAX_DRIVERS
from advisor.settings.race import LEAST_CHARGER_KW, MAX_RACE_LAPS, MAX_RACE_S, MAX_STOPS, SlowFlag
from advisor.telemetry.reading import Flag

MAX_ID_LENGTH = 200
MAX_KEYS = 40

Liftable: TypeAlias = Literal["pit_lap", "charge", "reserve", "caution_end", "driver"]
CommandId: TypeAlias = (
    Annotated[str, Field(min_length=1, max_length=MAX_ID_LENGTH)]
    | Annotated[int, Field(ge=-(2**63), lt=2**63)]
)
DriverName: TypeAlias = Annotated[str, Field(max_length=MAX_ID_LENGTH)]
Seconds: TypeAlias = Annotated[float, Field(ge=0, le=MAX_RACE_S)]


class RefusedError(Exception):
    """Its message is the reason that the engineer gets."""


class Ack(Message):
    """The answer to a command."""

    id: str | int | None = Field(description="The command's; null if it had none.")
    accepted: bool = Field(description="Whether it was obeyed.")
    reason: str = Field(description="What it did, or why it was refused.")
    loss_s: float | None = Field(None, description="Cost against the free optimum.")
    loss_laps: float | None = Field(None, description="The same, in laps at the flag.")


class WhatIfAck(Ack):
    """The answer to a `what_if`. Its costs are against the plan that stands."""

    total_laps: float = Field(description="The forecast at the flag.")
    pit_lap: int | None = Field(description="The lap at whose end comes the next stop.")
    stints: tuple[Stint, ...] = Field(description="The plan, as in an advice.")


@dataclass(frozen=True)
class Moment:
    """As much of the race as decides when an override has run its course."""

    race_number: int = 0
    laps: int = 0
    in_pit: bool = False
    stops_done: int | None = None
    flag: Flag = "green"


class Verdict(Message):
    """What a job found. Journals hold it, so that recovery prices nothing again."""

    ack: Ack
    orders: dict[str, int | float | str | None] = Field(default_factory=dict)  # of `Overrides`
    moment: Moment = Moment()  # at which it was priced


class Job(Protocol):
    """The slow part of a command. It is frozen and pure, so it may run in any thread."""

    is_what_if: ClassVar[bool]  # it changes nothing, so no other command need wait for it

    def run(self) -> Verdict:
        """Plan the race as the command would have it."""


class _Command(Message):
    model_config = ConfigDict(extra="forbid", strict=True)

    id: CommandId = Field(description="A repeated id acts once.")
    session: str | None = Field(None, description="If given, it must be the race's.")


class PinPitLap(_Command):
    """Make the next stop at the end of this lap."""

    action: Literal["pit_lap"]
    lap: int = Field(ge=0, le=MAX_RACE_LAPS)


class FixCharge(_Command):
    """Fix the next charge, or the one under way, by its target or by its length."""

    action: Literal["charge"]
    to_soe: float | None = Field(None, gt=0, le=1)
    charge_s: float | None = Field(None, ge=0, le=MAX_RACE_S)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.to_soe is None) == (self.charge_s is None):
            raise ValueError("give one of to_soe and charge_s")
        return self


class SetReserve(_Command):
    """Replace the reserve, and stop it from growing."""

    action: Literal["reserve"]
    kwh: float = Field(ge=0)


class SetCautionEnd(_Command):
    """Say at what race time the present caution or red flag should end."""

    action: Literal["caution_end"]
    race_time_s: float = Field(ge=0, le=MAX_RACE_S)


class Correct(_Command):
    """Set the laps completed, the state of energy, the stops made or drivers' official times."""

    action: Literal["correct"]
    laps: int | None = Field(None, ge=0, le=MAX_RACE_LAPS)
    soe: float | None = Field(None, ge=0, le=1)
    stops_done: int | None = Field(None, ge=0, le=MAX_RACE_LAPS)
    driven_s: dict[DriverName, Seconds] | None = Field(None, max_length=MAX_DRIVERS)

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.laps is None and self.soe is None and self.stops_done is None and not self.driven_s:
            raise ValueError("give laps, soe, stops_done or driven_s")
        return self


class SetFlag(_Command):
    """Set the flag by hand, until it is cleared or the feed's flag changes."""

    action: Literal["flag"]
    flag: Flag


class SetRaceEnd(_Command):
    """Move the end of the race: to so long from now, or to so many laps in all."""

    action: Literal["race_end"]
    remaining_s: Seconds | None = None
    laps: int | None = Field(None, ge=1, le=MAX_RACE_LAPS)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.remaining_s is None) == (self.laps is None):
            raise ValueError("give one of remaining_s and laps")
        return self


class NameDriver(_Command):
    """Pin the next driver, or correct the present one."""

    action: Literal["driver"]
    next: DriverName | None = None
    now: DriverName | None = None

    @model_validator(mode="after")
    def _one_of_them(self) -> Self:
        if (self.next is None) == (self.now is None):
            raise ValueError("give one of next and now")
        return self


class TellPace(_Command):
    """Say that laps will take this many times as long as they have, as in rain."""

    action: Literal["pace"]
    factor: float = Field(ge=0.5, le=3)


class TellCharger(_Command):
    """Say what power the charger gives. With a curve, this is its peak."""

    action: Literal["charger"]
    kw: float = Field(ge=LEAST_CHARGER_KW, le=10_000)


class TellRival(_Command):
    """Say how far a rival goes and how long it stops, or make it the car that we race."""

    action: Literal["rival"]
    car: Annotated[str, Field(min_length=1, max_length=MAX_ID_LENGTH)] | int
    stint_laps: int | None = Field(None, ge=1, le=MAX_RACE_LAPS)
    stop_s: float | None = Field(None, gt=0, le=MAX_RACE_S, description="Its time in the box.")
    watch: bool | None = None


class WhatIf(_Command):
    """Ask for another plan, and change nothing."""

    action: Literal["what_if"]
    set: dict[str, Any] = Field(
        default_factory=dict, max_length=MAX_KEYS, description="Keys of the car and the race."
    )
    lap: int | None = Field(None, ge=0, le=MAX_RACE_LAPS, description="Of the next stop.")
    to_soe: float | None = Field(None, gt=0, le=1, description="Where the next charge ends.")
    stops: int | None = Field(None, ge=0, le=MAX_STOPS, description="Stops not yet begun.")
    flag: Literal["green", SlowFlag, "red"] | None = Field(None, description="It comes out now.")


class Clear(_Command):
    """Lift one override or assumption, or all of them but `race_end`."""

    action: Literal["clear"]
    override: Literal[Liftable, "pace", "charger", "flag", "race_end"] | None = None


class NewRace(_Command):
    """Forget this race, and wait for the next."""

    action: Literal["new_race"]


class ResumeRace(_Command):
    """Go back to the race before the last `new_race`, new session or restart of the clock."""

    action: Literal["resume_race"]


Ordering: TypeAlias = PinPitLap | FixCharge | SetReserve | SetCautionEnd | NameDriver
Fact: TypeAlias = Correct | SetFlag | SetRaceEnd | TellPace | TellCharger | TellRival
Command: TypeAlias = Ordering | Fact | WhatIf | Clear | NewRace | ResumeRace
COMMANDS: TypeAdapter[Command] = TypeAdapter(
    Annotated[Command, Field(discriminator="action")], config=ConfigDict(defer_build=True)
)


def id_of(message: object) -> str | int | None:
    """The id to answer with, even if the rest of the command is wrong."""
    given = message.get("id") if isinstance(message, dict) else None
    if isinstance(given, str) and len(given) <= MAX_ID_LENGTH:
        return given.encode(errors="replace").decode()
    return given if type(given) is int and abs(given) < 2**63 else None


def is_what_if(message: object) -> bool:
    """Whether the message asks a what-if, however badly."""
    return isinstance(message, dict) and message.get("action") == "what_if"


def parse(message: object) -> Command:
    """Raises RefusedError, naming the first fault, if the message is no command."""
    try:
        return COMMANDS.validate_python(message)
    except ValidationError as error:
        fault = error.errors()[0]
        if not fault["loc"]:
            actions = ", ".join(
                get_args(shape.model_fields["action"].annotation)[0] for shape in get_args(Command)
            )
            raise RefusedError(
                f"A command is an object whose action is one of {actions}."
            ) from None
        key = str(fault["loc"][1 if len(fault["loc"]) > 1 else 0])[:40]
        raise RefusedError(f"{key}: {fault['msg'].removeprefix('Value error, ')}.") from None
