"""Who may do what. The tokens file holds digests only, so reading it gives nobody a token."""

import hashlib
import hmac
import logging
import secrets
import time
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Literal

from pydantic import Field

from adapters.files.documents import read_document
from schemas.errors import FourcheError, InputError, quote
from schemas.fields import Document, Name

Role = Literal["feed", "viewer", "dispatcher", "admin"]


class UnknownTokenError(FourcheError):
    """The request has no token that the service knows."""


class ForbiddenError(FourcheError):
    """The request is not one that its sender may make."""


class Holder(Document):
    name: Name | None
    role: Role
    lines: list[Name] | None = Field(None, description="Null for all lines.")

    def sees(self, line_id: str) -> bool:
        return self.lines is None or line_id in self.lines

    def check(self, roles: Collection[Role], line_id: str | None) -> None:
        if self.role != "admin" and self.role not in roles:
            needed = " or ".join([*roles, "admin"])
            raise ForbiddenError(f"this needs the role {needed}; the token's is {self.role}")
        if line_id is not None and not self.sees(line_id):
            raise ForbiddenError(f"the token is not for line {quote(line_id)}; use one that is")


class _Entry(Holder):
    sha256: str = Field(pattern=r"^[0-9a-f]{64}$")


class _TokensFile(Document):
    tokens: list[_Entry]


_ANYONE = Holder(name=None, role="admin")
_READ_AGAIN_S = 1.0

logger = logging.getLogger(__name__)


class Access:
    """With no file, whoever reaches the socket may do anything."""

    def __init__(self, path: Path | None = None) -> None:
        self._path = path
        self._entries = _read(path) if path else []
        self._read_at, self._trouble = time.monotonic(), ""

    @property
    def has_tokens(self) -> bool:
        return self._path is not None

    def holder(self, authorization: str | None) -> Holder:
        if not self._path:
            return _ANYONE
        if time.monotonic() - self._read_at > _READ_AGAIN_S:
            self._read_again(self._path)
        scheme, _, token = (authorization or "").partition(" ")
        digest = _digest(token.strip())
        # Every entry is compared, so the time taken says nothing about any of them.
        matches = [each for each in self._entries if hmac.compare_digest(each.sha256, digest)]
        if scheme.lower() != "bearer" or not matches:
            raise UnknownTokenError("send a known token, as Authorization: Bearer TOKEN")
        return matches[0]

    def _read_again(self, path: Path) -> None:
        self._read_at = time.monotonic()
        try:
            self._entries, self._trouble = _read(path), ""
        except InputError as error:
            if str(error) != self._trouble:
                logger.error("%s; the tokens stay as they were", error)
            self._trouble = str(error)


def holders(path: Path) -> Sequence[Holder]:
    return _read(path)


def issue_token(path: Path, holder: Holder) -> str:
    entries = _read(path) if path.exists() else []
    if any(each.name == holder.name for each in entries):
        raise InputError(
            f"{path} has a token for {quote(holder.name)}; revoke it, or use another name"
        )
    token = secrets.token_urlsafe(32)
    _write(path, [*entries, _Entry(**holder.model_dump(), sha256=_digest(token))])
    return token


def revoke_token(path: Path, name: str) -> None:
    entries = _read(path)
    if all(each.name != name for each in entries):
        raise InputError(f"{path} has no token for {quote(name)}; `fourche tokens` lists them")
    _write(path, [each for each in entries if each.name != name])


def _read(path: Path) -> list[_Entry]:
    return read_document(path, _TokensFile).tokens


def _write(path: Path, entries: list[_Entry]) -> None:
    """In place, since a container that has the file mounted would not see a new one."""
    try:
        path.write_text(_TokensFile(tokens=entries).model_dump_json(indent=2) + "\n", "utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
