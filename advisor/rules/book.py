"""Every rule, in the order in which each step asks them."""

from advisor.rules.boost import Boost
from advisor.rules.caution import SlowFlag
from advisor.rules.caution_cap import CautionCap
from advisor.rules.charge_cap import ChargeCap
from advisor.rules.charge_under_way import ChargeOver, HiddenCharge, WeakCharger
from advisor.rules.closed_lane import ClosedLane
from advisor.rules.drivers import Drivers
from advisor.rules.energy_window import EnergyWindow, OutsideEnergyWindow
from advisor.rules.finish import Ending
from advisor.rules.fixed_charge import FixedCharge
from advisor.rules.habit import Habit
from advisor.rules.heat import Heat
from advisor.rules.lap_window import LapWindow, OutsideLapWindow
from advisor.rules.late_stop import LateStop
from advisor.rules.longest_stint import LongestStint
from advisor.rules.mandatory_stops import MandatoryStops
from advisor.rules.most_stops import ForcedStops, MostStops
from advisor.rules.pin import Pin
from advisor.rules.pit_entry import LateCall, PitEntry
from advisor.rules.red_flag import RedFlag
from advisor.rules.reserve import Reserve, ReserveToTheFlag
from advisor.rules.rule import Rule
from advisor.rules.shortfall import Shortfall
from advisor.rules.stop_time import StopTime
from advisor.rules.swap import Swap
from advisor.rules.time_window import OutsideTimeWindow, TimeWindow
from advisor.rules.tyres import TyreWear
from advisor.rules.unheard_green import UnheardGreen

# A limit builds on those before it. Of orders and narrowings, the earlier outranks the later.
# Of concessions, the earlier is given up first.
RULES: tuple[Rule, ...] = (
    # What a stop and a stint are.
    StopTime(),
    Swap(),
    Boost(),
    ChargeCap(),
    TyreWear(),
    SlowFlag(),
    CautionCap(),
    RedFlag(),
    Ending(),
    MostStops(),
    # What the car is doing, and what the engineer wants of it.
    PitEntry(),
    Pin(),
    ChargeOver(),
    HiddenCharge(),
    FixedCharge(),
    WeakCharger(),
    # What gives way when no plan keeps to all of it.
    EnergyWindow(),
    TimeWindow(),
    LapWindow(),
    ClosedLane(),
    UnheardGreen(),
    LongestStint(),
    Reserve(),
    Heat(),
    MandatoryStops(),
    ReserveToTheFlag(),
    LateStop(),
    Habit(),
    Drivers(),
    OutsideEnergyWindow(),
    OutsideTimeWindow(),
    OutsideLapWindow(),
    Shortfall(),
    # What must come after all of those.
    ForcedStops(),
    LateCall(),
)
