"""Every form of OCEL gives the same word."""

import gzip
import sqlite3
from contextlib import closing

import pytest

import foeil_smt
from foeil_smt.traces import sorting, spilling
from tests.support import process
from tests.traces.writers import OCEL_FORMS, sqlite_2

MODEL = (
    "component Order { place_order = 1, pay = 2, ship = 4 } component Clerk { ship = 8 }\n"
    "instances Clerk = 2\n"
    "sentence order = #(place_order) * #(pay)? * #(Order[1].ship, forall c: Clerk. ship(c))"
)
ORDERS = foeil_smt.loads(MODEL)
OBJECTS = {"o1": "order", "bo": "clerk", "a&n": "clerk", "box": "item"}
# Out of order, with a tie that only the order of the file decides.
EVENTS = [
    ("e9", "ship", "2024-01-01T09:30:00+00:00", ["o1", "bo", "box", "a&n", "bo"], {"rank": 1}),
    ("e2", "place order", "2024-01-01 10:20:00+01:00", ["o1"], {"rank": 3, "by": "web"}),
    ("e1", "pay", "2024-01-01T09:20:00Z", ["o1"], {"rank": 2, "by": "phone"}),
]

every_form = pytest.mark.parametrize("form", OCEL_FORMS)


@every_form
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_one_word_in_order_of_time(saved, form, pack):
    result = ORDERS.value(trace=saved(pack(form(EVENTS, OBJECTS))))
    assert (result.value, result.warnings) == (23, [])
    assert result.names == {"Order": ["o1"], "Clerk": ["bo", "a&n"]}


@every_form
def test_a_log_that_goes_through_temporary_files(saved, form, monkeypatch):
    monkeypatch.setattr(sorting, "_ROWS_IN_MEMORY", 1)
    monkeypatch.setattr(spilling, "_VALUES_IN_MEMORY", 1)
    result = ORDERS.value(trace=saved(form(EVENTS, OBJECTS)))
    assert (result.value, result.names["Clerk"]) == (23, ["bo", "a&n"])


@every_form
def test_where_and_sort_by_see_the_attributes(saved, form):
    log = saved(form(EVENTS, OBJECTS))
    assert ORDERS.value(trace=log, where={"ocel:activity": ["ship", "place order"]}).value == 21
    assert ORDERS.accepts("#(pay)", trace=log, where="by=phone").answer == "yes"
    assert ORDERS.accepts("any * pay * place_order", trace=log, sort_by="rank").answer == "yes"


@every_form
@pytest.mark.parametrize(
    ("event", "message"),
    [
        (("e3", "pay", "", ["o1"], {}), "has no time"),
        (("e3", "pay", "soon", ["o1"], {}), "'soon' is neither"),
        (("e3", "refund", "2025-01-01", ["o1"], {}), "'refund' \\(event 'e3'\\)"),
        (("e3", "pay", "2025-01-01", ["box"], {}), "no object of the event 'pay'"),
        (("e3", "pay", "2025-01-01", ["o2"], {}), "-r Order=2 would fit"),
    ],
)
def test_a_bad_event(saved, form, event, message):
    with pytest.raises(foeil_smt.TraceError, match=message):
        ORDERS.accepts(trace=saved(form([*EVENTS, event], OBJECTS | {"o2": "order"})))


@every_form
def test_a_file_that_is_cut_off(saved, form):
    whole = form(EVENTS, OBJECTS)
    with pytest.raises(foeil_smt.FoeilError, match=r"invalid (JSON|XML)|malformed"):
        ORDERS.accepts(trace=saved(whole[: len(whole) * 2 // 3]))


def test_sqlite_is_left_as_it_was(saved, tmp_path):
    path = saved(sqlite_2(EVENTS, OBJECTS), "a?mode=rw#%.sqlite")
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA journal_mode = WAL")
    before = path.read_bytes()
    assert ORDERS.value(trace=path).value == 23
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])
    with closing(sqlite3.connect(path)) as writer:
        writer.execute("DELETE FROM event WHERE ocel_type = 'pay'")
        writer.commit()
        assert ORDERS.value(trace=path).value == 21


def test_sqlite_from_standard_input(saved):
    run = process("value", saved(MODEL), "--trace", "-", input=sqlite_2(EVENTS, OBJECTS))
    assert b": 23\n" in run.stdout


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("DROP TABLE event_object", "no OCEL 2.0 log: it has no table 'event_object'"),
        ("ALTER TABLE object RENAME ocel_type TO kind", "lacks the column 'ocel_type'"),
        ("DELETE FROM event_map_type WHERE ocel_type = 'pay'", ":3: the event 'e1' has 0 rows"),
    ],
)
def test_a_database_that_is_no_ocel(saved, change, message):
    path = saved(sqlite_2(EVENTS, OBJECTS))
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute(change)
    with pytest.raises(foeil_smt.TraceError, match=message):
        ORDERS.accepts(trace=path)
