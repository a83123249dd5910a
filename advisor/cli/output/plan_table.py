"""An advice as text for a terminal."""

from collections.abc import Iterator
from itertools import groupby

from rich import box
from rich.console import Console
from rich.table import Table

from advisor.advice.output.message import Advice, Solver, Stint
from advisor.cli.output.advice_lines import next_stop
from advisor.cli.output.text import printable
from advisor.words import clock, count, lap_energy

OPTIONS_SHOWN = 7
CHEAP_S = 1.0  # a pit lap that loses less is as good as the best


def new_table(*headers: str) -> Table:
    """An empty table of figures."""
    table = Table(*headers, box=box.SIMPLE_HEAD)
    for column in table.columns:
        column.justify = "right"
    return table


def print_plan(advice: Advice) -> None:
    """Print the call, its warnings and the plan behind it."""
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    call = advice.stop_kind if advice.call == "charge" else advice.call.replace("_", " ")
    console.print(f"{call.upper()}  {printable(advice.reason)}", style="bold")
    for warning in advice.warnings:
        console.print(f"Warning: {printable(warning.text)}", style="yellow")
    if not advice.stints or advice.total_laps is None or advice.solver is None:
        return
    if advice.target_kwh is not None:
        console.print(f"This lap: {lap_energy(advice.target_kwh)} in {advice.target_lap_s:.1f} s")
    if advice.call == "box":
        console.print(printable(f"At the stop: {', '.join(next_stop(advice))}"))
    _print_whole(console, _stints(advice))
    if advice.drivers:
        _print_whole(console, _drivers(advice))
    for note in _notes(advice):
        console.print(note)
    console.print(f"{result(advice)} ({_proof(advice.solver)})", style="bold")


def result(advice: Advice) -> str:
    """Such as "173 laps in 10 stops"."""
    laps = count(advice.total_laps or 0, "lap")
    if not advice.stops_left:
        return f"{laps} with no stop to come"
    return f"{laps} in {count(advice.stops_left, 'stop')}"


def stop_figure_s(advice: Advice, stint: Stint) -> float:
    """The time that a plan gives for a stop: the charge, or all of a swap, which has none."""
    return stint.stop_s if advice.stop_kind == "swap" else stint.charge_s


def _print_whole(console: Console, table: Table) -> None:
    """A narrow terminal, or a pipe, must not cut figures short."""
    unbounded = console.options.update_width(10_000)
    table.width = console.measure(table, options=unbounded).maximum
    console.print(table)


def _stints(advice: Advice) -> Table:
    rows = list(_stint_rows(advice))
    table = new_table(*rows[0])
    for row in rows:
        table.add_row(*row.values())
    return table


def _stint_rows(advice: Advice) -> Iterator[dict[str, str]]:
    time_s = max(advice.basis.race_time_s, 0)
    laps = (advice.total_laps or 0) - sum(stint.laps for stint in advice.stints)
    has_stops = any(stint.stop_s for stint in advice.stints)
    for number, stint in enumerate(advice.stints, start=1):
        time_s, laps = time_s + stint.stop_s, laps + stint.laps
        row = {"Stint": str(number)}
        if advice.drivers:
            row["Driver"] = printable(stint.driver or "")
        if has_stops:
            stop = f"{stop_figure_s(advice, stint):.1f}" if stint.stop_s else ""
            row[f"{advice.stop_kind.title()} s"] = stop
        row |= {
            "Leaves": clock(time_s),
            "Laps": f"{round(stint.laps, 2):g}",
            "To lap": f"{round(laps, 2):g}",
            "Drive": clock(stint.drive_s),
            "SoE": f"{stint.soe_start:.1%} to {stint.soe_end:.1%}",
        }
        if advice.battery_max_c is not None:
            ends_c = (stint.battery_start_c, stint.battery_end_c)
            row["Battery °C"] = " to ".join(f"{end:.1f}" for end in ends_c if end is not None)
        yield row
        time_s += stint.delay_s + stint.drive_s


def _drivers(advice: Advice) -> Table:
    table = new_table("Driver", "Driven", "By the flag", "Least", "Most")
    for driver in advice.drivers:
        limits = (clock(limit_s) if limit_s else "" for limit_s in (driver.min_s, driver.max_s))
        name = printable(driver.name)
        table.add_row(name, clock(driver.driven_s), clock(driver.planned_s), *limits)
    return table


def _notes(advice: Advice) -> Iterator[str]:
    if advice.battery_max_c is not None:
        yield f"Battery limit: {advice.battery_max_c:g} °C"
    if advice.options:
        yield from _window(advice)
    if advice.total_laps_range:
        low, high = (round(laps, 1) for laps in advice.total_laps_range)
        if low != high:
            yield f"Likely result: {low:g} to {high:g} laps, allowing for cautions and scatter"


def _window(advice: Advice) -> Iterator[str]:
    """The lap that is called, whatever it costs, among the cheapest and nearest of the others."""
    prices = {option.pit_lap: f"+{option.loss_s:.1f} s" for option in advice.options}
    by_loss = sorted(
        advice.options,
        key=lambda option: (round(option.loss_s, 1), abs(option.pit_lap - (advice.pit_lap or 0))),
    )
    laps = [option.pit_lap for option in by_loss]
    if advice.pit_lap is not None:
        laps = [advice.pit_lap, *(lap for lap in laps if lap != advice.pit_lap)]
    shown = (f"{lap} ({prices.get(lap, 'called')})" for lap in sorted(laps[:OPTIONS_SHOWN]))
    yield f"Pit window: {', '.join(shown)}"
    cheap = [option.pit_lap for option in by_loss if option.loss_s < CHEAP_S]
    if len(cheap) > OPTIONS_SHOWN:
        yield f"Within {CHEAP_S:g} s of the best: laps {_runs(cheap)}"


def _runs(laps: list[int]) -> str:
    """Such as "3 to 7, 9"."""
    runs = []
    for _, pairs in groupby(enumerate(sorted(laps)), key=lambda pair: pair[1] - pair[0]):
        first, *rest = (lap for _, lap in pairs)
        runs.append(f"{first} to {rest[-1]}" if rest else str(first))
    return ", ".join(runs)


def _proof(solver: Solver) -> str:
    if solver.gap_laps is None:
        return "not proved"
    if solver.status == "optimal" and solver.gap_laps < 0.005:
        return "optimal"
    return f"within {count(max(round(solver.gap_laps, 2), 0.01), 'lap')} of the best"
