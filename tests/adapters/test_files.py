import gzip
import json

import pytest

from adapters.files.documents import read_document
from adapters.files.events import read_events
from schemas import Event, Line
from schemas.errors import InputError
from schemas.layout import Layout
from tests.support.feeds import as_json
from tests.support.lines import small_y

PARIS = Layout(small_y(timezone="Europe/Paris"))
EVENTS = [
    Event(time="2026-03-02T07:00:00+01:00", type="arrival", train="Zoé", node="t1"),
    Event(time="2026-03-02T07:01:00+01:00", type="run", node="t2", duration_s=61.5),
]
CSV = (
    "time,train,node,type,duration_s\n"
    "2026-03-02T07:00:00+01:00,Zoé,t1,arrival,\n"
    "2026-03-02T07:01:00+01:00,,t2,run,61.5\n"
)
SAVINGS = {
    "plain": CSV.encode(),
    "bom": CSV.encode("utf-8-sig"),
    "utf-16 with tabs": CSV.replace(",", "\t").encode("utf-16"),
    "windows": CSV.replace("\n", "\r\n").encode("cp1252"),
    "french": CSV.replace(",", ";").replace(".", ",").encode(),
    "title and blanks": ("Monday's events\n\n" + CSV.replace("\n", "\n,,,,\n")).encode(),
    "header case": CSV.replace("time,", " Time ,").replace("duration_s", "Duration (s)").encode(),
    "local times": CSV.replace("+01:00", "").replace("T07", " 7").encode(),
    "gzip": gzip.compress(CSV.encode()),
    "json": json.dumps(as_json(EVENTS), indent=1).encode(),
    "json lines, unsorted": "\n\n".join(map(json.dumps, as_json(EVENTS[::-1]))).encode(),
}


def read(tmp_path, data, layout=PARIS):
    path = tmp_path / "events"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_events(path, layout)


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_saving_gives_the_same_events(tmp_path, saving):
    recording = read(tmp_path, SAVINGS[saving])
    assert (recording.events, recording.refused) == (EVENTS, [])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2026-10-25 02:30:00,A,t1,arrival,", "is ambiguous: it comes twice in Europe/Paris"),
        ("2026-03-29 02:30:00,A,t1,arrival,", "does not exist in Europe/Paris"),
        ("01/02/2026 07:00,A,t1,arrival,", "say which with --dates day-first"),
        ("2026-03-02 07:00,,t1,run,61,5", "more cells than the header"),
        ("2026-03-02 07:00,,t1,run,nan", "is not a number"),
        ("2026-03-02 07:00,A,t9,arrival,", "'t9' is not in this line"),
    ],
)
def test_a_bad_row_is_named_and_the_others_are_kept(tmp_path, row, cause):
    recording = read(tmp_path, CSV + row)
    assert recording.events == EVENTS
    [message] = recording.refused
    assert "events, row 4: " in message
    assert cause in message


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("", "it is empty"),
        ("when,type\n", "no column time"),
        ("time,type,Type\n", "two columns are 'type'"),
        ('time,type\n"2026,a\n', "row 2: unexpected end of data"),
        ('[{"time": ', "not valid JSON"),
        (CSV.encode() + b"\xe9", "line 4: UTF-8 is mixed"),
        (CSV.replace("Zoé", "Вихрь").encode("cp1251"), "line 2: its code page is unclear"),
        (b"PK\x03\x04\0\0\x81", "not text"),
        (CSV.replace("+01:00", ""), "give the line a timezone"),
    ],
)
def test_an_unusable_file_is_refused_with_its_cause(tmp_path, data, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, data, Layout(small_y()))


def test_a_mark_before_three_digits_is_read_as_the_files_other_numbers_show(tmp_path):
    row = '2026-03-02 07:02,,t1,run,"1,234"'
    assert read(tmp_path, CSV + row).events[-1].duration_s == 1234
    [message] = read(tmp_path, CSV.replace("61.5", "61") + row).refused
    assert "may be thousands or decimals; say which with --decimal-mark" in message


def test_a_line_file_with_a_repeated_field_is_refused(tmp_path):
    path = tmp_path / "line.json"
    path.write_text('{"clock": "wall",' + small_y().model_dump_json()[1:], encoding="utf-16")
    with pytest.raises(InputError, match="'clock' is given 2 times"):
        read_document(path, Line)
