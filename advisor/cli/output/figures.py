"""Making and saving a figure."""

from pathlib import Path

from matplotlib.figure import Figure

from advisor.cli.output.text import printable
from advisor.cli.outputs import PLOT

DPI = 80


def new_figure(title: str, height_in: float) -> Figure:
    """An empty figure, whose title stays text."""
    figure = Figure(figsize=(11, height_in), layout="constrained")
    figure.suptitle(printable(title), parse_math=False)
    return figure


def save(figure: Figure, path: Path) -> None:
    """Write it in the format that its name ends with."""
    with PLOT.writing(path) as draft:
        figure.savefig(draft, dpi=DPI)
