"""The rows of `advisor compare`, as a table and as JSON."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from advisor.cli.output.text import printable
from advisor.settings.load import assign

if TYPE_CHECKING:
    from advisor.cli.compare import Row


def as_report(rows: Sequence["Row"]) -> dict[str, object]:
    """The JSON form. A figure that a row lacks is null."""
    return {
        "rows": [
            {
                "vary": {key: typed(text) for key, text in row.vary.items()},
                "total_laps": row.advice and row.advice.total_laps,
                "stops": row.advice and row.advice.stops_left,
                "loss_s": row.loss_s,
                "why": row.why,
            }
            for row in rows
        ]
    }


def typed(text: str) -> object:
    """A value as `--set` reads it, or its text if JSON has no such value, as for a date."""
    document: dict[str, Any] = {}
    assign(document, f"value={text}")
    try:
        json.dumps(document, allow_nan=False)
    except (TypeError, ValueError):
        return text
    return document["value"]


def print_comparison(rows: Sequence["Row"]) -> None:
    """Print a line for each combination, in the order given."""
    table = [[*rows[0].vary, "Laps", "Stops", "Behind"], *map(_cells, rows)]
    table = [[printable(cell) for cell in line] for line in table]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for cells, why in zip(table, [None, *(row.why for row in rows)], strict=True):
        figures = (cell.rjust(width) for cell, width in zip(cells, widths, strict=True))
        print("   ".join([*figures, printable(why or "")]).rstrip())


def behind(row: "Row") -> str:
    """A row's loss, such as "+12.3 s"."""
    if row.loss_s is None:
        return "not legal" if row.advice else "no plan"
    return f"+{row.loss_s:.1f} s" if row.loss_s else "best"


def _cells(row: "Row") -> list[str]:
    advice = row.advice
    result = [f"{advice.total_laps:g}", str(advice.stops_left or 0)] if advice else ["-", "-"]
    return [*row.vary.values(), *result, behind(row)]
