"""An advice as text for a terminal."""

from rich import box
from rich.console import Console
from rich.table import Table

from advisor.advice.output.message import Advice
from advisor.cli.output.text import clock, printable

OPTIONS_SHOWN = 7


def new_table(*headers: str) -> Table:
    table = Table(*headers, box=box.SIMPLE_HEAD)
    for column in table.columns:
        column.justify = "right"
    return table


def print_plan(advice: Advice) -> None:
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    console.print(f"{advice.call.replace('_', ' ').upper()}  {advice.reason}", style="bold")
    for warning in advice.warnings:
        console.print(f"Warning: {printable(warning.text)}", style="yellow")
    if not advice.stints or advice.total_laps is None or advice.solver is None:
        return
    console.print(f"This lap: {advice.target_kwh:.2f} kWh in {advice.target_lap_s:.1f} s")
    console.print(_stints(advice))
    if window := sorted(advice.options, key=lambda option: option.loss_s)[:OPTIONS_SHOWN]:
        prices = (
            f"{o.pit_lap} (+{o.loss_s:.1f} s)" for o in sorted(window, key=lambda o: o.pit_lap)
        )
        console.print(f"Pit window: {', '.join(prices)}")
    stops = f"{advice.stops_left} stop{'s' * (advice.stops_left != 1)}"
    console.print(
        f"{round(advice.total_laps, 3):.10g} laps in {stops} ({advice.solver.status})", style="bold"
    )


def _stints(advice: Advice) -> Table:
    table = new_table("Stint", "Charge s", "Leaves", "Laps", "To lap", "Drive", "SoE")
    basis = advice.basis
    time_s, laps = (
        max(basis.race_time_s, 0),
        (advice.total_laps or 0) - sum(s.laps for s in advice.stints),
    )
    for number, stint in enumerate(advice.stints, start=1):
        time_s, laps = time_s + stint.stop_s, laps + stint.laps
        table.add_row(
            str(number),
            f"{stint.charge_s:.1f}" if stint.stop_s else "",
            clock(time_s),
            f"{round(stint.laps, 2):g}",
            f"{round(laps, 2):g}",
            clock(stint.drive_s),
            f"{stint.soe_start:.1%} to {stint.soe_end:.1%}",
        )
        time_s += stint.delay_s + stint.drive_s
    return table
