"""Logs as other systems write them."""

import gzip
import json
import os
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

import foeil_smt
from foeil_smt.support import files
from foeil_smt.traces import sorting

ORDERS = foeil_smt.loads(
    "component Order { place_order = 1, pay = 2, ship = 4 } component Clerk { ship = 8 }\n"
    "instances Clerk = 2\n"
    "sentence order = #(place_order) * #(pay) * #(Order[1].ship)?"
)
PLAIN = foeil_smt.loads("component A { p = 1, q = 2 } component B { s = 4 } sentence all = true")
SUM = "(#(p) | #(q) | #(s) | #(p, s) & 100)+"
MIXED = (
    "Case ID,Activity,When\n"
    "a,Place order,2024-01-01 09:00\nb,pay,2024-01-01 09:05\na,pay,2024-01-01 09:10\n"
    "c,place-order,2024-01-01 09:15\nb,place order,2024-01-01 09:01\n"
)
BY_CASE = {"columns": {"port": "Activity"}, "case": "Case ID"}


def xes(*traces):
    def string(value):
        return f'<string key="concept:name" value="{value}"/>'

    body = "".join(
        f"<trace>{string(name)}{''.join(f'<event>{string(e)}</event>' for e in events)}</trace>"
        for name, *events in traces
    )
    return f'<?xml version="1.0"?>\n<log xmlns="http://www.xes-standard.org/">{body}</log>'


@pytest.fixture
def saved(tmp_path):
    def save(content, name="log"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def verdicts(result):
    return [(case["case"], case["answer"], case["failed_at"]) for case in result.cases]


@pytest.mark.parametrize("engine", ["automata", "smt", "both"])
def test_mixed_cases_are_each_a_word(saved, engine):
    result = ORDERS.accepts(trace=saved(MIXED), engine=engine, **BY_CASE)
    assert verdicts(result) == [("a", "yes", None), ("b", "no", 1), ("c", "no", None)]
    assert "1 of 3 cases conforms" in str(result)
    assert "1 case failing at Order.pay, such as 'b'" in str(result)
    assert any("runs backwards" in warning for warning in result.warnings)


@pytest.mark.parametrize("rows_in_memory", [50_000, 2])
def test_sorting_keeps_the_cases_in_order_of_appearance(saved, monkeypatch, rows_in_memory):
    monkeypatch.setattr(sorting, "_ROWS_IN_MEMORY", rows_in_memory)
    result = ORDERS.value(
        "prefix(order) & (#(place_order) | #(pay))+", trace=saved(MIXED), sort_by="When", **BY_CASE
    )
    assert [(case["case"], case["value"]) for case in result.cases] == [
        ("a", 3),
        ("b", 3),
        ("c", 1),
    ]


def test_named_instances_are_numbered_within_a_case_and_shown(saved):
    log = saved(
        "case,component,who,port\n1,Clerk,w-7f,ship\n2,Clerk,bo,ship\n1,Clerk,bo,ship\n2,Clerk,bo,ship\n"
    )
    result = ORDERS.accepts(
        "Clerk[1].ship * Clerk[2].ship", trace=log, case="case", columns="instance=who"
    )
    assert verdicts(result) == [("1", "yes", None), ("2", "no", 2)]
    assert "Clerk[bo].ship" in str(result)


def test_unknown_names_are_an_error_unless_they_are_skipped(saved):
    log = saved("Activity\nplace order\ncall back\npay\n")
    with pytest.raises(foeil_smt.TraceError, match=r"(?s):3:.*--ignore-unknown"):
        ORDERS.accepts(trace=log, columns="port=Activity")
    result = ORDERS.accepts(trace=log, columns="port=Activity", ignore_unknown=True)
    assert (result.answer, result.skipped) == ("yes", 1)


@pytest.mark.parametrize("pack", [str.encode, lambda text: gzip.compress(text.encode())])
def test_xes(saved, pack):
    result = ORDERS.accepts(trace=saved(pack(xes(["x", "place order", "pay"], ["y", "pay"]))))
    assert verdicts(result) == [("x", "yes", None), ("y", "no", 1)]


def test_ocel_is_one_word_in_order_of_time(saved):
    def event(kind, minute, *objects):
        related = [{"objectId": name, "qualifier": ""} for name in objects]
        return {
            "id": kind,
            "type": kind,
            "time": f"2024-01-01T09:{minute}:00Z",
            "relationships": related,
        }

    log = {
        "events": [event("ship", 30, "o1", "ann", "box"), event("pay", 20, "o1")],
        "objects": [
            {"id": n, "type": t} for n, t in (("o1", "Order"), ("ann", "Clerk"), ("box", "Item"))
        ],
    }
    assert (
        ORDERS.value("#(pay) * #(Order[1].ship, Clerk[1].ship)", trace=saved(json.dumps(log))).value
        == 14
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<!DOCTYPE log [<!ENTITY a "aa">]><log/>', "entity declarations"),
        ("<?xml version='1.0'?><pnml/>", "PNML"),
        (b"PK\x03\x04" + bytes(30), "Excel"),
        ('{"ocel:events": {}}', "OCEL 1.0"),
        (xes(["x", "pay"])[:-8], "cut off"),
    ],
)
def test_what_is_not_read_is_named(saved, content, message):
    with pytest.raises(foeil_smt.FoeilError, match=message):
        ORDERS.accepts(trace=saved(content))


