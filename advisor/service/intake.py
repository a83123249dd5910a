"""From the car's messages and the circuit's timing to readings for the core.

Each field has one owner. Those that the timing board owns are not taken from MQTT, even while the
timing feed is down: two lap counts that differ would undo each other.
"""

from collections.abc import Callable, Iterator

from advisor.advice.output.message import Advice
from advisor.notices import Notice
from advisor.notices.inputs import ENERGY_ASSUMED
from advisor.service.faults import Faults
from advisor.service.journal.race import JournalledRace
from advisor.service.timing import TimingFeed
from advisor.settings import Settings
from advisor.telemetry.decoder import Decoded, Decoder
from advisor.telemetry.meters import KWH_PER_JOULE
from advisor.telemetry.reading import Reading
from advisor.telemetry.thinning import Thinner
from advisor.telemetry.totals import Progress


class Intake:
    """Reads every input, and counts what was left out."""

    def __init__(self, settings: Settings) -> None:
        self.received = 0
        self.faults = Faults()
        self._race_number: int | None = None
        self.thinner = Thinner(settings)
        self.timing = TimingFeed(settings.timing) if settings.timing else None
        self._decoder = Decoder(settings, settings.mqtt.prefix)
        self.topics = self._decoder.topics
        self.adds_up = self._decoder.totals.is_needed
        # A wildcard can bring these back, and our own clock must not pass for the car's.
        self._echoes = {settings.mqtt.topic(name) for name in ("status", "ack", "dash", "field")}

    def carry_on(self, race: JournalledRace) -> None:
        """Add up laps, lap timers and energy from where a resumed race stood. The tracker makes
        its corrections to what is added up, so they are left out here."""
        state, record, heard_s = race.core.state, race.core.record, race.last_input_s
        if state is None or record is None or heard_s is None:
            return
        line_s = state.race_time_s if state.line_s is None else state.line_s
        progress = Progress(
            race_time_s=state.race_time_s - record.logger_behind_s,
            line_s=line_s - record.logger_behind_s,
            laps=state.laps - record.corrections.laps,
            soe=state.soe - record.corrections.soe,
            heard_s=heard_s,
            watts=_planned_watts(race.core.standing),
        )
        self._decoder.totals.resume(progress)

    def see_race(self, race_number: int) -> None:
        """Count the rejected input of each race apart."""
        if self._race_number not in (None, race_number):
            self.faults.clear()
        self._race_number = race_number

    def take(self, topic: str, payload: bytes, now_s: float, retained: bool) -> Reading | None:
        """The reading in an MQTT message, if it has one for the core."""
        if topic in self._echoes:
            return None
        self.received += 1
        if self.timing:
            self._decoder.disowned = self.timing.board.owned
        decoded = self._decoder.decode(topic, payload, now_s, retained)
        return self._admit(decoded, now_s, retained)

    async def follow_timing(
        self, clock: Callable[[], float], observe: Callable[[Reading, float], None]
    ) -> None:
        """Give `observe` each reading of the timing feed and its time, if there is such a feed."""

        def take(decoded: Decoded) -> None:
            now_s = clock()
            if reading := self._admit(decoded, now_s):
                if reading.laps is not None:
                    self._decoder.totals.hear_timing(reading.laps)
                observe(reading, now_s)

        if self.timing:
            await self.timing.follow(take)

    def notices(self) -> Iterator[Notice]:
        """Present trouble with the inputs."""
        if self.timing:
            yield from self.timing.notices()
        if (totals := self._decoder.totals).is_assumed:
            yield ENERGY_ASSUMED(soe=totals.start_soe)
        yield from self.faults.recent()

    def _admit(self, decoded: Decoded, now_s: float, retained: bool = False) -> Reading | None:
        for fault in decoded.faults:
            self.faults.note(fault.code, fault.text)
        if decoded.reading and (retained or self.thinner.admit(decoded.reading, now_s)):
            return decoded.reading
        return None


def _planned_watts(plan: Advice | None) -> float:
    if plan is None or plan.basis.in_pit or not (plan.target_kwh and plan.target_lap_s):
        return 0.0
    return plan.target_kwh / KWH_PER_JOULE / plan.target_lap_s
