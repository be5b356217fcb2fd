"""What goes to stderr: the daemon's log, a score's warnings, and the one line that explains a failure."""

import logging
import os
import sys
from collections.abc import Iterable

from jpd.core.errors import explain

SYSLOG_PRIORITY = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3, logging.CRITICAL: 2}


class JournalFormatter(logging.Formatter):
    """The journal stamps the time itself, and takes each line's priority from a prefix such as <4>."""

    def format(self, record: logging.LogRecord) -> str:
        priority = SYSLOG_PRIORITY.get(record.levelno, 6)
        return "\n".join(f"<{priority}>{line}" for line in super().format(record).splitlines())


class TerminalFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        return f"{self.formatTime(record, '%H:%M:%S')} {level}{super().format(record)}"


def configure_logging(verbose: bool = False) -> None:
    """Our own news, and only the warnings of libraries: their debug lines can hold a password."""
    handler = logging.StreamHandler()
    handler.setFormatter(JournalFormatter() if _stderr_is_journal() else TerminalFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for package in ("jpd", "jointpianist"):
        logging.getLogger(package).setLevel(logging.DEBUG if verbose else logging.INFO)


def complain(error: BaseException) -> None:
    priority = f"<{SYSLOG_PRIORITY[logging.ERROR]}>" if _stderr_is_journal() else ""
    print(f"{priority}jpd: {explain(error)}", file=sys.stderr)


def warn(file: object, warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"jpd: warning: {file}: {warning}", file=sys.stderr)


def _stderr_is_journal() -> bool:
    """The variable alone is no proof: a terminal started by a service inherits it."""
    try:
        stream = os.fstat(2)
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
