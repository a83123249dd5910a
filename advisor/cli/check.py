"""`advisor check`."""

from advisor.cli.options import Assignments, ConfigFile, load_race


def check(config: ConfigFile = None, assignments: Assignments = None) -> None:
    """Validate the config and the map, and try the broker. It is safe during a race."""
    import asyncio

    from advisor.service.journal.folder import check_writable, state_path
    from advisor.service.mqtt.client import Connector
    from advisor.service.web.guard import Guard

    settings, cone_map = load_race(config, assignments)
    connector = Connector(settings.mqtt)
    if settings.web.enabled:
        Guard.from_settings(settings.web)
    race = settings.race
    length = f"{race.laps} laps" if race.finish == "distance" else f"{race.duration_s / 3600:g} h"
    _passed("config", f"{length}, finish {race.finish}, {settings.battery.usable_kwh:g} kWh usable")
    _passed(
        "map",
        f"{settings.map}, {cone_map.min_kwh_per_lap:.2f} to {cone_map.max_kwh_per_lap:.2f} kWh "
        f"a lap, up to {cone_map.max_laps} laps a stint",
    )
    check_writable(state_path(settings))
    _passed("state", str(state_path(settings)))
    asyncio.run(connector.probe())
    _passed("broker", f"{settings.mqtt.address}, topics under {settings.mqtt.prefix}")


def _passed(part: str, detail: str) -> None:
    print(f"{part:<7} ok: {detail}", flush=True)
