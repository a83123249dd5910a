"""A plan's stints, stops, energy and temperature over the race clock."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from advisor.advice.output.message import Advice, Stint
from advisor.cli.output.figures import new_figure, save
from advisor.cli.output.plan_table import result, stop_figure_s
from advisor.cli.output.text import printable
from advisor.settings.race import Battery

MOST_LABELS = 24
LONGEST_NAME = 8


class _Placed(NamedTuple):
    """A stint on the race clock."""

    stint: Stint
    stop_h: float
    leave_h: float
    end_h: float


def draw_plan(advice: Advice, battery: Battery, path: Path) -> None:
    """Write the plot to `path`. It has a panel for temperature only if heat is planned."""
    heights = [1, 3] if advice.battery_max_c is None else [1, 3, 2]
    figure = new_figure(result(advice), 1 + sum(heights))
    panels = figure.subplots(len(heights), 1, sharex=True, height_ratios=heights)
    _draw_stints(panels[0], advice)
    _draw_energy(panels[1], advice, battery)
    if advice.battery_max_c is not None:
        _draw_heat(panels[2], advice, advice.battery_max_c)
    panels[-1].set_xlabel("Race clock, h")
    save(figure, path)


def _now_h(advice: Advice) -> float:
    return max(advice.basis.race_time_s, 0) / 3600


def _placed(advice: Advice) -> Iterator[_Placed]:
    stop_h = _now_h(advice)
    for stint in advice.stints:
        leave_h = stop_h + stint.stop_s / 3600
        end_h = leave_h + (stint.drive_s + stint.delay_s) / 3600
        yield _Placed(stint, stop_h, leave_h, end_h)
        stop_h = end_h


def _draw_stints(axes: Axes, advice: Advice) -> None:
    for stint, stop_h, leave_h, end_h in _placed(advice):
        axes.barh(0, leave_h - stop_h, left=stop_h, color="tab:orange")
        axes.barh(1, end_h - leave_h, left=leave_h, color="tab:blue")
        if len(advice.stints) > MOST_LABELS:
            continue
        label = f"{round(stint.laps, 1):g}"
        if stint.driver is not None:
            label = f"{printable(stint.driver)[:LONGEST_NAME]} {label}"
        middle_h = (leave_h + end_h) / 2
        axes.text(middle_h, 1, label, ha="center", va="center", color="white", parse_math=False)
        if figure_s := stop_figure_s(advice, stint):
            axes.text(leave_h, 0, f" {figure_s:.0f}", va="center", fontsize="small")
    axes.set_yticks([0, 1], [f"{advice.stop_kind.title()}, s", "Stint, laps"])


def _draw_energy(axes: Axes, advice: Advice, battery: Battery) -> None:
    points = [(_now_h(advice), advice.basis.soe)]
    for stint, _, leave_h, end_h in _placed(advice):
        points += [(leave_h, stint.soe_start), (end_h, stint.soe_end)]
    _draw_against_limit(axes, points, battery.soe_min)
    axes.set(ylabel="State of energy", ylim=(0, 1.04))
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _draw_heat(axes: Axes, advice: Advice, max_c: float) -> None:
    points = [(_now_h(advice), advice.basis.battery_c)]
    for stint, _, leave_h, end_h in _placed(advice):
        points += [(leave_h, stint.battery_start_c), (end_h, stint.battery_end_c)]
    _draw_against_limit(axes, [(at_h, c) for at_h, c in points if c is not None], max_c)
    axes.set_ylabel("Battery, °C")


def _draw_against_limit(axes: Axes, points: list[tuple[float, float]], limit: float) -> None:
    axes.plot([at_h for at_h, _ in points], [level for _, level in points])
    axes.axhline(limit, color="tab:red", linestyle="--", linewidth=1)
    axes.grid(alpha=0.3)
