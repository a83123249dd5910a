"""The clock for intervals. Setting the machine's time does not move it."""

import sys
import time


def uptime_s() -> float:
    """Seconds from some fixed moment, counting the time that a laptop spends asleep."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.monotonic()


class SteadyClock:
    """It reads `origin_s` when it is made. That is the wall clock, unless a journal says better."""

    def __init__(self) -> None:
        self.origin_s = time.time()
        self._origin_uptime_s = uptime_s()

    def now_s(self) -> float:
        """The time, which never steps."""
        return self.origin_s + uptime_s() - self._origin_uptime_s
