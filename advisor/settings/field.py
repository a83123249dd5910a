"""Settings for the other cars in the race."""

from pydantic import ConfigDict, Field

from advisor.settings.base import Duration, Section
from advisor.settings.race import MAX_RACE_LAPS, MAX_RACE_S
from advisor.settings.telemetry import Name

MAX_RIVALS = 500


class Rival(Section):
    """What the engineer knows of another car. It outranks what the car has been seen to do."""

    stint_laps: int | None = Field(
        None, ge=1, le=MAX_RACE_LAPS, description="Racing laps between its stops."
    )
    stop_s: Duration | None = Field(None, gt=0, le=MAX_RACE_S, description="Its time in the box.")


class FieldSettings(Section):
    """The field that the timing feed shows."""

    # A journal holds the settings under their Python names.
    model_config = ConfigDict(populate_by_name=True)

    class_name: Name | None = Field(
        None,
        alias="class",
        description="Our class, and that of any car for which the feed gives none.",
    )
    cars: dict[Name, Rival] = Field(
        default_factory=dict,
        max_length=MAX_RIVALS,
        description='Rivals by number: `{ "50" = { stint_laps = 14, stop_s = 380 } }`.',
    )
