"""What the advisor believes of a car, for those who need it outside a plan."""

from advisor.advice.framing import setup_of
from advisor.advice.question import on_the_grid
from advisor.conemap import ConeMap
from advisor.planner.cycles import Cruise, stints_for
from advisor.settings import Settings


def cruise_of(settings: Settings, cone_map: ConeMap) -> Cruise:
    """How the configured car laps in a green race. A caution's pace is a multiple of this."""
    return stints_for(setup_of(on_the_grid(settings, cone_map))).cruise
