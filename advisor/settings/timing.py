"""Settings for the circuit's timing feed."""

from typing import Annotated, Literal

from pydantic import Field

from advisor.settings.base import ANY_CASE, Section
from advisor.settings.telemetry import FlagName, Name


class TimingSettings(Section):
    """An RMonitor feed."""

    host: Name | None = Field(
        None, description="The timing system's name or address. Not needed to replay a capture."
    )
    port: int = Field(50000, ge=1, le=65535, description="Its TCP port.")
    car: Name | None = Field(None, description='Our car\'s number. "07" is not "7".')
    yellow: Annotated[Literal["fcy", "vsc", "code60", "sc", "green"], ANY_CASE] = Field(
        "sc",
        description="What its one yellow flag means here: `fcy`, `vsc`, `code60`, `sc` or `green`.",
    )
    flags: dict[str, Annotated[FlagName, ANY_CASE]] = Field(
        default_factory=dict,
        description='Its words for the flags, beside the built-in ones: `{ Purple = "fcy" }`.',
    )
    leave: tuple[Annotated[Literal["flag", "in_pit", "clock"], ANY_CASE], ...] = Field(
        (),
        description="Of `flag`, `in_pit` and `clock`, those to take from MQTT instead. The lap "
        "count, the session and the leader go with the clock.",
    )
