"""One table of cases, run by every engine, with the optimisations on and off."""

import json
from pathlib import Path

import pytest

import foeil_smt

CASES = {
    f"{path.stem}-{number}": json.loads(line)
    for path in sorted(Path(__file__).with_name("cases").glob("*.jsonl"))
    for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
}
SMALL = {name: case for name, case in CASES.items() if "model" in case}
MODELS = Path(__file__).parents[1] / "bench" / "models"
SMT_BOUND = 9
AUTOMATA_ONLY = ("value", "count", "total", "states", "recovers", "average")


def ask(case, **options):
    if "model" in case:
        model = foeil_smt.loads(case["model"], case["instances"], constants=case.get("constants"))
    else:
        path = MODELS / f"{case['file']}.foeil"
        source = path if path.exists() else case["file"]
        model = foeil_smt.load(source, case["instances"], constants=case.get("constants"))
    options["instances"] = case.get("every")
    return getattr(model, case["query"])(*case["formulas"], **case["options"] | options)


def assert_expected(case, result):
    data, expected = result.to_json(), case["expect"]
    assert data["answer"] == expected["answer"]
    if "length" in expected:
        assert len(data["word"]) == expected["length"]
    assert data["instances"].items() >= expected.get("at", {}).items()
    if "value" in expected:
        assert data["value"] == expected["value"]
    assert (data["word"] is not None) == ("replayed_by" in data)
    assert data.get("replayed_by") != data["engine"]


def check_on_smt(case, **options):
    query, given = case["query"], case["options"]
    if query in AUTOMATA_ONLY:
        with pytest.raises(foeil_smt.UsageError, match="automata engine can"):
            ask(case, engine="smt")
        return
    if case["expect"]["answer"] == "unbounded":
        assert ask(case, engine="smt", timeout=1).answer == "unknown"
        return
    if query == "ensures":
        if "file" in case:  # Their proofs and long lassos can take this engine a minute.
            smt, automata = (ask(case, engine=own, max_length=6) for own in ("smt", "automata"))
            assert smt.answer == automata.answer != "unknown"
        else:
            assert_expected(case, ask(case, engine="smt", **options))
        return
    finds_a_word = "length" in case["expect"] and "semiring" not in given
    if not (finds_a_word or query == "accepts" or "max_length" in given):
        short = 4 if options.get("disable") and "length" not in case["expect"] else 5
        options["max_length"] = SMT_BOUND if "file" in case else short
    assert_expected(case, ask(case, engine="smt", **options))


@pytest.mark.parametrize("name", CASES)
def test_automata(name):
    assert_expected(CASES[name], ask(CASES[name], engine="automata"))


@pytest.mark.parametrize("name", CASES)
def test_smt(name):
    check_on_smt(CASES[name])


@pytest.mark.parametrize("name", SMALL)
def test_without_optimisations(name):
    assert_expected(SMALL[name], ask(SMALL[name], engine="automata", disable="all"))
    check_on_smt(SMALL[name], disable="all")


@pytest.mark.parametrize(
    "name",
    [name for name, c in SMALL.items() if c["query"] not in AUTOMATA_ONLY],
)
def test_both(name):
    small = {"max_length": 4} if "semiring" in SMALL[name]["options"] else {}
    if SMALL[name]["query"] == "optimize":
        small = {}
    result = ask(SMALL[name], engine="both", **small)
    assert_expected(SMALL[name], result)
    assert result.cross_check["up_to"] >= len(result.word or ()) or result.answer == "unbounded"
