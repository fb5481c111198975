"""The service's log: one JSON object a line, or plain text for a terminal."""

import json
import logging

from schemas.errors import printable
from schemas.fields import moment

_FIELDS = ("line", "by")


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": moment(record.created).isoformat(),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
        }
        entry |= {name: value for name in _FIELDS if (value := getattr(record, name, None))}
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry)


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:  # noqa: N802
        line, by = (getattr(record, name, None) for name in _FIELDS)
        level = record.levelname.lower() if record.levelno > logging.INFO else None
        about = "".join(f"{each}: " for each in (level, line and f"line {line}", by) if each)
        return printable(f"{self.formatTime(record, '%Y-%m-%d %H:%M:%S')}  {about}{record.message}")


def start_logging(*, as_json: bool) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if as_json else _Text())
    logging.basicConfig(handlers=[handler], level=logging.WARNING)
    for package in ("service", "adapters"):
        logging.getLogger(package).setLevel(logging.INFO)
