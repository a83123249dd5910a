"""Warnings about the daemon."""

from advisor.notices import Kind

BROKER = Kind(
    code="broker",
    text="There is {fault}.",
    meaning="The daemon has no connection to the broker, and keeps trying",
    remedy="Follow the text, which names the cause",
)
SUBSCRIPTION_REFUSED = Kind(
    code="subscription_refused",
    text="The broker refused the subscription to {topics}: allow it in the broker's ACL.",
    meaning="Telemetry or commands on that topic cannot reach the daemon",
    remedy="Let the daemon's user read the topic, and restart the daemon",
)
ADVICE_BLOCKED = Kind(
    code="advice_blocked",
    text="Advice sent to {topic} does not come back from the broker, so others may not get it: "
    "let this user read and write that topic.",
    meaning="The broker drops the daemon's advice, or does not let the daemon read it",
    remedy="Take the call from the daemon's own page, and mend the broker's ACL",
)
NO_RETAIN = Kind(
    code="no_retain",
    text="The broker keeps no retained messages, so a screen that connects sees no call until "
    "the next one.",
    meaning="The broker refuses or forgets retained messages",
    remedy="Turn them on: `retain_available true` in Mosquitto",
)
STATUS_UNREAD = Kind(
    code="status_unread",
    text="The status sent to {topic} does not come back from the broker, so this daemon cannot "
    "tell if another is making the calls: let this user read and write that topic.",
    meaning="The broker does not let the daemon read `status`",
    remedy="Run only one daemon until the broker's ACL is mended",
)
SPARE_BEHIND = Kind(
    code="spare_behind",
    text="This spare has had nothing on {topic}, so it may lack earlier stops, driving times and "
    "commands.",
    meaning="A spare has no checkpoint from the daemon that makes the calls",
    remedy="Run the same release on both, and let their user read and write `checkpoint`",
)
PAGE_UNAVAILABLE = Kind(
    code="page_unavailable",
    text="The page cannot be served ({why}), and is being tried again: check web.host and "
    "web.port.",
    meaning="The page's port is taken, or its address is not yet this machine's",
    remedy="Free the port or bring the network up. The page then starts by itself",
)
JOURNAL = Kind(
    code="journal",
    text="The journal is not being saved ({why}): a restart now would lose the race's state.",
    meaning="The disk is full, failing or slow. Advice goes on",
    remedy="Make room in the state folder, and do not restart until the warning has gone",
)
INTERNAL_ERROR = Kind(
    code="internal_error",
    text="The advisor had a fault of its own, which its log describes.",
    meaning="A fault in the advisor. If it touched the call, the call is withdrawn until the "
    "next event",
    remedy="Keep to the last planned stop. Report it, with the log and the journal",
)
