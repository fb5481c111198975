"""The service's log: one JSON object a line, or plain text for a terminal."""

import json
import logging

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


def start_logging(*, as_json: bool) -> None:
    handler = logging.StreamHandler()
    text = logging.Formatter(
        "%(asctime)s %(levelname)s %(line)s %(message)s", defaults={"line": "-"}
    )
    handler.setFormatter(_Json() if as_json else text)
    logging.basicConfig(handlers=[handler], level=logging.WARNING)
    for package in ("service", "adapters"):
        logging.getLogger(package).setLevel(logging.INFO)
