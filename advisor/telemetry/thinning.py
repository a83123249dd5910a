"""Under a flood, pass fewer readings of the fast signals, and every change of the others."""

from collections.abc import Callable, Iterable, Iterator
from math import inf

from advisor.settings import Settings
from advisor.telemetry.reading import Reading, Values

BURST_S = 5  # of `max_rate_hz` may come at once, as after a radio drop-out
LONGEST_WAIT_S = 0.1  # so that one signal's flood cannot crowd out another
CLOCK_STEP_S = 1  # so that a race replayed at speed keeps its detail
LOG_HZ = 10  # rows of a log that are kept each second
REPLAY_HZ = 2  # enough for the calls, whose times are set by the changes, which are all kept

_CLOCKS = frozenset(["race_time_s", "remaining_s"])
_FAST = _CLOCKS | {"soe", "lap_fraction", "battery_c"}
_WITHOUT_FAST = dict.fromkeys(_FAST)


class Thinner:
    """Holds a live feed to `telemetry.max_rate_hz`."""

    def __init__(self, settings: Settings) -> None:
        self.thinned = 0
        self._rate_hz = settings.telemetry.max_rate_hz
        self._busy_until_s = -inf  # when the readings passed so far are paid for, at that rate
        self._passed: dict[str, tuple[object, float]] = {}  # each field's last value, and when

    def admit(self, reading: Reading, now_s: float) -> bool:
        """Whether to pass the reading on. `thinned` counts those that were not."""
        carried = reading.carried()
        flooded = self._busy_until_s - now_s > BURST_S
        if flooded and not any(self._is_news(*field, now_s) for field in carried.items()):
            self.thinned += 1
            return False
        paid_s = max(self._busy_until_s, now_s) + 1 / self._rate_hz
        self._busy_until_s = min(paid_s, now_s + BURST_S + 1 / self._rate_hz)
        for name, value in carried.items():
            self._passed[name] = (value, now_s)
        return True

    def _is_news(self, name: str, value: object, now_s: float) -> bool:
        last, passed_s = self._passed.get(name, (None, -inf))
        if abs(now_s - passed_s) >= LONGEST_WAIT_S:
            return True
        if name in _CLOCKS and isinstance(value, int | float) and isinstance(last, int | float):
            return abs(value - last) >= CLOCK_STEP_S
        return name not in _FAST and value != last


def thin_log(rows: Iterable[Values], rate_hz: int, say: Callable[[str], None]) -> Iterator[Values]:
    """A fast log at `rate_hz`, with the rows on both sides of each change, and the last.

    Following a race costs far more a row than reading it, and gains nothing from more.
    """
    step_s = 0.99 / rate_hz  # with room for rounding
    passed_s, last_state, held, skipped = -inf, None, None, 0
    for values in rows:
        time_s = values.get("race_time_s")
        state = values | _WITHOUT_FAST, values.keys()
        if time_s is not None and state == last_state and 0 < time_s - passed_s < step_s:
            held, skipped = values, skipped + 1
            continue
        if held and state != last_state:
            skipped -= 1
            yield held
        passed_s, last_state, held = -inf if time_s is None else time_s, state, None
        yield values
    if held:
        skipped -= 1
        yield held
    if skipped:
        say(f"Kept {rate_hz} rows a second and every change: {skipped:,} rows were passed over.")
