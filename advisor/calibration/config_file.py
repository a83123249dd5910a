"""The team's config with the calibrated figures in it, and its comments and layout as they were."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import BaseModel

from advisor.calibration.estimate import Estimate
from advisor.calibration.heat import usual_constants
from advisor.errors import InputError
from advisor.files.documents import MAX_BYTES, read_toml, validate
from advisor.files.text import read_text
from advisor.settings import Settings
from advisor.settings.drivers import MAX_DRIVERS
from advisor.settings.load import assign, config_file, load_settings
from advisor.settings.race import Battery

MARK = "calibrated"


class ConfigDraft:
    """A config file with its `--set` changes. `[thermal]` may lack the constants to be fitted."""

    def __init__(self, path: Path | None, assignments: Sequence[str]) -> None:
        self.path = config_file(path)
        self._document = _editable(self.path)
        for assignment in assignments:
            assign(self._document, assignment)
        self._maps_the_log = any(each.strip().startswith("telemetry") for each in assignments)
        self._guesses = self._thermal_guesses()
        guessed = [f"thermal.{key}={value}" for key, value in self._guesses.items()]
        self.settings = load_settings(self.path, [*assignments, *guessed])
        if "capacity_kwh" not in self.settings.battery.model_fields_set:
            raise InputError(
                "calibrate needs the battery's capacity, as it works out every energy and power "
                "from that; give --set battery.capacity_kwh=NUMBER"
            )

    def notes(self) -> Iterator[str]:
        """What the team should know of the config that will be written."""
        if self._maps_the_log:
            yield (
                "The telemetry keys that you set for the log are in the new config, and will "
                "hold for the live feed too. If that is laid out otherwise, change them there."
            )

    def calibrated(
        self, estimates: Sequence[Estimate], has_heat: bool, output: Path, map_name: str
    ) -> tuple[str, Settings]:
        """The text to write at `output`, and the settings in it."""
        if self._guesses and not has_heat:
            raise InputError(
                f"thermal.{next(iter(self._guesses))} is missing, and the log has no battery_c "
                "that rises; give its name in telemetry.battery_c.key, or leave [thermal] out"
            )
        document, folder = self._document, output.absolute().parent
        document["map"] = map_name
        for key, value in self._guesses.items():
            document["thermal"][key] = value
        self._move_paths(folder)
        self._add_drivers([each for each in estimates if each.key.startswith("drivers.")])
        for estimate in estimates:
            section, _, name = estimate.key.partition(".")
            is_setting = section in ("pit", "charger") or (
                section == "thermal" and section in document
            )
            if is_setting and estimate.source != "kept":
                _write(document.setdefault(section, {}), name, estimate)
                if name in ("power_kw", "curve"):
                    document[section].pop("curve" if name == "power_kw" else "power_kw", None)
        settings = validate(
            Settings, document.unwrap(), f"{output} was not written", {"folder": folder}
        )
        return tomlkit.dumps(document), settings

    def _thermal_guesses(self) -> dict[str, float]:
        given = self._document.unwrap()
        if not isinstance(thermal := given.get("thermal"), dict):
            return {}
        battery = validate(Battery, given.get("battery", {}), "battery")
        usual = usual_constants(battery.capacity_kwh)
        return {key: value for key, value in usual.items() if key not in thermal}

    def _move_paths(self, folder: Path) -> None:
        """Make the config's relative paths start at the folder that it is written to."""
        for keys, path in _paths(self.settings):
            table: Any = self._document
            for key in keys[:-1]:
                table = table[key]
            if not Path(table[keys[-1]]).expanduser().is_absolute():
                table[keys[-1]] = os.path.relpath(path, folder)

    def _add_drivers(self, estimates: Sequence[Estimate]) -> None:
        """Write the drivers' paces. A lone driver who is not in the config needs no entry."""
        listed = [driver.name for driver in self.settings.drivers]
        if not listed and len(estimates) < 2:
            return
        if len(estimates) > MAX_DRIVERS:
            raise InputError(
                f"the log has {len(estimates)} drivers, over the limit of {MAX_DRIVERS}; "
                "check telemetry.driver.key"
            )
        drivers = self._document.setdefault("drivers", tomlkit.aot())
        for estimate in estimates:
            name = estimate.key.removeprefix("drivers.").removesuffix(".pace")
            if name not in listed:
                listed.append(name)
                drivers.append({"name": name})
                drivers[-1].trivia.indent = "\n"
            if estimate.source != "kept":
                _write(drivers[listed.index(name)], "pace", estimate)


def _editable(path: Path | None) -> tomlkit.TOMLDocument:
    if path is None:
        return tomlkit.document()
    values = read_toml(path)
    try:
        return tomlkit.parse(read_text(path, MAX_BYTES).replace("\r\n", "\n"))
    except tomlkit.exceptions.TOMLKitError:  # it is stricter than `read_toml`
        return tomlkit.parse(tomlkit.dumps(values))


def _write(table: Any, name: str, estimate: Estimate) -> None:
    value = estimate.value
    item = tomlkit.item([list(point) for point in value] if isinstance(value, tuple) else value)
    if not isinstance(table, tomlkit.items.InlineTable):
        item.comment(f"{MARK}, ± {estimate.error:.2g} {estimate.error_unit}".strip())
    table[name] = item


def _paths(
    section: BaseModel, keys: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], Path]]:
    for key in section.model_fields_set:
        value = getattr(section, key)
        if isinstance(value, Path):
            yield (*keys, key), value
        elif isinstance(value, BaseModel):
            yield from _paths(value, (*keys, key))
