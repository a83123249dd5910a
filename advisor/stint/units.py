"""Physical constants, and the size of other units in SI."""

GRAVITY_MPS2 = 9.81
AIR_KG_PER_M3 = 1.2
KPH = 1 / 3.6
KWH = 3.6e6
