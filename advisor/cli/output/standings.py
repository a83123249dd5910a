"""Simulated races as a table and a plot."""

from pathlib import Path

import numpy as np
from rich.console import Console

from advisor.cli.output.plan_table import new_table
from advisor.simulation.contest import Contest
from advisor.simulation.summary import Ranking


def print_standings(standings: dict[str, Ranking], races: int) -> None:
    """A row for each strategy."""
    table = new_table("Strategy", "Laps", "Behind hindsight, %", "Stops", "Lowest SoE")
    table.columns[0].justify = "left"
    for name, standing in standings.items():
        table.add_row(
            name.replace("_", " "),
            f"{standing.laps:.2f}",
            "" if name == "hindsight" else f"{standing.behind_hindsight_pct:.2f}",
            "" if standing.stops is None else f"{standing.stops:.1f}",
            "" if standing.lowest_soe is None else f"{standing.lowest_soe:.1%}",
        )
    console = Console(highlight=False)
    console.print(table)
    shut = [
        f"{name.replace('_', ' ')} {each.shut_lane_stops:.1f}"
        for name, each in standings.items()
        if each.shut_lane_stops
    ]
    if shut:
        console.print(f"Emergency stops in a shut lane, a race: {', '.join(shut)}.")
    console.print(
        "One simulated race."
        if races == 1
        else f"Means of {races} simulated races, ± 95% intervals."
    )


def draw_race(contest: Contest, path: Path) -> None:
    """Each strategy's laps against the clock."""
    from advisor.cli.output.figures import new_figure, save

    figure = new_figure("The first simulated race (cautions shaded)", 6.5)
    laps, lead = figure.subplots(2, 1, sharex=True)
    best = contest.hindsight
    for name, finisher in contest.finishers.items():
        times_s, done = np.array(finisher.trace).T
        laps.plot(
            times_s / 3600, done, label=f"{name.replace('_', ' ')}: {finisher.result.laps:.2f}"
        )
        # Flat out is so far behind that it would hide the differences among the rest.
        if name != "flat_out":
            lead.plot(
                times_s / 3600,
                done - best.laps * times_s / best.time_s,
                color=laps.lines[-1].get_color(),
            )
    laps.plot(best.time_s / 3600, best.laps, "k*", label=f"hindsight: {best.laps:.2f}")
    laps.set(ylabel="Laps")
    laps.legend()
    lead.set(
        xlabel="Race clock, h",
        ylabel="Laps ahead of hindsight's average pace",
        xlim=(0, 1.02 * best.time_s / 3600),
    )
    for axes in (laps, lead):
        axes.grid(alpha=0.3)
        for period in contest.scenario.cautions:
            color = "tab:red" if period.flag == "red" else "gold"
            axes.axvspan(
                period.start_s / 3600, period.end_s / 3600, color=color, alpha=0.25, linewidth=0
            )
    save(figure, path)
