"""What car and circuit files share."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator


class SpecSection(BaseModel):
    """A table of such a file. It has no unknown keys, and takes no `true` for a 1."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _is_no_switch(cls, value: object, info: ValidationInfo) -> object:
        is_switch = cls.model_fields[info.field_name or ""].annotation is bool
        if isinstance(value, bool) and not is_switch:
            raise ValueError("it cannot be true or false")
        return value


def beside(file: Path, named: Path) -> Path:
    """A path that a file names starts at that file, and may have been typed on Windows."""
    return file.parent / Path(str(named).replace("\\", "/"))
