"""Warnings about what the car and its driver are seen to do."""

from advisor.notices import Kind

LAST_CHANCE = Kind(
    code="last_chance",
    text="By the energy reading, the car cannot reach the next pit entry after this one.",
    meaning="The plan would leave the car out too long, so the guard has called it in",
    remedy="Box. Then check the laps and the energy, and `correct` whichever is wrong",
    alarm="BOX: LAST CHANCE",
)
OVER_TARGET = Kind(
    code="over_target",
    text="Laps keep using {:.0%} more energy than the target.",
    meaning="Four laps in a row were over `target_kwh`, by more than 5% on average. The plan "
    "counts on what is really used",
    remedy="Tell the driver. If the dash shows the target met, the battery holds less than "
    "`battery.capacity_kwh`",
)
PACE_NOT_SEEN = Kind(
    code="pace_not_seen",
    text="The lap times do not bear out the pace factor of {:g}.",
    meaning="Three green laps since a `pace` command do not show the change. After ten, the "
    "command lapses",
    remedy="Clear it, unless the change is still to come",
)
BATTERY_HOT = Kind(
    code="battery_hot",
    text="The battery is at {:.0f} °C, {:.0f} K hotter than planned.",
    meaning="The pack is 3 K or more hotter than it was planned to be when this stint began. The "
    "plan already allows for it",
    remedy="Check the radiator and the pump at the next stop",
)
BATTERY_LIMIT = Kind(
    code="battery_limit",
    text="The battery is at {:.0f} °C, and reaches its limit of {:g} °C unplanned.",
    meaning="At the pace it has been given, the pack derates in this stint, or already does",
    remedy="Give the driver the new target at once",
    alarm="BATTERY TOO HOT",
)
BATTERY_C_ESTIMATED = Kind(
    code="battery_c_estimated",
    text="No battery temperature is being read: it is estimated at {:.0f} °C.",
    meaning="`[thermal]` is set, and `battery_c` has stuck, or has not come for two laps",
    remedy="Send `battery_c`. Without it, an error in the constants goes uncorrected",
)
