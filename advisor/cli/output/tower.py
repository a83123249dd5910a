"""The timing tower, as a table for each class."""

from collections.abc import Sequence

from advisor.cli.output.text import printable
from advisor.field.messages import Gap, Standing
from advisor.words import clock, count

_HEAD = ("Place", "Overall", "Car", "Laps", "Gap", "Last", "Usual", "Stops", "Since", "Next stop")


def tower_table(cars: Sequence[Standing], time_s: float) -> str:
    """The classes come in the order of their leaders."""
    lines = [f"The order at {clock(time_s)}."]
    for name in dict.fromkeys(car.class_name for car in cars):
        rows = [(*_HEAD, "Podium"), *(_cells(car) for car in cars if car.class_name == name)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines += ["", printable(name or "All cars")]
        lines += ["  ".join(map(str.rjust, row, widths)).rstrip() for row in rows]
    if any(car.stops_inferred for car in cars):
        lines += ["", "~ marks stops that were inferred from lap times."]
    return "\n".join(lines)


def _cells(car: Standing) -> tuple[str, ...]:
    stop = car.next_stop
    due = f"{stop.lap} ({stop.range[0]} to {stop.range[1]})" if stop else ""
    return (
        str(car.place),
        str(car.overall),
        printable(car.car),
        str(car.laps),
        _gap(car.gap) if car.place > 1 else "",
        _lap_time(car.last_lap_s),
        _lap_time(car.usual_lap_s),
        "" if car.stops is None else "~" * car.stops_inferred + str(car.stops),
        "" if car.stint_laps is None else str(car.stint_laps),
        "out" if car.state == "out" else due,
        f"{car.finish.podium:.0%}" if car.finish else "",
    )


def _gap(gap: Gap) -> str:
    if gap.laps:
        return count(gap.laps, "lap")
    return "" if gap.time_s is None else f"{gap.time_s:.1f} s"


def _lap_time(lap_s: float | None) -> str:
    if lap_s is None:
        return ""
    minutes, tenths = divmod(round(10 * lap_s), 600)
    return f"{minutes}:{tenths / 10:04.1f}"
