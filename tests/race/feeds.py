"""A scripted car whose truth is known, and a tracker that keeps what it said."""

from dataclasses import dataclass, field, replace

from advisor.race.state import Change, Expectation, LapDone
from advisor.race.tracker import Tracker
from advisor.settings import Settings
from advisor.telemetry.reading import Reading

LAP_S = 100.0
LAP_SOE = 0.06
CHARGE_SOE_PER_S = 0.002
EXPECT = Expectation(lap_s=LAP_S, lap_kwh=LAP_SOE * 40, charge_kw=CHARGE_SOE_PER_S * 40 * 3600)
BASIC = ("race_time_s", "laps", "soe")
LANE = (*BASIC, "in_pit")
CHARGER = (*BASIC, "charging")
FLAGGED = (*BASIC, "in_pit", "charging")
FULL = (*FLAGGED, "lap_fraction")


@dataclass
class Script:
    """Messages of every field, `step_s` apart. The car moves at one speed, in the lane too."""

    step_s: float = 1.0
    time_s: float = 0.0
    distance: float = 0.0
    soe: float = 1.0
    messages: list = field(default_factory=list)

    def __post_init__(self):
        self._say(in_pit=False, charging=False)

    def drive(self, seconds, in_pit=False):
        for _ in range(round(seconds / self.step_s)):
            self.distance = round(self.distance + self.step_s / LAP_S, 9)
            self.soe -= LAP_SOE * self.step_s / LAP_S
            self._tick(in_pit=in_pit, charging=False)
        return self

    def stand(self, seconds, charging=False):
        self.messages[-1] |= {"in_pit": True, "charging": charging}
        for _ in range(round(seconds / self.step_s)):
            self.soe += CHARGE_SOE_PER_S * self.step_s * charging
            self._tick(in_pit=True, charging=charging)
        self.messages[-1] |= {"charging": False}
        return self

    def stop(self, charge_s, box_s=0):
        """From the line, a whole lap that ends in a stop `box_s` past the line, and the next."""
        self.drive(LAP_S - 6).drive(6 + box_s, in_pit=True)
        self.stand(charge_s or 60, charging=charge_s > 0)
        return self.drive(6 - box_s, in_pit=True).drive(LAP_S - 6)

    def only(self, fields):
        return [{name: message[name] for name in fields} for message in self.messages]

    def _tick(self, **flags):
        self.time_s = round(self.time_s + self.step_s, 9)
        self._say(**flags)

    def _say(self, **flags):
        laps, fraction = divmod(self.distance, 1)
        place = {"laps": int(laps), "lap_fraction": round(fraction, 9)}
        self.messages.append({"race_time_s": self.time_s, "soe": self.soe, **place, **flags})


class Watch:
    """The wall clock follows the race clock at `speed`, and never goes back."""

    def __init__(self, speed=1.0, expect=EXPECT, **settings):
        self.tracker = Tracker(Settings.model_validate(settings))
        self.speed, self.expect = speed, expect
        self.now_s = 1e9
        self.events = []
        self.warned = set()
        self._time_s = None

    @property
    def state(self):
        return self.tracker.state(self.expect)

    @property
    def codes(self):
        return {notice.code for notice in self.state.notices}

    @property
    def laps_done(self):
        return self.of(LapDone)

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    def count(self, change: Change):
        return self.events.count(change)

    def send(self, after_s=None, retained=False, **fields):
        time_s = fields.get("race_time_s")
        if after_s is None and None not in (time_s, self._time_s):
            after_s = max(time_s - self._time_s, 0) / self.speed
        if time_s is not None and not retained:
            self._time_s = time_s
        self.now_s += after_s or 0.001
        events = self.tracker.update(Reading(**fields), self.now_s, self.expect, retained)
        self.events += events
        if self.state:
            self.warned |= self.codes
        return events

    def glitch(self, **fields):
        """A message whose time the wall clock does not follow."""
        time_s, events = self._time_s, self.send(after_s=0.01, **fields)
        self._time_s = time_s
        return events

    def play(self, messages):
        for message in messages:
            self.send(**message)
        return self

    def wait(self, seconds):
        self.now_s += seconds
        return self.tracker.tick(self.now_s)


def called(in_lap, stop_s, to_soe):
    return replace(EXPECT, box_called=True, pit_lap=in_lap, stop_s=stop_s, charge_to_soe=to_soe)


def lap(count, soe=None, late_s=0.0, **fields):
    """The message at the end of a lap, in a first stint driven as expected."""
    soe = 1 - count * LAP_SOE if soe is None else soe
    return {"race_time_s": count * LAP_S + late_s, "laps": count, "soe": soe, **fields}


def laps(count, **fields):
    return [lap(number, **fields) for number in range(count + 1)]
