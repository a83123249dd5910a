"""What car and circuit files share."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict, field_validator


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _is_no_switch(cls, value: object) -> object:
        if isinstance(value, bool):
            raise ValueError("it cannot be true or false")
        return value


def beside(file: Path, named: Path) -> Path:
    """A path that a file names starts at that file, and may have been typed on Windows."""
    return file.parent / Path(str(named).replace("\\", "/"))
