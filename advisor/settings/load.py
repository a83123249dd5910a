"""From a config file and `--set` arguments to settings."""

import tomllib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from advisor.errors import InputError
from advisor.files.documents import read_toml, validate
from advisor.settings import Settings
from advisor.settings.race import LEAST_CHARGER_KW, ChargerSettings

DEFAULT_FILE = Path("config.toml")


def config_file(path: Path | None) -> Path | None:
    """The file that settings come from: `path`, else ./config.toml, else none."""
    return path or (DEFAULT_FILE if DEFAULT_FILE.exists() else None)


def load_settings(path: Path | None = None, assignments: Sequence[str] = ()) -> Settings:
    """Read `path`, else ./config.toml, else nothing, and apply each `key=value` on top."""
    path = config_file(path)
    document = read_toml(path) if path else {}
    folder = path.absolute().parent if path else Path.cwd()
    for assignment in assignments:
        assign(document, assignment)
    source = " with ".join([str(path)] * bool(path) + ["--set"] * bool(assignments))
    settings = validate(Settings, document, source, context={"folder": folder})
    # A bare word is a shipped map's name, unless a file beside the config has that name.
    beside = folder / Path(settings.map).expanduser()
    if beside.is_file() or not settings.map.isidentifier():
        return settings.model_copy(update={"map": str(beside)})
    return settings


def assign(document: dict[str, Any], assignment: str) -> None:
    """Apply one `key=value` of `--set` to a config that is not yet validated."""
    key, equals, text = assignment.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {assignment}: write it as key=value, such as race.finish=clock")
    *sections, name = key.strip().split(".")
    for section in sections:
        document = document.setdefault(section, {})
        if not isinstance(document, dict):
            raise InputError(f"--set {assignment}: {section} is a value, and has no keys")
    try:
        document[name] = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        document[name] = text
    # The key that is set must take effect, whatever the config has in its place.
    if (sections, name) == (["charger"], "power_kw") and "curve" in document:
        with suppress(ValidationError):  # reported later, with the rest of the config's faults
            document["curve"] = _curve_at_peak(ChargerSettings.model_validate(document))
    elif sections[:1] == ["cautions"] and name == "pace":
        document.pop("speed_kph", None)


def _curve_at_peak(charger: ChargerSettings) -> list[list[float]]:
    """The charger's curve, scaled so that its peak is `power_kw`."""
    curve, scale = charger.curve or (), charger.power_kw / charger.peak_kw
    return [[soe, max(round(scale * kw, 6), LEAST_CHARGER_KW)] for soe, kw in curve]
