"""The status message. Docstrings here become the descriptions in its JSON Schema."""

from typing import Literal, TypeAlias

from pydantic import Field

from advisor import __version__
from advisor.advice.output.message import Message
from advisor.notices import Notice

State: TypeAlias = Literal["waiting", "online", "stale", "offline"]


class Status(Message):
    """The daemon's health. It is sent on each change of state, and every two seconds."""

    schema_version: Literal[1] = Field(1, alias="schema", description="Version of this layout.")
    state: State = Field(
        description="`waiting` for a race state, `online`, `stale` when telemetry has fallen "
        "silent, or `offline`."
    )
    version: str = Field(__version__, description="The advisor's release.")
    instance: str | None = Field(None, description="The daemon that this is about.")
    standby: bool = Field(
        False,
        description="Whether it is a spare. A spare publishes nothing, so this is true only on "
        "its own page and `/healthz`.",
    )
    speaker: str | None = Field(None, description="The instance that a spare stands by for.")
    issued_at: str | None = Field(None, description="UTC. It is null in the `offline` message.")
    broker_connected: bool = Field(False, description="Can be false on the web page while online.")
    race_time_s: float | None = Field(None, description="The race clock, once it is known.")
    soe: float | None = Field(None, description="The state of energy, once it is known.")
    ages_s: dict[str, float] = Field(
        default_factory=dict, description="Wall-clock seconds since each input was last heard."
    )
    received: int = Field(0, description="Telemetry messages since the daemon started.")
    thinned: int = Field(0, description="Of those, how many were left out because of a flood.")
    rejected: dict[str, int] = Field(
        default_factory=dict, description="Refused messages and values, counted by their fault."
    )
    warnings: tuple[Notice, ...] = Field(
        (), description="Present trouble with the input, the broker, the disk or the daemon itself."
    )
