"""Reads what other daemons put on the advice and status topics, for the election.

The election is timed on `time.monotonic`, like the link. A spare that wakes from sleep has not been
listening, so that time is no silence of the speaker's.
"""

import time
from datetime import datetime

from advisor.advice.output.message import Advice
from advisor.service.spare.election import Election
from advisor.service.spare.names import same_home
from advisor.telemetry.wire import Rejected, unpack

MAX_SEQ = 2**53  # the last whole number that every JSON reader holds exactly


def hear_status(election: Election, payload: bytes, retained: bool) -> bool:
    """Take a status. Returns whether it has replaced this daemon's own at the broker."""
    try:
        status = unpack(payload)
    except Rejected:
        return False
    if not isinstance(status, dict) or "state" not in status:  # a later release's will do
        return False
    name = str(status.get("instance") or "")
    if status["state"] == "offline":
        # A retained one may be the will that a broker kept as it stopped, of a healthy speaker.
        if not retained:
            election.hear_offline(name)
        return True
    # Only one daemon can be alive in a state folder, so a word left from this one's is history.
    if not name or name == election.name or (retained and same_home(name, election.name)):
        return False
    election.hear_online(name, time.monotonic(), _wall_s(status.get("issued_at")))
    return True


def _wall_s(issued_at: object) -> float | None:
    try:
        return datetime.fromisoformat(str(issued_at)).timestamp()
    except ValueError:
        return None


def hear_advice(election: Election, payload: bytes, retained: bool) -> Advice | None:
    """Take an advice, and give it back unless this very process sent it."""
    try:
        advice = Advice.model_validate(unpack(payload))
    except (Rejected, ValueError):
        return None
    if advice.instance == election.name or advice.seq >= MAX_SEQ:
        return None
    if advice.instance and not retained:
        election.hear_online(advice.instance, time.monotonic())
    return advice
