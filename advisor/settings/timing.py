"""Settings for the circuit's timing feed."""

from advisor.settings.base import Section


class Timing(Section):
    """An RMonitor feed."""
