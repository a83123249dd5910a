"""What `map fit` says of its fit."""

import json
import sys
from collections.abc import Iterator

from advisor.cli.output.map_text import print_map, summary
from advisor.stint.fitting.fit import Fit, FitOptions
from advisor.stint.fitting.samples import Samples

LINES_SHOWN = 20


def print_fit(fit: Fit, samples: Samples, options: FitOptions, as_json: bool) -> None:
    outlier_lines = [int(samples.lines[row]) for row in fit.left_out]
    if as_json:
        details = {
            "worst_per_lap_s": fit.worst_per_lap_s,
            "normalised_rmse": fit.normalised_rmse,
            "outlier_lines": outlier_lines,
        }
        print(json.dumps(summary(fit.cone_map) | details))
    else:
        print_map(fit.cone_map)
        print(f"           RMSE {fit.normalised_rmse:.3%} of the mean time", end="; ")
        print(f"worst {fit.worst_per_lap_s:.3f} s a lap")
    for warning in _warnings(fit, options, outlier_lines):
        print(f"warning: {warning}", file=sys.stderr)


def _warnings(fit: Fit, options: FitOptions, outlier_lines: list[int]) -> Iterator[str]:
    if fit.kind[0] == "flying" and options.pit_loss_s is None:
        yield "no --pit-loss-s was given, so this map takes the pit lane to cost nothing"
    if outlier_lines:
        lines = ", ".join(map(str, outlier_lines[:LINES_SHOWN]))
        more = " and more" * (len(outlier_lines) > LINES_SHOWN)
        yield f"lines left out of the fit and its error, as far from the rest: {lines}{more}"
    if fit.worst_per_lap_s >= options.target.tolerance_s:
        cause = (
            "--cones limits the fit"
            if options.target.cones
            else "the rows are noisy, or no convex map that they bear out meets them"
        )
        yield f"the worst error is over {options.target.tolerance_s:g} s a lap: {cause}"
