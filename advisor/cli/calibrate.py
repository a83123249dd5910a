"""`advisor calibrate`: a config and a map from practice logs."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from advisor.cli.options import AsJson, Assignments, ConfigFile, PlotFile, name_setup
from advisor.cli.output.text import printable
from advisor.cli.outputs import CONFIG, MAP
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
    force: Annotated[
        bool, typer.Option("--force", help="Replace an earlier config, map and plot.")
    ] = False,
    as_json: AsJson = False,
    plot: PlotFile = None,
) -> None:
    """Write a config and a map from practice logs."""
    from advisor.calibration import car
    from advisor.calibration.config_file import ConfigDraft
    from advisor.calibration.forecast import Forecast
    from advisor.calibration.outing import outings_in
    from advisor.cli.output.calibration_text import print_calibration
    from advisor.conemap.store import SUFFIX, load_map, save_map
    from advisor.service.replay import readings_in

    if not output.name or output.suffix == SUFFIX:
        raise InputError(f"-o {output}: name the config to write, such as team.toml")
    map_path = output.with_suffix(SUFFIX)
    CONFIG.check(output)
    MAP.check(map_path)
    if plot and plot.resolve() == output.resolve():
        raise InputError(f"{plot}: the plot needs a name of its own")
    for path in (output, map_path, plot):
        if path and path.exists() and not force:
            raise InputError(f"{path} exists; give another name, or --force to replace it")
    draft = ConfigDraft(config, assignments or ())
    given = load_map(draft.settings.map)
    outings = [
        outing
        for log in {log.resolve(): log for log in logs}.values()
        for outing in outings_in(str(log), readings_in(log, draft.settings, _say))
    ]
    calibration = car.calibrate(outings, draft.settings, given)
    has_heat = calibration.heat is not None
    text, settings = draft.calibrated(calibration.estimates, has_heat, output, map_path.name)
    forecast = Forecast.of(calibration, settings)
    forecast = replace(forecast, notes=(*forecast.notes, *draft.notes()))
    if plot:
        from advisor.cli.output.calibration_plots import draw_calibration

        draw_calibration(calibration, plot)
    save_map(calibration.cone_map, map_path)
    CONFIG.write_text(output, text)
    if not as_json:
        name_setup(config, draft.settings)
    print_calibration(calibration, forecast, settings, (output, map_path), as_json)


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr)
