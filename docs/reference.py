"""Writes the reference pages and the JSON Schemas from the code: `make reference`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, TypeAdapter

from advisor.advice.commands import COMMANDS, Ack, WhatIfAck
from advisor.advice.dash import Dash
from advisor.advice.output.message import Advice
from advisor.field.messages import Tower
from advisor.notices.registry import BY_SOURCE
from advisor.service.status import Status
from advisor.settings import Settings
from advisor.settings.drivers import Driver
from advisor.settings.telemetry import Signal
from advisor.settings.thermal import Thermal
from advisor.settings.timing import TimingSettings
from advisor.telemetry.reading import Reading

DOCS = Path(__file__).parent
GENERATED = "<!-- The rest of this page is written by `make reference`. -->\n"
# These have no default to read their keys from.
ABSENT_SECTIONS: dict[str, tuple[str, type[BaseModel]]] = {
    "drivers": ("`[[drivers]]`", Driver),
    "thermal": ("`[thermal]`", Thermal),
    "timing": ("`[timing]`", TimingSettings),
}


def files() -> dict[Path, str]:
    schemas = {
        "advice": Advice.model_json_schema(mode="serialization"),
        "status": Status.model_json_schema(mode="serialization"),
        "ack": Ack.model_json_schema(mode="serialization"),
        "what_if_ack": WhatIfAck.model_json_schema(mode="serialization"),
        "field": Tower.model_json_schema(mode="serialization"),
        "dash": Dash.model_json_schema(mode="serialization"),
        "command": COMMANDS.json_schema(),
        "telemetry": TypeAdapter(Reading).json_schema(),
    }
    texts = {
        DOCS / "schemas" / f"{name}.json": json.dumps(schema, indent=1) + "\n"
        for name, schema in schemas.items()
    }
    pages = {"config.md": _config(), "messages.md": _messages(), "warnings.md": _warnings()}
    for page, lines in pages.items():
        by_hand = (DOCS / page).read_text(encoding="utf-8").partition(GENERATED)[0]
        texts[DOCS / page] = by_hand + GENERATED + "\n".join(lines) + "\n"
    return texts


def _table(title: str, header: list[str], rows: list[list[str]]) -> Iterator[str]:
    yield f"\n## {title}\n"
    for cells in (header, ["---"] * len(header), *rows):
        yield f"| {' | '.join(cells)} |"


def _config() -> Iterator[str]:
    settings = Settings()
    yield from _keys("Top level", settings)
    for name, section in settings:
        if isinstance(section, BaseModel):
            yield from _keys(f"`[{name}]`", section)
        elif name in ABSENT_SECTIONS:
            title, kind = ABSENT_SECTIONS[name]
            blank = {key: None for key, field in kind.model_fields.items() if field.is_required()}
            yield from _keys(title, kind.model_construct(**blank))
    yield from _signals(settings.telemetry)


def _keys(title: str, section: BaseModel) -> Iterator[str]:
    return _table(title, ["Key", "Default", "Meaning"], list(_key_rows(section)))


def _key_rows(section: BaseModel, prefix: str = "") -> Iterator[list[str]]:
    for name, value in section:
        if isinstance(section, Settings) and name in ABSENT_SECTIONS:
            continue
        if not isinstance(value, BaseModel):
            yield [
                f"`{prefix}{type(section).model_fields[name].alias or name}`",
                _default(value),
                type(section).model_fields[name].description or "",
            ]
        elif not isinstance(section, Settings) and not isinstance(value, Signal):
            yield from _key_rows(value, f"{name}.")


def _signals(telemetry: BaseModel) -> Iterator[str]:
    """Most keys are the same for many fields, so each stands once."""
    fields: dict[tuple[str, ...], list[str]] = {}
    signals = {name: value for name, value in telemetry if isinstance(value, Signal)}
    for name, signal in signals.items():
        for row in _key_rows(signal):
            fields.setdefault(tuple(row), []).append(f"`{name}`")
    rows = [
        [key, "all" if len(names) == len(signals) else ", ".join(names), *rest]
        for (key, *rest), names in fields.items()
    ]
    return _table("`[telemetry.<field>]`", ["Key", "Fields", "Default", "Meaning"], rows)


def _default(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value in (None, (), {}) else f"`{json.dumps(value)}`"


def _warnings() -> Iterator[str]:
    for title, kinds in BY_SOURCE.items():
        rows = [
            [f"**`{kind.code}`**" if kind.alarm else f"`{kind.code}`", kind.meaning, kind.remedy]
            for kind in kinds
        ]
        yield from _table(title, ["Code", "Meaning", "What to do"], rows)


def _messages() -> Iterator[str]:
    for title, message in (
        ("Advice", Advice),
        ("Status", Status),
        ("Ack", Ack),
        ("Field", Tower),
        ("Dash", Dash),
    ):
        yield from _table(f"{title} fields", ["Field", "Meaning"], list(_field_rows(message)))
    added = [name for name in WhatIfAck.model_fields if name not in Ack.model_fields]
    rows = [[f"`{name}`", WhatIfAck.model_fields[name].description or ""] for name in added]
    yield from _table("What a what-if's ack adds", ["Field", "Meaning"], rows)


def _field_rows(message: type[BaseModel], prefix: str = "") -> Iterator[list[str]]:
    for name, field in message.model_fields.items():
        kinds: list[Any] = [field.annotation, *get_args(field.annotation)]
        inner = next((k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel)), None)
        path = prefix + (field.alias or name)
        yield [f"`{path}`", field.description or (inner and inner.__doc__) or ""]
        if inner:
            yield from _field_rows(inner, path + ("[]." if ... in kinds else "."))


if __name__ == "__main__":
    for path, text in files().items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
