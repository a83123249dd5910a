"""What `map fit` says of its fit."""

import json
from collections.abc import Iterator

from advisor.cli.output.map_text import print_map, summary, warn
from advisor.cli.output.text import printable
from advisor.stint.fitting.fit import Fit, FitOptions
from advisor.stint.fitting.samples import Samples

LINES_SHOWN = 20


def print_fit(fit: Fit, samples: Samples, options: FitOptions, as_json: bool) -> None:
    """The map, its errors and any warnings."""
    outlier_lines = [int(samples.lines[row]) for row in fit.left_out]
    warnings = [*samples.warnings, *_warnings(fit, options, outlier_lines)]
    if as_json:
        details = {
            "worst_per_lap_s": fit.worst_per_lap_s,
            "normalised_rmse": fit.normalised_rmse,
            "outlier_lines": outlier_lines,
            "columns": samples.headings,
            "warnings": warnings,
        }
        print(json.dumps(summary(fit.cone_map) | details))
    else:
        print_map(fit.cone_map)
        print(f"           RMSE {fit.normalised_rmse:.3%} of the mean time", end="; ")
        print(f"worst {fit.worst_per_lap_s:.3f} s a lap")
        print(f"Columns    {printable(', '.join(samples.headings))}")
    warn(warnings)


def _warnings(fit: Fit, options: FitOptions, outlier_lines: list[int]) -> Iterator[str]:
    if outlier_lines:
        lines = ", ".join(map(str, outlier_lines[:LINES_SHOWN]))
        more = " and more" if len(outlier_lines) > LINES_SHOWN else ""
        yield f"lines left out of the fit and its error, as far from the rest: {lines}{more}"
    if fit.saving_s <= fit.cone_map.error.rmse_s / fit.stints.laps.mean():
        yield (
            "in these rows more energy buys no time beyond their scatter, so the map cannot price "
            "saving; add laps at other paces, and check that no column is a running total"
        )
    if fit.worst_per_lap_s >= options.target.tolerance_s:
        cause = (
            "--cones limits the fit"
            if options.target.cones
            else "the rows are noisy, or no convex map that they bear out meets them"
        )
        yield f"the worst error is over {options.target.tolerance_s:g} s a lap: {cause}"
