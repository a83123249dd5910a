"""Times, energies and counts, as one would say them on the radio."""

SMALL_LAP_KWH = 0.25  # as on the page


def clock(time_s: float) -> str:
    """A race time, such as 1:05:09."""
    minutes, seconds = divmod(round(abs(time_s)), 60)
    return f"{'-' * (time_s < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def duration(time_s: float) -> str:
    """A length of time, such as "95 s", "7 min 26 s" or "5 h 27 min"."""
    seconds = round(time_s)
    if seconds < 120:
        return f"{seconds} s"
    if seconds < 3600:
        return f"{seconds // 60} min {seconds % 60} s".removesuffix(" 0 s")
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min".removesuffix(" 0 min")


def lap_energy(kwh: float) -> str:
    """A lap's energy to three figures, and in Wh for a small car."""
    figure, unit = _in_unit(kwh, abs(kwh))
    digits = next((digits for digits in (3, 2, 1) if abs(figure) < 10 ** (3 - digits)), 0)
    return f"{figure:.{digits}f} {unit}"


def energy(kwh: float, lap_kwh: float) -> str:
    """Any energy, in the unit of a car whose laps take `lap_kwh`."""
    figure, unit = _in_unit(kwh, lap_kwh)
    return f"{figure:g} {unit}"


def count(number: float, noun: str) -> str:
    """A number of things, such as "1 lap" or "172.267 laps"."""
    figure = f"{round(number, 3):.10g}"
    return f"{figure} {noun}" if figure == "1" else f"{figure} {noun}s"


def _in_unit(kwh: float, lap_kwh: float) -> tuple[float, str]:
    return (kwh * 1000, "Wh") if lap_kwh < SMALL_LAP_KWH else (kwh, "kWh")
