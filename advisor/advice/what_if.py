"""Another plan, worked out beside the standing one. It changes nothing."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

from advisor.advice import orders
from advisor.advice.answer import solve
from advisor.advice.commands import Ack, RefusedError, Verdict, WhatIf, WhatIfAck
from advisor.advice.costs import Price, own_scip, price, price_of
from advisor.advice.decision import Decision
from advisor.advice.output.message import Advice
from advisor.advice.question import Question
from advisor.advice.validation import check_config
from advisor.errors import InputError
from advisor.files.documents import validate
from advisor.learning.configured import pack_of
from advisor.notices.plan import OVERRIDE_IGNORED
from advisor.race.record import FlagPeriod
from advisor.race.state import Change
from advisor.rules.most_stops import why_not_so_many_stops
from advisor.settings import Settings
from advisor.settings.load import assign
from advisor.telemetry.reading import Flag
from advisor.words import count

if TYPE_CHECKING:
    from advisor.planner.scip.solver import Scip

# None of these holds a path, a host or a secret.
SECTIONS = ("race", "battery", "charger", "pit", "tyres", "driving", "thermal", "cautions")
KEY = re.compile(rf"(?:{'|'.join(SECTIONS)})(?:\.[a-z0-9_]{{1,40}}){{1,2}}")
LONGEST_VALUE = 10_000  # characters; the longest curve that a config may hold fits


@dataclass(frozen=True)
class Exploring:
    """The job of answering a what-if."""

    is_what_if: ClassVar[bool] = True

    question: Question
    command: WhatIf

    def run(self) -> Verdict:
        """Plan the race both ways, or refuse with the reason."""
        try:
            return Verdict(ack=self._compare())
        except (RefusedError, InputError) as refusal:
            return Verdict(ack=Ack(id=self.command.id, accepted=False, reason=str(refusal)))

    def _compare(self) -> WhatIfAck:
        question = replace(self.question, commanded=True)
        supposed = _with_orders(_with_keys(question, dict(_flat(self.command.set))), self.command)
        supposed = _with_flag(supposed, self.command.flag)
        if why := why_not_so_many_stops(supposed):
            raise RefusedError(f"stops: {why}.")
        scip = own_scip(question)
        other, decision = solve(supposed, scip)
        if other.call in ("none", "finished") or other.total_laps is None:
            raise RefusedError(other.reason)
        if not _keeps_to(other, self.command):
            raise RefusedError(
                "No plan was found that keeps to that within the limits and the overrides."
            )
        present, cost = self._against_the_plan(question, supposed, decision, scip)
        loss_s, loss_laps = cost or (None, None)
        stops = f"{count(other.stops_left, 'stop')} left" if other.stops_left else "no stop left"
        known = {notice.code for notice in present.warnings}
        result = f"{count(other.total_laps, 'lap')}, with {stops}{_worth(cost)}."
        is_call = self.command.flag and self.command.lap is None
        sentences = [
            # Under another flag, the call that would be made comes first.
            f"{other.reason} The race then comes to {result}" if is_call else result,
            *(notice.text for notice in other.warnings if notice.code not in known),
        ]
        return WhatIfAck(
            id=self.command.id,
            accepted=True,
            reason=" ".join(sentences),
            loss_s=loss_s,
            loss_laps=loss_laps,
            total_laps=other.total_laps,
            pit_lap=other.pit_lap,
            stints=other.stints,
        )

    def _against_the_plan(
        self, question: Question, supposed: Question, decision: Decision | None, scip: "Scip"
    ) -> tuple[Advice, Price | None]:
        """The present advice, and the price of the supposed one. A lap alone costs what its bar
        says, and what a pin on it would."""
        command = self.command
        is_pin = not command.set and {command.to_soe, command.stops, command.flag} == {None}
        if is_pin and question.standing and question.state.pit:
            return question.standing, price(question, supposed.overrides, scip, of_pin=True)
        if is_pin and question.standing and decision:
            return question.standing, price_of(decision)
        present, planned = solve(question, scip)
        return present, price_of(decision, planned) if decision and planned else None


def _flat(keys: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    """Dotted keys, whether they were given so or as nested objects."""
    for name, value in keys.items():
        if isinstance(value, dict) and prefix.count(".") < 2:
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}".strip(), value


def _settings_with(settings: Settings, keys: dict[str, object]) -> Settings:
    """A null puts a key back to its default."""
    sections = {*SECTIONS, "drivers"}
    document = settings.model_dump(include=sections, exclude_none=True, exclude_unset=True)
    for key, value in sorted(keys.items()):  # so a curve comes before the power that scales it
        if not KEY.fullmatch(key):
            raise RefusedError(f"set takes keys of {', '.join(SECTIONS)}, such as pit.service_s.")
        text = json.dumps(value, default=str)
        if len(text) > LONGEST_VALUE:
            raise RefusedError(f"set: the value of {key} is too long.")
        assign(document, f"{key}={text}")
    changed = validate(Settings, _without_nulls(document), "set")
    return settings.model_copy(update={name: getattr(changed, name) for name in SECTIONS})


def _without_nulls(document: dict[str, Any]) -> dict[str, Any]:
    """TOML has no null, so `assign` leaves it as a word."""
    return {
        key: _without_nulls(value) if isinstance(value, dict) else value
        for key, value in document.items()
        if value != "null"
    }


def _with_keys(question: Question, keys: dict[str, object]) -> Question:
    """A key that is set outranks whatever was learnt, told or read in its place."""
    if not keys:
        return question
    settings = _settings_with(question.settings, keys)
    check_config(settings, question.cone_map)
    state, known, overrides = question.state, question.knowledge, question.overrides
    if keys.keys() & {"charger.curve", "charger.power_kw"}:
        known = replace(known, charger=1.0)
    if settings.thermal != question.settings.thermal:
        known = replace(known, pack=pack_of(settings, question.cone_map))
    if "battery.soe_max" in keys:
        known = replace(known, full_soe=None)
    if "battery.reserve_kwh" in keys:
        overrides = orders.lifted(overrides, "reserve")
    if "race.duration_s" in keys:
        state = replace(state, remaining_s=settings.race.duration_s - state.race_time_s)
    return replace(question, settings=settings, state=state, knowledge=known, overrides=overrides)


def _with_orders(question: Question, command: WhatIf) -> Question:
    given: orders.Orders = {}
    if command.lap is not None:
        given |= orders.pinned_lap(question, command.lap)
    if command.to_soe is not None:
        given |= orders.fixed_target(question, command.to_soe)
    overrides = replace(question.overrides, **given)
    return replace(question, overrides=overrides, forced_stops=command.stops)


def _with_flag(question: Question, flag: Flag | None) -> Question:
    """The flag comes out now, and the config's rules for it say whether the lane shuts."""
    state, now_s = question.state, question.state.race_time_s
    if flag is None or flag == state.flag:
        return question
    periods = [
        replace(each, end_s=now_s) if each.end_s is None else each for each in state.flag_periods
    ]
    if flag != "green":
        periods.append(FlagPeriod(flag, now_s))
    flagged = replace(
        state,
        flag=flag,
        flag_since_s=now_s,
        flag_is_new=True,
        flag_lap_kwh=0.0,
        flag_periods=tuple(periods),
        pit_open=True,
        sees_lane=False,
    )
    overrides = orders.lifted(question.overrides, "caution_end")
    changes = frozenset({Change.FLAG})
    return replace(question, state=flagged, overrides=overrides, changes=changes, commanded=False)


def _keeps_to(advice: Advice, command: WhatIf) -> bool:
    is_ignored = any(notice.code == OVERRIDE_IGNORED.code for notice in advice.warnings)
    return (
        command.lap in (None, advice.pit_lap)
        and command.stops in (None, advice.stops_left)
        and (command.to_soe is None or (advice.charge_to_soe is not None and not is_ignored))
    )


def _worth(cost: Price | None) -> str:
    if cost is None:
        return ""
    if cost.in_words == "0.0 s":
        return ": level with the plan"
    return f": {cost.in_words} {'ahead of' if cost.is_gain else 'behind'} the plan"
