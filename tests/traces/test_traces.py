import codecs
import json
import unicodedata
from pathlib import Path

import pytest

import foeil_smt
from bench.traces import blackboard_steps
from foeil_smt.automata import following
from tests.support import process, small

MODEL = "component Café { ask = 1, pay = 2 }\ncomponent Bank { clear = 4 }\ninstances Café = 2\n"
EXACTLY = "#(Café[2].ask) * #(Café[2].pay, clear) * #(Café[1].ask)"
WORD = [["Café[2].ask"], ["Café[2].pay", "Bank[1].clear"], ["Café[1].ask"]]
TABLE = "step,component,instance,port\n1,Café,2,ask\n2,Café,2,pay\n2,Bank,1,clear\n3,Café,1,ask\n"
CLEAN = {
    "t.txt": "// a run\nCafé[2].ask\n\n{Café[2].pay, Bank[1].clear} // paid\nCafé[1].ask\n",
    "t.json": json.dumps(WORD, indent=2, ensure_ascii=False),
    "t.jsonl": "".join(json.dumps(step, ensure_ascii=False) + "\n" for step in WORD),
    "t.csv": TABLE,
    "t.tsv": TABLE.replace(",", "\t"),
}
SAVED = {
    "plain": lambda text: text.encode(),
    "marked": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
    "other case": lambda text: text.upper().encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


def judge(path, content, query="accepts"):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return getattr(foeil_smt.loads(MODEL), query)(EXACTLY, trace=path)


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", CLEAN)
def test_every_format_as_people_save_it(tmp_path, name, saved):
    assert judge(tmp_path / name, SAVED[saved](CLEAN[name]), "value").value == 8


@pytest.mark.parametrize(
    "text",
    [
        "Export, 3 May\n\n" + TABLE,
        TABLE.replace("Bank,1", "Bank,").replace("3,Café", "step,component,instance,port\n2,Café"),
        "1. {Café[2].ask}\n2. {Café[2].pay, clear}\n3. {Café[1].ask}",
        TABLE.replace("ask\n", "ask,\x1b[31mred\n").encode() + b"3,Caf\xe9,1,ask",
        "sep=;\n" + TABLE.replace(",", ";").replace(";2;", ";2,0;"),
        TABLE.replace(",", " , ").replace("\n2", "\n,,,\n\n2"),
        TABLE.replace(",2,", ",2.0,").replace("\n2,Bank", "\n2.0,Bank"),
        'Port,Note,Step,Instance,Component\nask,"a, b\nc",x,2,Café\npay,,y,2,Café\n'
        'clear,,y,1,"Bank" \nask,,x,1,Café',
        "{Café[2].ask} { Café [ 2 ] . pay ; clear }\n\u00a0Café[1].ask",
        json.dumps({"query": "sat", "values": [{"a": [1]}], "word": WORD, "value": None}),
    ],
)
def test_untidy_traces(tmp_path, text):
    assert judge(tmp_path / "trace", text).answer == "yes"


def test_without_a_step_column_each_row_is_an_interaction(tmp_path):
    result = judge(
        tmp_path / "t.csv", "component,instance,port\nCafé,2,ask\nCafé,2,pay\nBank,1,clear"
    )
    assert (result.steps, result.failed_at, result.explanation["line"]) == (3, 2, 3)


@pytest.mark.parametrize(
    ("name", "text", "line", "message"),
    [
        ("t.txt", "Café[1].ask\n\nCafé[1].asc", 3, "did you mean 'ask'"),
        ("t.txt", "Café[1].ask\nCafé[7].ask", 2, "-r Café=7"),
        ("t.txt", "Café[1].ask, Café[1].pay", 1, "two ports of one instance"),
        ("t.txt", "ask", 1, "which Café"),
        ("t.txt", "Café[1].ask\n{}", 2, "empty"),
        ("t.txt", "{Café[1].ask", 1, "braces"),
        ("t.txt", "// nothing\n", 1, "empty"),
        ("t.json", "[]", 1, "empty"),
        ("t.json", '[\n["Café[1].ask"],\n["Cafe[1].ask"]]', 3, "did you mean 'Café'"),
        ("t.json", '[\n["Café[1].ask"]\n["Café[1].ask"]]', 3, "invalid JSON"),
        ("t.json", '[["Café[1].ask"], 3]', 1, "not an interaction"),
        ("t.json", '{"answer": "no", "word": null}', 1, "no word"),
        ("t.json", "[" * 100_000, 1, "nested"),
        ("t.jsonl", '["Café[1].ask"]\n[]\n', 2, "empty"),
        ("t.csv", TABLE + "3,Café,1,pay\n", 6, "two ports of one instance"),
        ("t.csv", TABLE + "4,Café,1.5,pay\n", 6, "whole number"),
        ("t.csv", TABLE + '4,Café,"1,000",pay\n', 6, "whole number"),
        ("t.csv", TABLE + "4,Café,,pay\n", 6, "which Café"),
        ("t.csv", "0,Café,1,pay\n" + TABLE, 1, "above the header"),
        ("t.txt", "clear clear", 1, "twice"),
        ("t.jsonl", '{"port": "clear"}', 1, "no saved result"),
        ("t.csv", TABLE + ",Café,2,pay\n", 6, "no step"),
        ("t.csv", TABLE + '4,Café,2,pay,"oops\n5,Café,2,pay', 6, "quotes"),
        ("t.csv", "component,port\nCafé,ask", 2, "'instance'"),
        ("t.csv", "component,instance,port\n", 1, "empty"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_trace_names_its_line(tmp_path, name, text, line, message):
    with pytest.raises(foeil_smt.TraceError, match=message) as caught:
        judge(tmp_path / name, text)
    assert caught.value.place.line == line


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (TABLE.replace("step", "stp"), "'stp' is ignored"),
        (json.dumps({"word": WORD, "instances": {"Café": 3, "Bank": 1}}), "-r Café=3,"),
        (json.dumps({"word": WORD, "words": [WORD, WORD]}), "only the first"),
    ],
)
def test_a_reading_that_may_not_be_meant_gets_a_warning(tmp_path, text, warning):
    assert warning in judge(tmp_path / "trace", text).warnings[0]


def test_a_word_on_one_long_line(tmp_path):
    path = tmp_path / "t.txt"
    path.write_text("{A[1].p, B[1].s} " * 20_000 + "// " + "{no} " * 30_000 + "\n{q}")
    result = small().accepts("#(p, s)+", trace=path)
    assert (result.steps, result.failed_at, result.explanation["line"]) == (20_001, 20_001, 2)


def test_a_monitor_of_a_formula_with_no_word_has_failed_from_the_start():
    assert small().monitor("p+ & q+").status == "failed"


def test_letter_case_is_not_guessed_where_it_matters():
    model = foeil_smt.loads("component A { go, Go }")
    assert model.accepts("Go", word="{a[1].Go}").answer == "yes"
    with pytest.raises(foeil_smt.TraceError, match="ambiguous"):
        model.accepts("Go", word="{A[1].GO}")


def test_a_saved_counterexample_replays_from_standard_input():
    saved = process("implies", "blackboard", "one_writer_at_a_time", "--json").stdout
    for formula, status in (("blackboard", 0), ("one_writer_at_a_time", 1)):
        assert (
            process("accepts", "blackboard", formula, "--trace", "-", input=saved).returncode
            == status
        )


@pytest.mark.parametrize("suffix", ["txt", "json"])
def test_a_long_trace_is_followed_through_forgetting(foeil, monkeypatch, suffix):
    monkeypatch.setattr(following, "_MOST_NEW_STATES", 50)
    steps = list(blackboard_steps(6, 4000))
    cost = foeil_smt.load("blackboard", {"Source": 6}).value(word=steps).value
    assert cost == sum({2: 2, 3: 12}[len(s)] + 2 * ("log" in s[0]) for s in steps)
    broken = next(i for i in range(3000, 4000) if "log" in steps[i][0])
    steps.insert(broken, steps[broken])
    text = "\r\n".join(map(" ".join, steps)) if suffix == "txt" else json.dumps(steps)
    Path(f"t.{suffix}").write_bytes(text.encode())
    data = foeil("accepts", "blackboard", "-r", "Source=6", "--trace", f"t.{suffix}", "--json").json
    assert (data["steps"], data["failed_at"]) == (len(steps), broken + 2)


def test_a_monitor_takes_one_interaction_at_a_time():
    monitor = small().monitor("(#(p) * #(q))+ & not (any^5 * true)")
    assert [monitor.step("{p}"), monitor.step(["A[1].q"])] == ["incomplete", "accepted"]
    with pytest.raises(foeil_smt.TraceError, match="step 3"):
        monitor.step("{z}")
    assert (monitor.accepted, monitor.completion(), monitor.allowed()) == (True, [], [["A[1].p"]])
    assert [monitor.step(port) for port in "pqpq"] == ["incomplete", "accepted", "failed", "failed"]
    assert (monitor.steps, monitor.failed_at, monitor.completion()) == (6, 5, None)


def test_a_monitors_memory_does_not_grow(monkeypatch):
    monkeypatch.setattr(following, "_MOST_NEW_STATES", 500)
    monitor = foeil_smt.load("blackboard", {"Source": 10}).monitor()
    for step in blackboard_steps(10, 5000):
        monitor.step(step)
    assert monitor.accepted
    assert monitor._follower._derivatives.remembered() < 1000
