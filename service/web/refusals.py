"""Logs the requests that are refused, without letting a flood of them fill the log."""

import logging
import time

from starlette.types import Scope

from schemas.errors import quote

_MOST_A_MINUTE = 20

logger = logging.getLogger(__name__)


class RefusalLog:
    def __init__(self) -> None:
        self._minute = self._count = 0

    def note(self, scope: Scope, status: int) -> None:
        if (minute := int(time.monotonic() // 60)) != self._minute:
            self._minute, self._count = minute, 0
        self._count += 1
        if self._count <= _MOST_A_MINUTE:
            sender, _ = scope.get("client") or ("an unknown address", 0)
            more = "; no more are logged this minute" * (self._count == _MOST_A_MINUTE)
            logger.warning(
                "refused %s %s from %s with %d%s",
                scope["method"], quote(scope["path"]), sender, status, more,
            )  # fmt: skip
