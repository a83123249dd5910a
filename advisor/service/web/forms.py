"""What the page's forms need to know of the config, from before there is any advice."""

from advisor.advice.orders import why_charge_is_no_choice
from advisor.settings import Settings


def form_rules(settings: Settings) -> dict[str, object]:
    """Which commands suit this race, and the limits on their values."""
    battery, charger = settings.battery, settings.charger
    may_set_charge = why_charge_is_no_choice(settings) is None
    return {
        "drivers": [driver.name for driver in settings.drivers],
        "charge_soe": [battery.soe_min, battery.soe_max] if may_set_charge else None,
        "charger_kw": charger.peak_kw if charger.swap_s is None else None,
    }
