"""Lines and scenarios from files."""

import json
from collections import Counter
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from adapters.files.text import read_text
from schemas.errors import InputError, explain, quote

Model = TypeVar("Model", bound=BaseModel)


def read_document(path: Path, model: type[Model]) -> Model:
    text = read_text(path)
    try:
        return model.model_validate(json.loads(text, object_pairs_hook=_without_repeats))
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error.errors())}") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise ValueError(f"the field {quote(key)} is given {count} times; keep one")
    return dict(pairs)
