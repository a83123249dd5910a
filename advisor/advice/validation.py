"""Whether a config and a map can make a race together."""

from advisor.conemap import ConeMap
from advisor.rules.book import RULES
from advisor.settings import Settings


def check_config(settings: Settings, cone_map: ConeMap) -> None:
    """Raises InputError, naming the keys, if they cannot."""
    for rule in RULES:
        rule.check(settings, cone_map)
