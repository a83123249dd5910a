"""The RMonitor feed of a made-up race, with pit loops."""

from collections import deque
from collections.abc import Iterator, Sequence

from advisor.simulation.rivals import WAY_IN_S, Build, LineCrossing
from advisor.telemetry.reading import Flag

_FLAG_WORDS: dict[Flag, str] = {"green": "Green", "red": "Red", "chequered": "Finish"}


class MadeUpFeed:
    """Writes the records of the rivals' race as its clock runs, and of our car as it is told."""

    def __init__(self, builds: Sequence[Build], crossings: Sequence[LineCrossing]) -> None:
        self._builds = builds
        self._through: dict[int, int] = {}  # how many cars have completed each lap
        loops = [
            (each.time_s + after_s, each.number, inside)
            for each in crossings
            if each.stop_s
            for after_s, inside in ((-WAY_IN_S, True), (each.stop_s, False))
        ]
        due = [*loops, *((each.time_s, each.number, each.laps) for each in crossings)]
        self._due = deque(sorted(due))

    def entries(self, ours: str) -> Iterator[str]:
        """The session and its entry list. Our car is in the first class."""
        yield '$B,1,"Race"'
        for index, build in enumerate(self._builds, start=1):
            yield f'$C,{index},"{build.class_name}"'
            for number in [*build.numbers, ours] if index == 1 else build.numbers:
                yield f'$A,"{number}","{number}",0,"","","",{index}'

    def until(self, time_s: float, left_s: float, flag: Flag) -> Iterator[str]:
        """The rivals' records up to this time, each after a heartbeat, and then one more."""
        while self._due and self._due[0][0] <= time_s:
            at_s, number, what = self._due.popleft()
            yield _heartbeat(at_s, left_s + time_s - at_s, flag)
            yield (
                loop(number, what) if isinstance(what, bool) else self.crossing(number, what, at_s)
            )
        yield _heartbeat(time_s, left_s, flag)

    def crossing(self, number: str, laps: int, time_s: float) -> str:
        """The record of a car that completes a lap."""
        place = self._through[laps] = self._through.get(laps, 0) + 1
        return f'$G,{place},"{number}",{laps},"{_clock(time_s)}"'


def loop(number: str, inside: bool) -> str:
    """The record of a car that enters or leaves the pit lane."""
    return f'$L,"{number}","P","{"PIP" if inside else "POP"}","",""'


def _heartbeat(time_s: float, left_s: float, flag: Flag) -> str:
    word = _FLAG_WORDS.get(flag, "Yellow")
    return f'$F,9999,"{_clock(max(left_s, 0))}","00:00:00","{_clock(time_s)}","{word}"'


def _clock(time_s: float) -> str:
    minutes, millis = divmod(round(1000 * time_s), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{millis / 1000:06.3f}"
