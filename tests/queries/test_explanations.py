import pytest
from hypothesis import given
from hypothesis import strategies as st

import foeil_smt
from foeil_smt import testing
from foeil_smt.automata.following import BooleanFollower
from foeil_smt.support.errors import OutOfBudget
from tests.support import ENGINES, small

LETTERS = st.sampled_from(["{p}", "{q}", "{s}", "{p, s}", "{q, s}"])


@pytest.mark.parametrize("engine", [*ENGINES, "both"])
def test_a_rejected_trace_fails_where_no_continuation_can_succeed(engine):
    # After {q} each conjunct could still hold, but not both.
    formula = "#(p) * (#(q) * #(p)+ | #(s)) & (true * s)"
    result = small().accepts(formula, word="{p}\n\n{q}\n{p}\n{q}", engine=engine)
    assert (result.answer, result.failed_at, result.explanation["line"]) == ("no", 2, 3)
    assert result.explanation["allowed"] == [["B[1].s"]]
    assert "<- fails here" in str(result)


def test_a_trace_that_stops_early_gets_a_completion():
    data = small().accepts("#(p) * #(q)+ * #(s)", word="{p}").to_json()
    assert data["failed_at"] is None
    assert data["explanation"]["completion"] == [["A[1].q"], ["B[1].s"]]


@given(testing.formulas(small()), st.lists(LETTERS, min_size=1, max_size=5))
def test_failed_at_is_the_first_hopeless_prefix(formula, word):
    def hopeful(prefix):
        exact = " * ".join(f"#({letter[1:-1]})" for letter in prefix)
        return small().sat(f"({formula}) & ({exact} | {exact} * true)").answer == "yes"

    result = small().accepts(formula, word=word)
    assert result.failed_at == next(
        (n for n in range(1, len(word) + 1) if not hopeful(word[:n])), None
    )
    if result.answer == "no" and result.failed_at is None:
        assert (
            small().accepts(formula, word=word + result.explanation["completion"]).answer == "yes"
        )


def test_a_counterexample_names_the_conjunct_its_instances_and_its_place():
    model = foeil_smt.load("publish_subscribe")
    result = model.implies("publish_subscribe", "received_first & everyone_served")
    served = {port.partition(".")[0] for letter in result.word for port in letter}
    failing = result.explanation["conjuncts"]
    assert {c["instances"]["s"] for c in failing} == {
        f"Subscriber[{i}]" for i in (1, 2, 3)
    } - served
    assert {(c["formula"], c["definition"], c["line"], c["column"]) for c in failing} == {
        ("get(s) ||| true", "everyone_served", 33, 50)
    }


@pytest.mark.parametrize(
    ("formula", "core"),
    [
        ("true * B[1].s & p * true & any^3 & (q * true & true)", ["p * true", "q * true"]),
        ("any & p & false", ["false"]),
        ("any & (forall x: B. #(s(x)))", ["#(s(x))", "#(s(x))"]),
    ],
)
def test_an_unsatisfiable_conjunction_gets_a_minimal_conflict(formula, core):
    explanation = small(B=3).sat(formula).explanation
    assert [conjunct["formula"] for conjunct in explanation["conjuncts"]] == core
    assert explanation["complete"]


def test_costs_follow_the_best_derivation():
    result = small().value("(#(p, s) | 9 & any) * (#(q) | 1 & q)", word="{p, s} {q}")
    assert (result.value, result.costs) == (8, [7, 1])
    assert [step["ports"] for step in result.explanation["steps"]] == [
        {"A[1].p": "2", "B[1].s": "5"},
        {},
    ]
    ambiguous = small().value("#(p) ||| p", word="{p} {p}", semiring="natural")
    assert (ambiguous.value, ambiguous.explanation["whole_value"]) == (4, False)


def test_an_explanation_that_runs_out_leaves_the_answer(monkeypatch):
    def exhausted(*_):
        raise OutOfBudget("no time")

    monkeypatch.setattr(BooleanFollower, "can_succeed", exhausted)
    result = small().accepts("p * true & not (true * q)", word="{p}")
    assert (result.answer, result.failed_at, result.explanation["complete"]) == ("no", None, False)
    assert "completion" not in result.explanation
