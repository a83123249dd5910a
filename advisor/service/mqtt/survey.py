"""What can be found out about a broker without publishing anything."""

from collections.abc import Sequence

import aiomqtt

from advisor.errors import InputError
from advisor.notices.daemon import ADVICE_BLOCKED, NO_RETAIN, SUBSCRIPTION_REFUSED
from advisor.service.mqtt.client import Client, Connector, handing_to
from advisor.service.status import Status
from advisor.telemetry.wire import Rejected, unpack


async def survey(connector: Connector, telemetry_topics: Sequence[str]) -> str:
    """Log in and subscribe as the daemon would, and say in a few words what was found.

    Raises InputError for whatever would hinder the daemon.
    """
    topic = connector.mqtt.topic
    daemon: Status | None = None

    def hear(message: aiomqtt.Message) -> None:
        nonlocal daemon
        if message.topic.value == topic("status"):
            daemon = _online(message.payload)

    async with connector.once(queue_type=handing_to(hear)) as client:
        refused = await client.listen([topic("advice"), topic("command"), *telemetry_topics])
        if refused:
            raise InputError(SUBSCRIPTION_REFUSED(topics=", ".join(refused)).text)
        reads_status = await _reads_status(client, connector)
    if await connector.refuses_retain():
        raise InputError(f"{NO_RETAIN().text} {NO_RETAIN.remedy}.")
    if not reads_status:
        return f"{topic('status')} may not be read, so a spare would take over late"
    if daemon is None:
        return "an ACL can drop advice in silence: the daemon warns if its own does not come back"
    for warning in daemon.warnings:
        if warning.code in (ADVICE_BLOCKED.code, NO_RETAIN.code):
            raise InputError(f"the running daemon reports: {warning.text!r}")
    return "a daemon is online, so another would stand by"


async def _reads_status(client: Client, connector: Connector) -> bool:
    topic = connector.mqtt.topic
    try:
        refused = await client.listen([topic("status")])
        await client.listen([topic("advice")])  # by its answer, a retained status has come
    except aiomqtt.MqttError:
        return False  # some brokers refuse by hanging up
    return not refused


def _online(payload: bytes) -> Status | None:
    try:
        status = Status.model_validate(unpack(payload))
    except (Rejected, ValueError):
        return None
    return None if status.state == "offline" else status
