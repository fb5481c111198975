"""Records and snapshots to JSON and back, always through the stored schemas.

A working class and its schema share their field names. Where they come to differ, the
translation belongs here.
"""

from collections.abc import Callable
from typing import Any, get_args

from pydantic import TypeAdapter

from control.controller import ControllerRecord, ControlState
from control.order.overrides import Override
from control.plan import Plan, Reply
from estimator.record import EstimatorRecord
from schemas.answers import Rejection
from schemas.errors import FourcheError
from service.store.formats import format_1, format_2, from_1, inputs
from service.store.formats.inputs import Fields
from service.store.records import Observed, Record, Snapshot

FORMAT_VERSION = 2

_Old = tuple[TypeAdapter[Any], Callable[[Fields], Fields]]

_RECORD: TypeAdapter[Any] = TypeAdapter(format_2.Record)
_SNAPSHOT: TypeAdapter[Any] = TypeAdapter(format_2.Snapshot)
_OBSERVED: TypeAdapter[Any] = TypeAdapter(format_2.Observed)
# For each earlier version, its schema and the step to the next.
_OLD_RECORDS: dict[int, _Old] = {1: (TypeAdapter(format_1.Record), from_1.record)}
_OLD_SNAPSHOTS: dict[int, _Old] = {1: (TypeAdapter(format_1.Snapshot), from_1.snapshot)}
_WORKING: dict[type, TypeAdapter[Any]] = {
    each: TypeAdapter(each) for each in (*get_args(Record), Snapshot, EstimatorRecord, ControlState)
}
_KINDS = {each.kind: each for each in get_args(Record)}


class FormatError(FourcheError):
    """The store holds data that this release cannot read."""


class NewerFormatError(FormatError):
    """A later release has written it."""


def encode(record: Record | Snapshot) -> str:
    if isinstance(record, Observed):  # Most of all that is written, so it is not copied first.
        lists = {name: [*map(vars, getattr(record, name))] for name in ("events", "rejected")}
        return _OBSERVED.dump_json(vars(record) | lists, exclude_none=True).decode()
    schema = _SNAPSHOT if isinstance(record, Snapshot) else _RECORD
    fields = _WORKING[type(record)].dump_python(record)
    return schema.dump_json(schema.validate_python(fields)).decode()


def decode_record(version: int, data: str | bytes) -> Record:
    stored = _current(version, data, _RECORD, _OLD_RECORDS)
    record: Record = _KINDS[stored["kind"]](**_loaded(stored))
    return record


def decode_snapshot(version: int, data: str | bytes) -> Snapshot:
    return _snapshot(_current(version, data, _SNAPSHOT, _OLD_SNAPSHOTS))


def _current(
    version: int, data: str | bytes, schema: TypeAdapter[Any], old: dict[int, _Old]
) -> Fields:
    if version in old:
        stored = old[version][0].validate_json(data)
        for step in range(version, FORMAT_VERSION):
            stored = old[step][1](stored)
        return dict(schema.validate_python(stored))
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"the store holds format {version}, and this release reads up to "
            f"{FORMAT_VERSION}; run the newer release that wrote it"
        )
    return dict(schema.validate_json(data))


def _loaded(stored: Fields) -> Fields:
    return {
        name: _LOADERS[name](value) if name in _LOADERS else value for name, value in stored.items()
    }


def _snapshot(stored: Fields) -> Snapshot:
    return Snapshot(**_loaded(stored))


def _estimator(stored: Fields) -> EstimatorRecord:
    doubted = inputs.events(stored["clock"].pop("doubted"))
    record: EstimatorRecord = _WORKING[EstimatorRecord].validate_python(stored)
    record.clock.doubted = doubted
    return record


def _state(stored: Fields) -> ControlState:
    request = inputs.set_point(stored.pop("request"))
    state: ControlState = _WORKING[ControlState].validate_python(stored)
    state.request = request
    return state


# By the name of the field. All other fields are plain values.
_LOADERS: dict[str, Callable[[Any], object]] = {
    "line": inputs.line,
    "events": inputs.events,
    "request": inputs.set_point,
    "rejected": TypeAdapter(list[Rejection]).validate_python,
    "override": TypeAdapter(Override | None).validate_python,
    "reply": TypeAdapter(Reply).validate_python,
    "plan": TypeAdapter(Plan).validate_python,
    "snapshot": _snapshot,
    "controller": lambda stored: ControllerRecord(**_loaded(stored)),
    "estimator": _estimator,
    "state": _state,
}
