"""Physical constants, and the size of other units in SI."""

import math

GRAVITY_MPS2 = 9.81
AIR_KG_PER_M3 = 1.2
KPH = 1 / 3.6
KWH = 3.6e6
RPM = math.pi / 30
MAD_TO_SIGMA = 1.4826  # normal noise: its deviation, over its median size
WH_PER_KWH = 1e3
SMALL_KWH = 0.1  # less than this is easier to read in Wh


def energy_unit(typical_kwh: float) -> tuple[str, float]:
    """The unit in which to show energies of this size, and how many of it make a kWh."""
    return ("Wh", WH_PER_KWH) if 0 < typical_kwh < SMALL_KWH else ("kWh", 1.0)


def energy_text(kwh: float, form: str = "g") -> str:
    """An energy and its unit, such as "2.5 kWh" or "7 Wh"."""
    unit, per_kwh = energy_unit(kwh)
    return f"{kwh * per_kwh:{form}} {unit}"
