"""Scale, tested on counts of work. Times are in the benchmark."""

import pytest

import foeil_smt
from bench.automata_lib_peer import shortest_length
from bench.families import FAMILIES, cases_in
from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.logic.terms import subterms
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.smt.bounded.encoding import Encoding
from foeil_smt.smt.derivatives.brzozowski import Brzozowski
from foeil_smt.smt.derivatives.prefixes import Prefixes
from foeil_smt.support.budget import Budget
from tests.support import small
from tests.test_cases import ask, assert_expected

LADDER = [case for name in ("scale", "coupled", "proofs", "every") for case in cases_in(name)]


@pytest.mark.parametrize("case", LADDER, ids=lambda c: f"{c['file']}-{c['query']}")
def test_the_ladder_is_answered(case):
    assert_expected(case, ask(case))


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)
def test_the_benchmarks_expected_answers_are_right(family):
    assert_expected(family.case(7), ask(family.case(7), engine="automata"))
    case = family.case(max(2, family.smallest))
    assert_expected(case, ask(case, engine="automata"))
    if case["query"] != "optimize":
        assert shortest_length(case) == case["expect"].get("length")


@pytest.mark.parametrize("disabled", [[], ["windows"]])
@pytest.mark.parametrize(
    "formula",
    [
        "((exists||| x: A. #(p(x)) * #(q(x))+)+ * #(s))+",
        "(exists* x: A. (p(x) | q(x) * s)+ & true * p(x))+ ||| true",
        "exists x: A. ((#(p(x)) ||| #(q(x))+)+ & (any * any)+)+",
    ],
)
def test_an_encoding_without_negation_is_linear_in_size_and_length(formula, disabled):
    def clauses_per_node_and_step(instances, length):
        model = small(A=instances)
        request = model._request("sat", [formula], {"disable": disabled})
        question = Question(model._specification, request, Budget(), [])
        size = sum(len(term.operands) for term in subterms(question.terms))
        encoding = Encoding(
            question.workspace,
            Prefixes(Brzozowski(question.workspace)),
            question.terms[0],
            Lengths(length, length),
        )
        return len(encoding.circuit.clauses) / (size * length)

    base = clauses_per_node_and_step(8, 20)
    for instances, length in [(64, 20), (8, 160), (32, 80)]:
        assert clauses_per_node_and_step(instances, length) < 1.25 * base


def test_a_witness_takes_a_state_a_step():
    result = foeil_smt.load("blackboard", {"Source": 200}).sat(engine="automata")
    assert result.stats["states"] == len(result.word) == 203


def test_renaming_saves_an_exponential_number_of_states():
    model = foeil_smt.load("blackboard", {"Source": 11})
    on, off = (
        model.implies(
            "blackboard", "informed_first", engine="automata", disable=names, explain=False
        )
        for names in (["saturation"], ["saturation", "renaming"])
    )
    assert on.answer == off.answer == "yes"
    assert 10 * on.stats["states"] < off.stats["states"]


@pytest.mark.parametrize(("engine", "work"), [("automata", "states"), ("smt", "constraints")])
def test_a_valid_arrow_costs_no_more_than_implies(engine, work):
    model = foeil_smt.load("blackboard", {"Source": 12})
    options = {"engine": engine, "max_length": 17, "explain": False}
    arrow = model.valid("blackboard -> informed_first", **options)
    implies = model.implies("blackboard", "informed_first", **options)
    assert arrow.answer == "yes"
    assert arrow.stats[work] <= implies.stats[work]
