"""Advice as lines of text, for `replay` and `demo`."""

from typing import TYPE_CHECKING

from advisor.cli.output.text import printable
from advisor.words import clock, count, duration

if TYPE_CHECKING:
    from advisor.advice.output.message import Advice


class Lines:
    """One line for each advice. A warning is spelt out where it first appears."""

    def __init__(self) -> None:
        self._warned: set[str] = set()

    def of(self, advice: "Advice") -> str:
        """The next line."""
        basis = advice.basis
        fresh = [w.text for w in advice.warnings if w.code not in self._warned]
        self._warned = {w.code for w in advice.warnings} - {"replay_differs"}
        return printable(
            f"{clock(basis.race_time_s):>8}  {count(basis.laps, 'lap'):>8}  {basis.soe:>4.0%}  "
            f"{_heat(advice)}{basis.flag:<6} {_call(advice):<35}  {advice.reason}"
            + "".join(f"  Warning: {text}" for text in fresh)
        )


def _heat(advice: "Advice") -> str:
    if advice.battery_max_c is None or advice.basis.battery_c is None:
        return ""
    return f"{advice.basis.battery_c:3.0f} °C  "


def _call(advice: "Advice") -> str:
    match advice.call:
        case "stay_out" if advice.pit_lap is not None:
            return f"STAY OUT, box on lap {advice.pit_lap}"
        case "box":
            return ", ".join(["BOX", *next_stop(advice)])
        case "charge":
            return _in_the_box(advice)
        case "to_flag":
            return "TO THE FLAG"
        case "none":
            return "NO CALL"
    return advice.call.replace("_", " ").upper()


def next_stop(advice: "Advice") -> list[str]:
    """What is done at the coming stop: to the battery, and to the driver."""
    parts = []
    if advice.stop_kind == "swap":
        parts.append("swap")
    elif advice.charge_s:
        parts.append(f"{advice.stop_kind} {duration(advice.charge_s)}")
    elif advice.charge_s is not None:
        parts.append("no charge")
    if advice.next_driver is not None:
        stays = advice.next_driver == advice.basis.driver
        parts.append(f"{advice.next_driver} {'stays' if stays else 'gets'} in")
    return parts


def _in_the_box(advice: "Advice") -> str:
    if advice.stop_kind == "swap":
        words = "SWAP"
    elif advice.charge_s and advice.charge_to_soe is not None:
        words = f"{advice.stop_kind.upper()} to {advice.charge_to_soe:.0%}"
    else:
        words = "HOLD"
    if advice.release_in_s is not None:
        words += f", go in {duration(advice.release_in_s)}"
    return words
