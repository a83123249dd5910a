"""Advice as lines of text, for `replay` and `demo`."""

from typing import TYPE_CHECKING

from advisor.cli.output.text import clock, printable

if TYPE_CHECKING:
    from advisor.advice.output.message import Advice


class Lines:
    """One line for each advice. A warning is spelt out where it first appears."""

    def __init__(self) -> None:
        self._warned: set[str] = set()

    def of(self, advice: "Advice") -> str:
        basis = advice.basis
        fresh = [w.text for w in advice.warnings if w.code not in self._warned]
        self._warned = {w.code for w in advice.warnings} - {"replay_differs"}
        return printable(
            f"{clock(basis.race_time_s):>8}  {basis.laps:>3} laps  {basis.soe:>4.0%}  "
            f"{basis.flag:<6} {_call(advice):<28} {advice.reason}"
            + "".join(f"  Warning: {text}" for text in fresh)
        )


def _call(advice: "Advice") -> str:
    match advice.call:
        case "stay_out" if advice.pit_lap is not None:
            return f"STAY OUT, box on lap {advice.pit_lap}"
        case "box" if advice.charge_s is not None:
            return f"BOX, charge {advice.charge_s:.0f} s"
        case "charge" if advice.charge_to_soe is not None and advice.release_in_s is not None:
            return f"CHARGE to {advice.charge_to_soe:.0%}, go in {advice.release_in_s:.0f} s"
        case "to_flag":
            return "TO THE FLAG"
        case "none":
            return "NO CALL"
    return advice.call.replace("_", " ").upper()
