"""What commands do to the overrides: setting, pricing and lifting them."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, TypeAlias

from advisor.advice import commands
from advisor.advice.commands import Ack, Liftable, Moment, RefusedError, Verdict
from advisor.advice.costs import own_scip, price, why_not
from advisor.advice.output.message import Advice
from advisor.advice.question import Overrides, Question
from advisor.settings import Settings
from advisor.settings.drivers import name_key
from advisor.settings.race import SLOW_FLAGS
from advisor.words import clock, duration, energy

SWAPS = "Stops in this race swap the battery, so there is no charge to set."

Orders: TypeAlias = dict[str, Any]  # new values for some fields of `Overrides`

FIELDS: dict[Liftable, tuple[str, ...]] = {
    "pit_lap": ("pit_lap",),
    "charge": ("charge_to_soe", "charge_s"),
    "reserve": ("reserve_kwh",),
    "caution_end": ("caution_end_s",),
    "driver": ("next_driver",),
}


@dataclass(frozen=True)
class Pricing:
    """The job of finding what a command costs, and whether any plan keeps to it."""

    is_what_if: ClassVar[bool] = False

    question: Question
    command: commands.Ordering
    moment: Moment

    def run(self) -> Verdict:
        """Accept the command at its price, or refuse it with the reason."""
        try:
            orders, words = _ordered(self.question, self.command)
            overrides = replace(self.question.overrides, **orders)
            is_pin = isinstance(self.command, commands.PinPitLap)
            cost = price(self.question, overrides, own_scip(self.question), of_pin=is_pin)
            if cost is None:
                raise RefusedError(why_not(self.question, overrides))
        except RefusedError as refusal:
            return Verdict(ack=Ack(id=self.command.id, accepted=False, reason=str(refusal)))
        worth = f"{'gaining' if cost.is_gain else 'costing'} {cost.in_words}"
        if isinstance(self.command, commands.SetCautionEnd):  # a fact, not a choice
            worth = f"{worth} against the usual length"
        ack = Ack(
            id=self.command.id,
            accepted=True,
            reason=f"{words}, {worth}.",
            loss_s=cost.loss_s,
            loss_laps=cost.loss_laps,
        )
        return Verdict(ack=ack, orders=orders, moment=self.moment)


def lifted(overrides: Overrides, *actions: Liftable) -> Overrides:
    """The overrides without those that these actions set."""
    gone: Orders = {name: None for action in actions for name in FIELDS[action]}
    return replace(overrides, **gone)


def lapsed(overrides: Overrides, before: Moment, now: Moment) -> Overrides:
    """What is left of the overrides: each ends with the race, stop or flag that it was for."""
    if now.race_number != before.race_number:
        return Overrides()
    counted = (
        None not in (before.stops_done, now.stops_done) and now.stops_done != before.stops_done
    )
    unseen_stop = counted and not now.in_pit and not before.in_pit
    came_in = unseen_stop or (now.in_pit and not before.in_pit)
    left = unseen_stop or (before.in_pit and not now.in_pit)
    if overrides.pit_lap is not None and (came_in or now.laps >= overrides.pit_lap):
        overrides = lifted(overrides, "pit_lap")
    if left:
        overrides = lifted(overrides, "charge", "driver")
    if now.flag != before.flag:
        overrides = lifted(overrides, "caution_end")
    return overrides


def shown_in(advice: Advice, own: Overrides) -> Overrides:
    """The overrides that another daemon's advice lists. It shows a charge that was fixed by its
    length as a state of energy, so a length in `own` is kept."""
    orders: Orders = {FIELDS[each.action][0]: each.value for each in advice.overrides}
    assumed = {each.action: each.value for each in advice.assumptions}
    orders["next_driver"] = assumed.get("driver")
    if "pit_lap" in orders:
        orders["pit_lap"] = round(orders["pit_lap"])
    if "charge_to_soe" in orders and own.charge_s is not None:
        orders |= {"charge_to_soe": None, "charge_s": own.charge_s}
    return Overrides(**orders)


def pinned_lap(question: Question, lap: int) -> Orders:
    """The order to stop on this lap. Raises RefusedError if it is past."""
    if lap <= question.laps:
        raise RefusedError(f"Lap {lap} is already past.")
    return {"pit_lap": lap}


def why_charge_is_no_choice(settings: Settings) -> str | None:
    """What in the rules settles each stop's charge. None if the engineer may set it."""
    if settings.charger.swap_s is not None:
        return SWAPS
    if settings.pit.fixed_kwh is not None:
        return "The rules fix the energy of each boost."
    if 0 in (settings.pit.max_kwh, settings.pit.max_stops):
        return "The rules allow no charging in this race."
    return None


