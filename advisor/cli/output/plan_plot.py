"""A plan's stints, charges and energy over the race clock."""

from pathlib import Path

from matplotlib.ticker import PercentFormatter

from advisor.advice.output.message import Advice
from advisor.cli.output.figures import new_figure, save
from advisor.settings.race import Battery

MOST_LABELS = 24


def draw_plan(advice: Advice, battery: Battery, path: Path) -> None:
    figure = new_figure(
        f"{round(advice.total_laps or 0, 3):.10g} laps, {advice.stops_left or 0} stops to come", 5
    )
    bars, energy = figure.subplots(2, 1, sharex=True, height_ratios=[1, 3])
    time_h = max(advice.basis.race_time_s, 0) / 3600
    points = [(time_h, advice.basis.soe)]
    for stint in advice.stints:
        stop_h, drive_h = stint.stop_s / 3600, (stint.drive_s + stint.delay_s) / 3600
        bars.barh(
            [0, 1],
            [stop_h, drive_h],
            left=[time_h, time_h + stop_h],
            color=["tab:orange", "tab:blue"],
        )
        if len(advice.stints) <= MOST_LABELS:
            bars.text(
                time_h + stop_h + drive_h / 2,
                1,
                f"{round(stint.laps, 1):g}",
                ha="center",
                va="center",
                color="white",
            )
            if stint.charge_s:
                bars.text(
                    time_h + stop_h, 0, f" {stint.charge_s:.0f}", va="center", fontsize="small"
                )
        points += [(time_h + stop_h, stint.soe_start), (time_h + stop_h + drive_h, stint.soe_end)]
        time_h += stop_h + drive_h
    bars.set_yticks([0, 1], ["Charge, s", "Stint, laps"])
    energy.plot(*zip(*points, strict=True))
    energy.axhline(battery.soe_min, color="tab:red", linestyle="--", linewidth=1)
    energy.set(xlabel="Race clock, h", ylabel="State of energy", ylim=(0, 1.04))
    energy.yaxis.set_major_formatter(PercentFormatter(1))
    energy.grid(alpha=0.3)
    save(figure, path)
