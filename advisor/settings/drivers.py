"""Settings for the drivers, and the limits on their time."""

import unicodedata
from typing import Self

from pydantic import Field, model_validator

from advisor.settings.base import Duration, Section
from advisor.settings.telemetry import Name

MAX_DRIVERS = 12


def name_key(name: str) -> str:
    """What two spellings of one name share. macOS writes "é" as an "e" and a separate accent."""
    return " ".join(unicodedata.normalize("NFKC", name.casefold()).split())


class Driver(Section):
    name: Name = Field(description="As telemetry and commands give it.")
    pace: float = Field(
        1.0, ge=0.5, le=2, description="Lap time over the map's; learnt from then on."
    )
    min_s: Duration = Field(0, description="Least driving in the race.")
    max_s: Duration | None = Field(None, gt=0, description="Most driving in the race.")

    @model_validator(mode="after")
    def _least_is_not_over_most(self) -> Self:
        if self.max_s is not None and self.min_s > self.max_s:
            raise ValueError("min_s is more than max_s")
        return self


class Driving(Section):
    max_continuous_s: Duration | None = Field(
        None, gt=0, description="Most driving between two changes of driver."
    )
    min_rest_s: Duration = Field(0, description="Least time out of the car between two runs.")
    max_in_window_s: tuple[Duration, Duration] | None = Field(
        None, description='`["4h", "6h"]` is at most 4 h of driving in any 6 h.'
    )
    change_s: Duration = Field(0, description="The least stop with a change of driver.")
    lane_s: Duration | None = Field(
        None,
        description="Of each stint, which does not count toward `min_s`. By default, the map's "
        "pit loss.",
    )
    counts_red: bool = Field(False, description="Whether time under a red flag is driving.")

    @model_validator(mode="after")
    def _window_holds_its_limit(self) -> Self:
        if self.max_in_window_s and not 0 < self.max_in_window_s[0] <= self.max_in_window_s[1]:
            raise ValueError('max_in_window_s is [driving, window], such as ["4h", "6h"]')
        return self
