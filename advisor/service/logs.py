"""Logs go to standard error: for people on a terminal, and as JSON lines anywhere else."""

import logging
import sys
import threading

import structlog
from structlog.stdlib import ProcessorFormatter
from structlog.typing import Processor


def configure_logs(level: int = logging.INFO) -> None:
    """Ours and the libraries' share one handler, whose lock keeps the lines of threads apart."""
    handler = logging.StreamHandler()
    handler.setFormatter(ProcessorFormatter(processors=_processors()))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.raiseExceptions = False  # a full disk or a closed pipe is no reason to stop advising
    threading.excepthook = _thread_failed

    ours = logging.getLogger("advisor")
    ours.setLevel(level)
    structlog.configure(
        processors=[ProcessorFormatter.wrap_for_formatter],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: ours,
    )


def _processors() -> list[Processor]:
    # Both renderers quote values, so text from telemetry cannot steer a terminal or forge a line.
    rendering: list[Processor] = [
        structlog.processors.format_exc_info,
        structlog.processors.JSONRenderer(),
    ]
    if sys.stderr.isatty():
        plain = structlog.dev.plain_traceback  # the rich one would show locals, secrets included
        rendering = [structlog.dev.ConsoleRenderer(repr_native_str=True, exception_formatter=plain)]
    return [
        ProcessorFormatter.remove_processors_meta,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        *rendering,
    ]


def _thread_failed(failure: threading.ExceptHookArgs) -> None:
    structlog.get_logger().error("a thread failed", exc_info=failure.exc_value)
