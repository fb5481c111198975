"""Who may do what. The tokens file holds digests only, so reading it gives nobody a token."""

import hashlib
import hmac
import secrets
from collections.abc import Collection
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
    tokens: list[_Entry] = Field(min_length=1)


_ANYONE = Holder(name=None, role="admin")


class Access:
    """With no file, whoever reaches the socket may do anything."""

    def __init__(self, path: Path | None = None) -> None:
        self._entries = read_document(path, _TokensFile).tokens if path else []

    @property
    def has_tokens(self) -> bool:
        return bool(self._entries)

    def holder(self, authorization: str | None) -> Holder:
        if not self._entries:
            return _ANYONE
        scheme, _, token = (authorization or "").partition(" ")
        digest = _digest(token.strip())
        # Every entry is compared, so the time taken says nothing about any of them.
        matches = [each for each in self._entries if hmac.compare_digest(each.sha256, digest)]
        if scheme.lower() != "bearer" or not matches:
            raise UnknownTokenError("send a known token, as Authorization: Bearer TOKEN")
        return matches[0]


def issue_token(path: Path, holder: Holder) -> str:
    entries = read_document(path, _TokensFile).tokens if path.exists() else []
    if any(each.name == holder.name for each in entries):
        raise InputError(
            f"{path} has a token for {quote(holder.name)}; remove it, or use another name"
        )
    token = secrets.token_urlsafe(32)
    entries.append(_Entry(**holder.model_dump(), sha256=_digest(token)))
    try:
        path.write_text(_TokensFile(tokens=entries).model_dump_json(indent=2) + "\n", "utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None
    return token


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
