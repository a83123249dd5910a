"""What every section of the config shares: strictness, durations and paths."""

import math
import re
from pathlib import Path
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationInfo,
)

_UNIT_S = {"h": 3600, "min": 60, "m": 60, "s": 1}
_NUMBER = r"\d+(?:\.\d+)?"
_PART = rf"({_NUMBER})\s*(h|min|m|s)\s*"


class Section(BaseModel):
    """Each field's `description` becomes its line in the config reference."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def seconds(value: object) -> object:
    """Read "6h", "1h 30min" or "1:05:00" as seconds. Numbers pass through."""
    if isinstance(value, bool):
        raise ValueError("expected a duration, not true or false")
    if not isinstance(value, str):
        return value
    text = value.strip().lower()
    if re.fullmatch(_NUMBER, text):
        return float(text)
    if re.fullmatch(rf"(?:{_PART})+", text):
        return sum(float(count) * _UNIT_S[unit] for count, unit in re.findall(_PART, text))
    if clock := re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)", text):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3])
    raise ValueError('expected seconds, or a duration such as "6h", "65min" or "1:05:00"')


def _seconds_or_endless(value: object) -> object:
    return math.inf if _lower(value) == "inf" else seconds(value)


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


def _lower(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


Duration = Annotated[float, Field(ge=0), BeforeValidator(seconds)]
# JSON has no infinity, so a journal holds the word.
Endless = Annotated[
    float,
    Field(ge=0, allow_inf_nan=True),
    BeforeValidator(_seconds_or_endless),
    PlainSerializer(lambda value: "inf" if value == math.inf else value, when_used="json"),
]
ConfigPath = Annotated[Path, AfterValidator(_beside_config)]
ANY_CASE = BeforeValidator(_lower)
