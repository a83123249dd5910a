"""`advisor check`."""

import os
from typing import TYPE_CHECKING

from advisor.cli.options import Assignments, ConfigFile, in_use, load_race

if TYPE_CHECKING:
    from advisor.settings import Settings


def check(config: ConfigFile = None, assignments: Assignments = None) -> None:
    """Validate the config and the map, and try the feeds. It is safe during a race."""
    from advisor.service.intake import Intake
    from advisor.service.journal.folder import check_writable, state_path
    from advisor.service.mqtt.client import Connector
    from advisor.service.mqtt.survey import survey
    from advisor.service.process import run_loop
    from advisor.service.web.guard import Guard

    settings, cone_map = load_race(config, assignments)
    mqtt, race = settings.mqtt, settings.race
    connector, intake = Connector(mqtt), Intake(settings)
    if settings.web.enabled:
        Guard.from_settings(settings.web)
    length = f"{race.laps} laps" if race.finish == "distance" else f"{race.duration_s / 3600:g} h"
    rules = f"{length}, finish {race.finish}, {settings.battery.usable_kwh:g} kWh usable"
    _passed("config", f"{rules}{_unseen_credentials(settings)}. {in_use(config, settings)}")
    _passed(
        "map",
        f"{settings.map}, {cone_map.min_kwh_per_lap:.2f} to {cone_map.max_kwh_per_lap:.2f} kWh "
        f"a lap, up to {cone_map.max_laps} laps a stint",
    )
    check_writable(state_path(settings))
    _passed("state", f"{state_path(settings)}{_unseen_state_folder(settings)}")
    found = run_loop(survey(connector, intake.topics))
    _passed("broker", f"{mqtt.address}, topics under {mqtt.prefix} ({found})")
    if intake.timing:
        _passed("timing", run_loop(intake.timing.survey()))


def _passed(part: str, detail: str) -> None:
    print(f"{part:<7} ok: {detail}", flush=True)


def _unseen_credentials(settings: "Settings") -> str:
    mqtt, web = settings.mqtt, settings.web
    could_be_the_units = (
        mqtt.username is not None and not mqtt.password_file,
        mqtt.cert_file and not mqtt.key_file,
        web.enabled and web.host != "127.0.0.1" and not web.token_file,
    )
    if os.environ.get("CREDENTIALS_DIRECTORY") or not any(could_be_the_units):
        return ""
    return " (a systemd unit's credentials are not seen from a shell: set $CREDENTIALS_DIRECTORY)"


def _unseen_state_folder(settings: "Settings") -> str:
    if settings.state.dir or os.environ.get("STATE_DIRECTORY"):
        return ""
    return " (this user's; a systemd unit has its own: set $STATE_DIRECTORY to check that one)"
