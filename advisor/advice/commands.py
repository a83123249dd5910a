"""An engineer's commands: their shapes, and what each does to the overrides."""

from dataclasses import replace
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, model_validator

from advisor.advice.belief import soe_after
from advisor.advice.costs import FIELDS, Action
from advisor.advice.output.message import Message
from advisor.advice.question import Overrides, Question
from advisor.settings.race import MAX_RACE_LAPS, MAX_RACE_S, SLOW_FLAGS

MAX_ID_LENGTH = 200

CommandId: TypeAlias = (
    Annotated[str, Field(min_length=1, max_length=MAX_ID_LENGTH)]
    | Annotated[int, Field(ge=-(2**63), lt=2**63)]
)


class RefusedError(Exception):
    """Its message is the reason that the engineer gets."""


class Ack(Message):
    """The answer to a command."""

    id: str | int | None = Field(description="The command's; null if it had none.")
    accepted: bool = Field(description="Whether it was obeyed.")
    reason: str = Field(description="What it did, or why it was refused.")
    loss_s: float | None = Field(None, description="Cost against the free optimum.")
    loss_laps: float | None = Field(None, description="The same, in laps at the flag.")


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
    """Set the laps completed or the state of energy to what they really are."""

    action: Literal["correct"]
    laps: int | None = Field(None, ge=0, le=MAX_RACE_LAPS)
    soe: float | None = Field(None, ge=0, le=1)

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.laps is None and self.soe is None:
            raise ValueError("give laps, soe or both")
        return self


class Clear(_Command):
    """Lift one override, or all of them."""

    action: Literal["clear"]
    override: Action | None = None


class NewRace(_Command):
    """Forget this race, and wait for the next."""

    action: Literal["new_race"]


Ordering: TypeAlias = PinPitLap | FixCharge | SetReserve | SetCautionEnd
Command: TypeAlias = Ordering | Correct | Clear | NewRace
COMMANDS: TypeAdapter[Command] = TypeAdapter(
    Annotated[Command, Field(discriminator="action")], config=ConfigDict(defer_build=True)
)


def id_of(message: object) -> str | int | None:
    """The id to answer with, even if the rest of the command is wrong."""
    given = message.get("id") if isinstance(message, dict) else None
    if isinstance(given, str) and len(given) <= MAX_ID_LENGTH:
        return given.encode(errors="replace").decode()
    return given if type(given) is int and abs(given) < 2**63 else None


def parse(message: object) -> Command:
    try:
        return COMMANDS.validate_python(message)
    except ValidationError as error:
        fault = error.errors()[0]
        if not fault["loc"]:
            actions = ", ".join([*FIELDS, "correct", "clear", "new_race"])
            raise RefusedError(
                f"A command is an object whose action is one of {actions}."
            ) from None
        key = str(fault["loc"][1 if len(fault["loc"]) > 1 else 0])[:40]
        raise RefusedError(f"{key}: {fault['msg'].removeprefix('Value error, ')}.") from None


def cleared(overrides: Overrides, command: Clear) -> Overrides:
    if command.override is None:
        return Overrides()
    return replace(overrides, **dict.fromkeys(FIELDS[command.override]))


def ordered(question: Question, command: Ordering) -> tuple[Overrides, str]:
    """The overrides with this command in force, and that in words."""
    overrides, state, battery = question.overrides, question.state, question.settings.battery
    match command:
        case PinPitLap(lap=lap):
            if lap <= question.laps:
                raise RefusedError(f"Lap {lap} is already past.")
            return replace(overrides, pit_lap=lap), f"The next stop is pinned to lap {lap}"
        case FixCharge():
            return _fixed_charge(question, command)
        case SetReserve(kwh=kwh):
            if kwh > battery.usable_kwh / 2:
                raise RefusedError(
                    f"The reserve may be {battery.usable_kwh / 2:g} kWh at most: half the battery."
                )
            return replace(overrides, reserve_kwh=kwh), f"The reserve is {kwh:g} kWh"
        case SetCautionEnd(race_time_s=end_s):
            if state.flag not in (*SLOW_FLAGS, "red"):
                raise RefusedError("No caution is out.")
            if end_s <= state.race_time_s:
                raise RefusedError(
                    f"That is already past: the race clock is at {state.race_time_s:.0f} s."
                )
            return replace(
                overrides, caution_end_s=end_s
            ), f"Green is expected in {end_s - state.race_time_s:.0f} s"


def _fixed_charge(question: Question, command: FixCharge) -> tuple[Overrides, str]:
    state, standing, battery = question.state, question.standing, question.settings.battery
    if not state.pit and (standing is None or standing.pit_lap is None):
        raise RefusedError("No stop is planned: pin a pit lap first.")
    soe, charge_s = command.to_soe, command.charge_s
    if charge_s is not None and state.pit:  # in the box, a length counts from now
        soe, charge_s = soe_after(question, state.soe, charge_s), None
    if soe is not None and not battery.soe_min < soe <= battery.soe_max:
        raise RefusedError(
            f"A charge must end between {battery.soe_min:.0%} and {battery.soe_max:.0%}."
        )
    amount = f"{charge_s:g} s" if soe is None else f"{soe:.0%}"
    fixed = replace(question.overrides, charge_to_soe=soe, charge_s=charge_s)
    return fixed, f"The next charge is fixed at {amount}"
