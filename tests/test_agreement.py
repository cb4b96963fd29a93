"""Properties: the evaluator, the two engines, and each with an optimisation off, all agree."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import foeil_smt
from foeil_smt import testing
from foeil_smt.automata.renaming import NothingToRename, RenamingSearch
from foeil_smt.automata.shortest import finish
from foeil_smt.budget import Budget
from foeil_smt.differential.comparison import Panel, disagree, summary
from foeil_smt.logic.questions import OPTIMISATIONS, Lengths
from foeil_smt.logic.semirings import BUILT_IN
from foeil_smt.queries.question import Question
from foeil_smt.testing import Case

WEIGHTS = {
    "natural": ("0", "2", "123456789012345678901234567890"),
    "rational": ("-1", "1/2", "0", "-123456789012345678901234567890"),
    "min-plus": ("0", "1/3", "2", "123456789012345678901234567890"),
    "viterbi": ("0", "1/2", "0.999999999999999999999999999999", "1"),
}
WEIGHTS |= {
    "boolean": WEIGHTS["natural"],
    "max-plus": WEIGHTS["min-plus"],
    "fuzzy": WEIGHTS["viterbi"],
}
AMBIGUOUS = ("{0}", "({0}) | ({0})", "({0})++", "({0}) ||| ({0})", "({0}) * true")


def assert_agreement(case):
    answers = Panel(timeout=60).answers(case)
    assert not disagree(answers), answers
    assert all(answer["answer"] != "unknown" for answer in answers.values())
    return answers


@settings(max_examples=150)
@given(testing.cases())
def test_all_participants_agree(case):
    assert_agreement(case)


@pytest.mark.parametrize("semiring", BUILT_IN)
@settings(max_examples=15)
@given(data=st.data())
def test_weighted_queries_match_the_evaluator(semiring, data):
    p, q = (data.draw(st.sampled_from(WEIGHTS[semiring])) for _ in "pq")
    text = f"component A {{ p = {p}, q = {q} }}"
    formulas = testing.formulas(foeil_smt.loads(text), semiring, max_size=5)
    first = data.draw(st.sampled_from(AMBIGUOUS)).format(data.draw(formulas))
    second = data.draw(st.sampled_from(AMBIGUOUS)).format(first)
    options = {"semiring": semiring, "max_length": 4}
    for case in (
        Case(text, "optimize", (first,), options | {"goal": "min", "top": 3}),
        Case(text, "optimize", (first,), options | {"goal": "max"}),
        Case(text, "equiv", (first, second), options),
        Case(text, "total", (first,), options),
    ):
        assert "evaluator" in assert_agreement(case)


@pytest.mark.parametrize("optimisation", OPTIMISATIONS)
@settings(max_examples=25)
@given(testing.cases())
def test_one_optimisation_off_changes_no_answer(optimisation, case):
    for engine in ["automata"] + ["smt"] * (case.query not in ("count", "total")):
        on, off = (case.run(engine=engine, disable=names) for names in ([], [optimisation]))
        assert summary(case, on) == summary(case, off)


SYSTEM = "component A { p = 1, q = 2, r = 4 }\ninstances A = 3"
STEPS = st.sampled_from(["#(p(x))", "#(q(x))", "#(r(x))", "#(p(x), q(next(x)))", "#(A[1].r)"])
TESTS = st.sampled_from(["p(y)", "q(y)", "r(y)", "!p(y)", "(exists z: A. q(z))", "A[2].p", "any"])


def joined(parts, operators):
    return st.tuples(parts, st.sampled_from(operators), parts).map(lambda t: f"({' '.join(t)})")


def grown(leaves, operators):
    return st.recursive(
        leaves, lambda part: joined(part, operators) | part.map("{}+".format), max_leaves=4
    )


@st.composite
def architectures_with_properties(draw):
    """Named interactions under a quantifier, with a constraint on each instance."""
    quantifier = st.sampled_from(["exists|||", "forall|||", "exists*", "forall*", "exists"])
    system = f"({draw(quantifier)} x: A. {draw(grown(STEPS, ['*', '*', '|', '|||']))})"

    def constraint():
        pattern = draw(grown(TESTS, ["*", "|"]))
        context = draw(st.sampled_from(["{} * true", "true * {} * true", "{} ||| true"]))
        frame = draw(
            st.sampled_from(["forall y: A. not ({})", "forall y: A. {}", "exists y: A. {}"])
        )
        return frame.format(context.format(pattern))

    if draw(st.booleans()):
        system = f"({system} & [{constraint()}])"
    return system + draw(st.sampled_from(["", "+"])), constraint()


@settings(max_examples=120)
@given(architectures_with_properties())
def test_renaming_alone_finds_the_shortest_counterexample(formulas):
    """In a query the direct search races it, and on small cases would hide its faults."""
    model = foeil_smt.loads(SYSTEM)
    request = model._request("implies", list(formulas), {"max_length": 7})
    question = Question(model._specification, request, Budget(), [])
    engine = question.automata
    search = RenamingSearch(question.workspace, engine.boolean, engine.conditions)
    try:
        word = finish(search.shortest(question.sought(), Lengths(1, 7)))
    except NothingToRename:
        return
    direct = model.implies(*formulas, max_length=7, engine="automata", disable="renaming")
    assert len(word or ()) == len(direct.word or ())
    assert word is None or engine.accepts(question.sought(), word)


@settings(max_examples=40)
@given(architectures_with_properties(), st.sampled_from(["min", "max"]))
def test_counting_loses_no_word_and_no_optimum(formulas, goal):
    case = Case(SYSTEM, "sat", ("({}) & [{}]".format(*formulas),), {"max_length": 6})
    for asked in (case, replace(case, query="optimize", options=case.options | {"goal": goal})):
        assert summary(asked, asked.run(engine="smt")) == summary(
            asked, asked.run(engine="automata")
        )
