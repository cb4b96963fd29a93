"""A port's values in a log: in brackets, or in columns and attributes named like its parameters."""

import json

import pytest

import foeil_smt
from tests.traces import test_xes
from tests.traces.writers import OCEL_FORMS, otlp, span

TEXT = """
component Clerk {
  var boss: Clerk?, var stock: -2..5 = 0,
  report[to: Clerk?] = 100 when to != self do boss := to,
  book[amount: -2..3, how: {cash, gift_card}, rush: bool]
    = 10 * (amount + 2) + (if how = cash then 0 else 2) + (if rush then 1 else 0)
    do stock := stock + amount,
  rest = 1000
}
instances Clerk = 3
sentence day = (exists c: Clerk. #(report(c)) | #(book(c)) | #(rest(c)))+
sentence exactly =
  #(report[Clerk[2]](Clerk[1])) * #(book[-1, gift_card, true](Clerk[2])) * #(rest(Clerk[3]))
"""
MODEL = foeil_smt.loads(TEXT)
VALUE = 100 + 13 + 1000
ROWS = [
    ("ann", "report", {"to": "bo"}),
    ("bo", "book", {"amount": -1, "how": "Gift card", "rush": True}),
    ("cy", "rest", {"amount": 77}),
]


def value(log, **options):
    result = MODEL.value("exactly", trace=log, **options)
    assert result.warnings == []
    return result.cases[0]["value"] if result.cases else result.value


@pytest.mark.parametrize(
    "text",
    [
        "Clerk[1].report[2]\nClerk[2].book[-1,gift_card,true]\nClerk[3].rest",
        "{Clerk[ann].report[bo]} {Clerk [bo] . book [ −1, gift-card, TRUE ]} {Clerk[cy].rest}",
        "Clerk[1].report[Clerk[2]]\nClerk[2].book[-1.0,gift_card,1]\nClerk[3].rest",
        '[["Clerk[1].report[2]"], ["Clerk[2].book[-1,gift_card,true]"], ["Clerk[3].rest"]]',
        "instance;port\n1;report[2]\n2;book[-1,gift_card,true]\n3;rest",
        "instance,port,To,amount,how,rush\na,report,b,,,\nb,book,,-1,gift card,TRUE\nc,rest,x,9,,",
        'port,to\nClerk[1].report,2\n"Clerk[2].book[-1,gift_card,true]",\nClerk[3].rest,',
    ],
)
def test_values_in_our_own_formats(saved, text):
    assert value(saved(text)) == VALUE


def test_values_in_xes_and_otlp(saved):
    events = [{"concept:name": port, "who": who} | values for who, port, values in ROWS]
    assert value(saved(test_xes.xes([{}, *events])), columns="instance=who") == VALUE
    requests = [
        otlp("clerk", span("t", port, start, **values), replica=who)
        for start, (who, port, values) in enumerate(ROWS)
    ]
    assert value(saved(json.dumps(requests))) == VALUE


@pytest.mark.parametrize("form", OCEL_FORMS)
def test_values_in_ocel(saved, form):
    events = [(f"e{n}", port, str(n), [who], values) for n, (who, port, values) in enumerate(ROWS)]
    objects = dict.fromkeys(["cy", "bo", "ann"], "clerk")
    assert value(saved(form(events, objects))) == VALUE
    events[0] = (*events[0][:4], {"to": 2})
    with pytest.raises(foeil_smt.TraceError, match="'2' is not the id of any Clerk"):
        value(saved(form(events, objects)))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Clerk[1].book[4,cash,true]", "2:15: '4' is no value of 'amount'.*-2..3"),
        ("Clerk[1].book[1.5,cash,true]", "'1.5' is no value of 'amount'"),
        ("Clerk[1].book[1,cach,true]", "(?s)its type is {cash, gift_card}.*did you mean 'cash'"),
        ("Clerk[1].book[1,cash]", r"(?s)takes 3 values, not 2.*book\[amount,how,rush\]"),
        ("Clerk[1].book", "has no value for 'amount'"),
        ("Clerk[1].rest[1]", "takes no values"),
        ("Clerk[1].report[4]", r"'to' of the port 'report': there is no Clerk\[4\]"),
        ("Clerk[1].report[0]", "whole number from 1"),
        ("Clerk[1].report[bo]", "has the name 'bo' here, and numbers before"),
    ],
)
def test_a_bad_value_names_its_place_and_is_not_skipped(line, message):
    with pytest.raises(foeil_smt.TraceError, match=message) as caught:
        MODEL.accepts(word=f"Clerk[1].report[none]\n{line}", ignore_unknown=True)
    assert caught.value.place.line == 2


def test_an_index_is_not_taken_as_a_name():
    with pytest.raises(foeil_smt.TraceError, match="number 2 here, and a name before"):
        MODEL.accepts(word="Clerk[ann].report[2]")


def test_a_rejection_uses_the_names_of_the_log_and_explains_the_guard():
    result = MODEL.accepts(word="Clerk[ann].report[bo]\nClerk[bo].report[bo]")
    assert result.failed_at == 2
    for shown in ("{Clerk[ann].report[bo]}", "Clerk[ann].boss", "to != self"):
        assert shown in str(result)
    assert "[1]" not in str(result) and "[2]" not in str(result)


def test_cases_are_grouped_by_port_whatever_its_values(saved):
    rows = "a,1,3\na,1,3\nb,1,-2\nb,1,-1\n".replace("\n", ",book,cash,false\n")
    result = MODEL.accepts(trace=saved("id,instance,amount,port,how,rush\n" + rows), case="id")
    (group,) = result.groups
    assert (group["kind"], group["ports"], group["cases"]) == ("blocked", ["Clerk.book"], 2)


def test_the_monitor_follows_variables():
    monitor = MODEL.monitor("day & never(exists c: Clerk. boss(c) = Clerk[1])")
    assert monitor.step("Clerk[ann].book[3,cash,false]") == "accepted"
    with pytest.raises(foeil_smt.TraceError, match="step 2: '9' is no value"):
        monitor.step("Clerk[bo].book[9,cash,false]")
    assert monitor.step(["Clerk[ann].report[cy]"]) == "accepted"
    assert monitor.step("Clerk[ann].book[3,cash,false]") == "failed"
    assert (monitor.failed_at, monitor.blocked["step"]) == (3, 3)
