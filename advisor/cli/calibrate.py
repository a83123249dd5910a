"""`advisor calibrate`: a config and a map from practice logs."""

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from advisor.cli.options import AsJson, Assignments, ConfigFile, PlotFile, writing
from advisor.cli.output.text import printable
from advisor.errors import InputError


def calibrate(
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG...", help="Practice logs, or journals.")
    ],
    output: Annotated[
        Path,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE.toml",
            help="The config to write. Its map goes beside it.",
        ),
    ],
    config: ConfigFile = None,
    assignments: Assignments = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
    as_json: AsJson = False,
    plot: PlotFile = None,
) -> None:
    """Write a config and a map from practice logs."""
    from advisor.calibration import car
    from advisor.calibration.config_file import ConfigDraft
    from advisor.calibration.outing import outings_in
    from advisor.calibration.outlook import RaceOutlook
    from advisor.cli.output.calibration_text import print_calibration
    from advisor.conemap.store import SUFFIX, load_map, save_map
    from advisor.service.replay import readings_in

    if not output.name or output.suffix == SUFFIX:
        raise InputError(f"-o {output}: name the config to write, such as team.toml")
    map_path = output.with_suffix(SUFFIX)
    _check_outputs([output, map_path, *filter(None, [plot])], logs, force)
    if plot:
        from advisor.cli.output.figures import check_name

        check_name(plot)
    draft = ConfigDraft(config, assignments or ())
    given = load_map(draft.settings.map)
    outings = [
        outing
        for log in {log.resolve(): log for log in logs}.values()
        for outing in outings_in(str(log), readings_in(log, draft.settings, _say))
    ]
    calibration = car.calibrate(outings, draft.settings, given)
    has_heat = calibration.heat is not None
    text, settings = draft.calibrated(calibration.findings, has_heat, output, map_path.name)
    outlook = RaceOutlook.of(calibration, settings)
    outlook = replace(outlook, notes=(*outlook.notes, *draft.notes()))
    if plot:
        from advisor.cli.output.calibration_plots import draw_calibration

        draw_calibration(calibration, plot)
    save_map(calibration.cone_map, map_path)
    _replace(output, text)
    print_calibration(calibration, outlook, settings, (output, map_path), as_json)


def _check_outputs(paths: list[Path], logs: list[Path], force: bool) -> None:
    """Refuse before the work, not after it."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError(f"{paths[-1]}: the plot needs a name of its own")
    for path in paths:
        if any(path.resolve() == log.resolve() for log in logs):
            raise InputError(f"{path}: that would replace a log; give another name")
        if path.is_dir():
            raise InputError(f"{path}: that is a folder; give a file's name")
        if os.path.lexists(path) and not force:
            raise InputError(f"{path} exists; give another name, or --force to replace it")
        if not os.access(path.parent, os.W_OK):
            raise InputError(f"{path}: cannot write in that folder; check the path")


def _replace(path: Path, text: str) -> None:
    """In one step, so that a failure leaves the old config whole."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    with writing(path):
        try:
            draft.write_text(text, encoding="utf-8")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr)
