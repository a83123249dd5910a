"""From a telemetry message to a reading for the core, with a count of what was left out."""

from advisor.service.faults import Faults
from advisor.settings import Settings
from advisor.telemetry.decoder import Decoder
from advisor.telemetry.reading import Reading
from advisor.telemetry.thinning import Thinner


class Intake:
    def __init__(self, settings: Settings) -> None:
        self.received = 0
        self.faults = Faults()
        self.thinner = Thinner(settings)
        self._decoder = Decoder(settings, settings.mqtt.prefix)
        self.topics = self._decoder.topics
        # A wildcard can bring these back, and our own clock must not pass for the car's.
        self._echoes = {settings.mqtt.topic("status"), settings.mqtt.topic("ack")}

    def take(self, topic: str, payload: bytes, now_s: float, retained: bool) -> Reading | None:
        if topic in self._echoes:
            return None
        self.received += 1
        decoded = self._decoder.decode(topic, payload, now_s)
        for fault in decoded.faults:
            self.faults.note(fault.code, fault.text)
        if decoded.reading and (retained or self.thinner.admit(decoded.reading, now_s)):
            return decoded.reading
        return None
