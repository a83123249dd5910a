"""The plot of `advisor compare`: a line for one key, and a map for two."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from advisor.cli.output.comparison import behind, typed
from advisor.cli.output.figures import new_figure, save
from advisor.cli.output.text import printable
from advisor.words import count

if TYPE_CHECKING:
    from advisor.cli.compare import Row

LOSS = "Seconds behind the best"
MOST_LABELS = 12  # along one axis
LONGEST_LABEL = 24


def draw_comparison(varied: Mapping[str, list[str]], rows: Sequence["Row"], path: Path) -> None:
    """Write the plot to `path`. `rows` run through the last key's values first."""
    figure = new_figure(f"{LOSS}, by {' and '.join(varied)}", 6)
    losses_s = np.array([row.loss_s for row in rows], dtype=float)
    draw = _draw_line if len(varied) == 1 else _draw_map
    draw(figure.subplots(), varied, rows, losses_s)
    save(figure, path)


def _draw_line(
    axes: Axes, varied: Mapping[str, list[str]], rows: Sequence["Row"], losses_s: np.ndarray
) -> None:
    ((key, texts),) = varied.items()
    numbers = [value for value in map(typed, texts) if type(value) in (int, float)]
    places = np.array(numbers if len(numbers) == len(texts) else range(len(texts)), dtype=float)
    order = places.argsort()
    axes.plot(places[order], losses_s[order], "o-")
    # A row with no legal plan is marked above the worst, so that it cannot pass for the best.
    heights_s = np.nan_to_num(losses_s, nan=1.1 * np.nan_to_num(losses_s).max() + 1)
    lacking = np.isnan(losses_s)
    axes.plot(places[lacking], heights_s[lacking], "x", color="tab:red")
    _label(axes.xaxis, key, places, texts)
    if len(rows) <= MOST_LABELS:
        for place, height_s, row in zip(places, heights_s, rows, strict=True):
            label = axes.annotate(
                _result(row), (place, height_s), (0, 9), textcoords="offset points"
            )
            label.set(ha="center", bbox={"color": "white", "alpha": 0.8, "pad": 1})
    axes.set(ylabel=LOSS)
    axes.margins(0.08, 0.2)
    axes.grid(alpha=0.3)


def _draw_map(
    axes: Axes, varied: Mapping[str, list[str]], rows: Sequence["Row"], losses_s: np.ndarray
) -> None:
    (down_key, down), (across_key, across) = varied.items()
    grid_s = losses_s.reshape(len(down), len(across))
    image = axes.imshow(grid_s, cmap="YlOrRd", vmin=0, aspect="auto", origin="lower", alpha=0.7)
    axes.figure.colorbar(image, label=LOSS)
    axes.set_facecolor("0.85")  # behind the rows with no legal plan
    _label(axes.xaxis, across_key, np.arange(len(across)), across)
    _label(axes.yaxis, down_key, np.arange(len(down)), down)
    if (most := max(grid_s.shape)) <= MOST_LABELS:
        for (y, x), row in zip(np.ndindex(grid_s.shape), rows, strict=True):
            axes.text(x, y, _result(row), ha="center", va="center", size=min(10, 80 / most))


def _label(axis: Axis, key: str, places: np.ndarray, texts: Sequence[str]) -> None:
    every = -(-len(texts) // MOST_LABELS)
    labels = [printable(text)[:LONGEST_LABEL] for text in texts]
    axis.set_ticks(places[::every], labels[::every], parse_math=False)
    axis.set_label_text(printable(key), parse_math=False)


def _result(row: "Row") -> str:
    if row.advice is None or row.why:
        return behind(row)
    laps, stops = row.advice.total_laps or 0, row.advice.stops_left or 0
    return f"{behind(row)}\n{count(laps, 'lap')}\n{count(stops, 'stop')}"
