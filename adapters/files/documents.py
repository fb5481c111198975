"""Documents from JSON or YAML files."""

import json
from collections import Counter
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from adapters.files.text import read_text
from schemas.errors import InputError, explain, quote

Model = TypeVar("Model", bound=BaseModel)


def read_document(path: Path, model: type[Model]) -> Model:
    text = read_text(path)
    try:
        if path.suffix.lower() in (".yaml", ".yml"):
            return model.model_validate(yaml.load(text, _TextLoader))
        return model.model_validate(json.loads(text, object_pairs_hook=_without_repeats))
    except yaml.YAMLError as error:
        cause = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        raise InputError(f"{path}: not valid YAML: {cause}") from None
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


class _TextLoader(yaml.BaseLoader):
    """Leaves each value as text for its field to read. YAML would make `NO` false and `010` 8."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        pairs = [
            (str(self.construct_object(key)), self.construct_object(value, deep=True))
            for key, value in node.value
            if value.value not in ("", "~", "null") or getattr(value, "style", None)
        ]
        merged = [each for key, each in pairs if key == "<<" and isinstance(each, dict)]
        own = _without_repeats([pair for pair in pairs if pair[1] not in merged or pair[0] != "<<"])
        return {key: value for source in (*merged, own) for key, value in source.items()}
