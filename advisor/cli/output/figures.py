"""Making and saving a figure."""

from pathlib import Path

from matplotlib.figure import Figure

from advisor.cli.options import writing
from advisor.cli.output.text import printable
from advisor.errors import InputError

FORMATS = (".png", ".svg", ".pdf")
DPI = 80


def check_name(path: Path | None) -> None:
    """Refuse a plot whose name ends in no format that can be written."""
    if path and path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: end a plot's name with {', '.join(FORMATS)}")


def new_figure(title: str, height_in: float) -> Figure:
    """An empty figure, whose title stays text."""
    figure = Figure(figsize=(11, height_in), layout="constrained")
    figure.suptitle(printable(title), parse_math=False)
    return figure


def save(figure: Figure, path: Path) -> None:
    """Write it in the format that its name ends with."""
    check_name(path)
    with writing(path):
        figure.savefig(path, dpi=DPI)
