"""TOML documents, checked against a schema with errors that say what to mend."""

import difflib
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from advisor.errors import InputError
from advisor.files.text import read_text

MAX_BYTES = 2**20

Model = TypeVar("Model", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file. An InputError names the file and the line."""
    text = read_text(path, MAX_BYTES)
    try:
        return _parse(text)
    except tomllib.TOMLDecodeError as error:
        hint = "" if text.isascii() else "; check its quotes, and that it is saved as UTF-8"
        raise InputError(f"{path}: not valid TOML: {error}{hint}") from error
    except RecursionError as error:
        raise InputError(f"{path}: nested too deeply to be read") from error


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # Text pasted from a web page or an email has no-break spaces.
        return tomllib.loads(text.replace("\xa0", " "))


def validate(schema: type[Model], document: object, source: str, context: object = None) -> Model:
    """The document as its model, or an InputError that names each bad key."""
    try:
        return schema.model_validate(document, context=context)
    except ValidationError as error:
        faults = [_explain(schema, details) for details in error.errors()]
        raise InputError(f"{source}: {'; '.join(faults[:5])}") from None


def _explain(schema: type[BaseModel], details: ErrorDetails) -> str:
    # Values are left out: one of them may be a secret.
    key = ".".join(str(part) for part in details["loc"])
    if details["type"] == "extra_forbidden":
        return f"unknown key {key}; did you mean {_nearest(key, list(_keys(schema)))}?"
    if details["type"] == "missing":
        return f"{key} is missing; add it"
    message = details["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f"{key}: {message}" if key else message


def _nearest(key: str, known: list[str]) -> str:
    """The known key that was likely meant. Its name in another section beats a similar one."""
    name = key.rpartition(".")[2]
    same_name = [other for other in known if other.rpartition(".")[2] == name.lower()]
    return difflib.get_close_matches(key.lower(), same_name or known, n=1, cutoff=0)[0]


def _keys(schema: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in schema.model_fields.items():
        yield prefix + name
        for inner in (field.annotation, *get_args(field.annotation)):
            if isinstance(inner, type) and issubclass(inner, BaseModel):
                yield from _keys(inner, f"{prefix}{name}.")
