"""`advisor run`."""

from advisor.cli.options import Assignments, ConfigFile, in_use, load_race


def run(config: ConfigFile = None, assignments: Assignments = None) -> None:
    """Advise a race, live over MQTT."""
    import gc

    import structlog

    from advisor.service.daemon import Daemon
    from advisor.service.journal.folder import hold, state_path
    from advisor.service.logs import configure_logs
    from advisor.service.process import run_until_signal

    settings, cone_map = load_race(config, assignments)
    configure_logs()
    with hold(state_path(settings)) as folder:
        structlog.get_logger().info(in_use(config, settings))
        daemon = Daemon(settings, cone_map, folder)
        gc.freeze()  # else a full collection walks every imported module, and delays a call
        run_until_signal(daemon.run)
