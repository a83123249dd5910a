"""What can be found out about a broker without publishing anything."""

import asyncio
from collections.abc import Sequence

import aiomqtt

from advisor.advice.output.message import Advice
from advisor.errors import InputError
from advisor.notices.daemon import ADVICE_BLOCKED, NO_RETAIN, SUBSCRIPTION_REFUSED
from advisor.service.mqtt.client import Connector, handing_to
from advisor.service.status import Status
from advisor.telemetry.wire import Rejected, unpack

LISTEN_S = 1.5  # a feed that is slower than this shows only in a daemon's status


async def survey(connector: Connector, telemetry_topics: Sequence[str]) -> str:
    """Log in and subscribe as the daemon would, and say in a few words what was found.

    Raises InputError for whatever would hinder the daemon.
    """
    mqtt = connector.mqtt
    heard: dict[str, bytes] = {}

    def hear(message: aiomqtt.Message) -> None:
        if message.topic.value in mqtt.peer_topics:
            heard[message.topic.value] = message.payload

    async with connector.once(queue_type=handing_to(hear)) as client:
        refused = await client.listen(mqtt.peer_topics)
        # By the answer to this request, all that is retained on those has come.
        refused += await client.listen([mqtt.topic("command"), *telemetry_topics])
    if await connector.refuses_retain():
        raise InputError(f"{NO_RETAIN().text} {NO_RETAIN.remedy}.")
    status, checkpoint, advice = mqtt.peer_topics
    daemon = _online(heard.get(status, b""))
    # An ACL file hides messages without refusing anything, and shows only in what is missing.
    if status in refused or (advice in heard and status not in heard):
        raise _unreadable(status)
    if checkpoint in refused or (daemon and checkpoint not in heard):
        raise _unreadable(checkpoint)
    if refused:
        raise InputError(SUBSCRIPTION_REFUSED(topics=", ".join(refused)).text)
    if daemon is None:
        return "an ACL can drop messages in silence: the daemon warns if its own do not come back"
    for warning in daemon.warnings:
        if warning.code in (ADVICE_BLOCKED.code, NO_RETAIN.code):
            raise InputError(f"the running daemon reports: {warning.text!r}")
    return "a daemon is online, so another would stand by"


async def require_no_live_feed(connector: Connector, telemetry_topics: Sequence[str]) -> None:
    """Raises InputError if a car is sending on this prefix, or a daemon is calling its race."""
    mqtt = connector.mqtt
    heard: dict[str, aiomqtt.Message] = {}

    def hear(message: aiomqtt.Message) -> None:
        heard[message.topic.value] = message

    async with connector.once(queue_type=handing_to(hear)) as client:
        await client.listen([mqtt.topic("status"), mqtt.topic("advice"), *telemetry_topics])
        await asyncio.sleep(LISTEN_S)
    status, advice = heard.pop(mqtt.topic("status"), None), heard.pop(mqtt.topic("advice"), None)
    daemon = _online(status.payload) if status else None
    is_racing = daemon and daemon.state == "online" and not (advice and _is_final(advice.payload))
    if is_racing or any(not message.retain for message in heard.values()):
        raise InputError(
            f"a feed is live on {mqtt.prefix}, and this log would replace its race; use another "
            "mqtt.prefix, or stop that feed and send new_race"
        )


def _is_final(payload: bytes) -> bool:
    try:
        return Advice.model_validate(unpack(payload)).call == "finished"
    except (Rejected, ValueError):
        return False


def _unreadable(topic: str) -> InputError:
    return InputError(
        f"nothing comes through on {topic}, which a spare needs; add the line "
        f"`topic readwrite {topic}` for the daemon's user in the broker's ACL, and restart the "
        "daemon"
    )


def _online(payload: bytes) -> Status | None:
    try:
        status = Status.model_validate(unpack(payload))
    except (Rejected, ValueError):
        return None
    return None if status.state == "offline" else status