def fixed_target(question: Question, soe: float) -> Orders:
    """The order to charge to this. Raises RefusedError if the battery may not hold it."""
    _require_choice_of_charge(question)
    battery = question.settings.battery
    if not battery.soe_min < soe <= battery.soe_max:
        raise RefusedError(
            f"A charge must end between {battery.soe_min:.0%} and {battery.soe_max:.0%}."
        )
    return {"charge_to_soe": soe, "charge_s": None}


def driver_called(settings: Settings, name: str) -> str:
    """The name as the config spells it. Raises RefusedError if it has no such driver."""
    names = {name_key(each.name): each.name for each in settings.drivers}
    if not names:
        raise RefusedError("The config lists no [[drivers]].")
    if name_key(name) not in names:
        raise RefusedError(f"The drivers are {', '.join(names.values())}.")
    return names[name_key(name)]


def _ordered(question: Question, command: commands.Ordering) -> tuple[Orders, str]:
    """What the command sets, and that in words."""
    state, battery = question.state, question.settings.battery
    match command:
        case commands.PinPitLap(lap=lap):
            return pinned_lap(question, lap), f"The next stop is pinned to lap {lap}"
        case commands.FixCharge():
            return _fixed_charge(question, command)
        case commands.NameDriver():
            name = driver_called(question.settings, command.next or "")
            _require_stop(question)
            return {"next_driver": name}, f"{name} drives next"
        case commands.SetReserve(kwh=kwh):
            most_kwh, lap_kwh = battery.usable_kwh / 2, question.cone_map.max_kwh_per_lap
            if kwh > most_kwh:
                raise RefusedError(
                    f"The reserve may be {energy(most_kwh, lap_kwh)} at most: half the battery."
                )
            return {"reserve_kwh": kwh}, f"The reserve is {energy(kwh, lap_kwh)}"
        case commands.SetCautionEnd(race_time_s=end_s):
            if state.flag not in (*SLOW_FLAGS, "red"):
                raise RefusedError("No caution is out.")
            if end_s <= state.race_time_s:
                raise RefusedError(
                    f"That is already past: the race clock is at {clock(state.race_time_s)}."
                )
            words = f"Green is expected in {duration(end_s - state.race_time_s)}"
            return {"caution_end_s": end_s}, words


def _require_choice_of_charge(question: Question) -> None:
    if why := why_charge_is_no_choice(question.settings):
        raise RefusedError(why)


def _require_stop(question: Question) -> None:
    unplanned = question.standing is None or question.standing.pit_lap is None
    if unplanned and not question.state.pit and question.overrides.pit_lap is None:
        raise RefusedError("No stop is planned: pin a pit lap first.")


def _fixed_charge(question: Question, command: commands.FixCharge) -> tuple[Orders, str]:
    _require_choice_of_charge(question)
    _require_stop(question)
    state = question.state
    soe, charge_s = command.to_soe, command.charge_s
    if charge_s is not None and state.pit:  # in the box, a length counts from now
        soe = question.soe_after(state.soe, charge_s)
    if soe is None:
        orders = {"charge_to_soe": None, "charge_s": charge_s}
        return orders, f"The next charge is fixed at {duration(charge_s or 0)}"
    return fixed_target(question, soe), f"The next charge is fixed at {soe:.0%}"