def test_a_gzip_file_that_swells_is_refused(saved):
    with pytest.raises(foeil_smt.LimitError, match="gzip"):
        ORDERS.accepts(trace=saved(gzip.compress(b" " * 2**20) * 200))


@pytest.mark.parametrize(
    ("content", "value", "warning"),
    [
        ('port\tnote\np\t"5 inch\nq\tx\ns\tsaid "no"\n', 7, "quote"),
        ("port,note\np,\nq,a,b\n", 3, "3 cells"),
        ("step,port\n2,p\n1,q\n", 3, "runs backwards"),
        ("case_id,port\n1,p\n2,q\n", 3, "--case case_id"),
        *[
            (f"step,port\n1,p\n{cell},s\n", 5, "missing value")
            for cell in ("NaN", "n/a", "#VALUE!")
        ],
        ("step,port\n1,p\n１,s\n", 105, None),
        (f'port,note\np,{"x" * 200_000}\nq,"{"y" * 200_000}"\n', 3, None),
        ('port,"a\nnote"\np,1\n', 1, None),
        ("port,note\np,one\u2028two\nq,\n", 3, None),
        ('{"note": "one\u2028two", "word": [["p"]]}', 1, None),
        (b"port,note\np,\x9duk\nq,\n", 3, None),
    ],
    ids=range(13),
)
def test_an_odd_file_has_the_right_value_and_warns_if_in_doubt(saved, content, value, warning):
    result = PLAIN.value(SUM, trace=saved(content))
    assert (result.value, len(result.warnings)) == (value, int(warning is not None))
    assert (warning or "") in "".join(result.warnings)


def test_control_characters_do_not_reach_the_terminal_or_a_picture(foeil):
    Path("m.foeil").write_text("component A { p, q } sentence f = #(p)")
    Path("log.csv").write_text("case,port\n\x1b[2J\ufffe\x9b,q\n")
    outcome = foeil(
        "accepts", "m.foeil", "--trace", "log.csv", "--case", "case", "--diagram", "d.svg"
    )
    assert r"\x1b[2J\ufffe\x9b" in outcome.out
    assert r"\x1b" in ElementTree.parse("d.svg").getroot()[0].text
    assert "\x1b" not in foeil("sat", "m.foeil", "p \x1b").err


def test_a_pipe_with_a_high_number():
    resource = pytest.importorskip("resource")
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 1100), hard))
    with subprocess.Popen(["echo", "p"], stdout=subprocess.PIPE) as echo:
        descriptor = os.dup2(echo.stdout.fileno(), 1050)
    with open(descriptor, "rb") as stream:
        assert "".join(files.text_chunks(stream, "pipe", lambda: None)) == "p\n"
