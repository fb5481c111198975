"""Lets an edit say which version it was made from, so that no desk overwrites another."""

import json
from hashlib import sha256

from pydantic import BaseModel

from schemas.errors import ChangedError


def entity_tag(setting: BaseModel) -> str:
    written = json.dumps(setting.model_dump(mode="json"), sort_keys=True)
    return f'"{sha256(written.encode()).hexdigest()[:16]}"'


def check_unchanged(if_match: str | None, name: str, setting: BaseModel | None) -> None:
    tags = {each.strip() for each in (if_match or "").split(",")}
    if if_match and not (setting and tags & {"*", entity_tag(setting)}):
        raise ChangedError(f"the {name} has changed since you read it; read it again first")
