"""Times, energies and other people's words, as they go to a terminal."""

SMALL_LAP_KWH = 0.25  # as on the page


def clock(time_s: float) -> str:
    """Such as 1:05:09."""
    minutes, seconds = divmod(round(abs(time_s)), 60)
    return f"{'-' * (time_s < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def lap_energy(kwh: float) -> str:
    """To three figures, and in Wh for a small car."""
    figure, unit = (kwh * 1000, "Wh") if abs(kwh) < SMALL_LAP_KWH else (kwh, "kWh")
    digits = next((digits for digits in (3, 2, 1) if abs(figure) < 10 ** (3 - digits)), 0)
    return f"{figure:.{digits}f} {unit}"


def count(number: float, noun: str) -> str:
    """Such as "1 lap" or "172.267 laps"."""
    figure = f"{round(number, 3):.10g}"
    return f"{figure} {noun}" if figure == "1" else f"{figure} {noun}s"


def printable(text: str) -> str:
    """Text from a file or a feed must not steer the terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
