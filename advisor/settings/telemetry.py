"""Settings that map a team's telemetry onto the advisor's fields."""

from advisor.settings.base import Section


class Telemetry(Section):
    pass
