"""Properties: the evaluator, the two engines, and each with an optimisation off, all agree."""

from dataclasses import replace

import pytest
from hypothesis import assume, given, reject, settings
from hypothesis import strategies as st

import foeil_smt
from foeil_smt import testing
from foeil_smt.automata.search.renaming import NothingToRename, RenamingSearch
from foeil_smt.differential.cases import grounded
from foeil_smt.differential.comparison import Panel, disagree, smt_takes, summary
from foeil_smt.logic.continuations import Undecided
from foeil_smt.logic.engine_interface import ABSTRACTIONS, OPTIMISATIONS, Lengths
from foeil_smt.logic.evaluator import Evaluator
from foeil_smt.logic.semirings import BUILT_IN
from foeil_smt.queries.kinds.witnesses import Implies
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.smt.bounded.cegar import Problem
from foeil_smt.smt.derivatives.brzozowski import Brzozowski
from foeil_smt.smt.derivatives.prefixes import Prefixes
from foeil_smt.smt.values.first_derivation import FirstDerivation
from foeil_smt.support.budget import Budget
from foeil_smt.testing import Case
from foeil_smt.traces.reading import read_word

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
    answers = Panel(timeout=2).answers(case)
    assert not disagree(answers), answers
    # A rare case is too hard with the optimisations off. It is replaced, and does not count.
    assume(all(answer["answer"] != "unknown" for answer in answers.values()))
    return answers


@settings(max_examples=80)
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
        assume("evaluator" in assert_agreement(case))


@pytest.mark.parametrize(
    "optimisation", [name for name in OPTIMISATIONS if name not in ABSTRACTIONS]
)
@settings(max_examples=15)
@given(testing.cases())
def test_one_optimisation_off_changes_no_answer(optimisation, case):
    for engine in ["automata"] + ["smt"] * smt_takes(case):
        on, off = (
            case.run(engine=engine, disable=names, timeout=3) for names in ([], [optimisation])
        )
        assume("unknown" not in (on.answer, off.answer))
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
    search = RenamingSearch(question.workspace, engine.known)
    try:
        word = search.shortest(Implies().sought(question), Lengths(1, 7))
    except NothingToRename:
        return
    direct = model.implies(*formulas, max_length=7, engine="automata", disable="renaming")
    assert len(word or ()) == len(direct.word or ())
    assert word is None or engine.accepts(Implies().sought(question), word)


@settings(max_examples=40)
@given(architectures_with_properties(), st.sampled_from(["min", "max"]))
def test_counting_loses_no_word_and_no_optimum(formulas, goal):
    case = Case(SYSTEM, "sat", ("({}) & [{}]".format(*formulas),), {"max_length": 6})
    for asked in (case, replace(case, query="optimize", options=case.options | {"goal": goal})):
        assert summary(asked, asked.run(engine="smt")) == summary(
            asked, asked.run(engine="automata")
        )


@pytest.mark.parametrize("name", ["boolean", "rational", "min-plus"])
@settings(max_examples=120)
@given(data=st.data())
def test_every_way_to_value_one_word_agrees(name, data):
    """These replay the words that are too long for the evaluator."""
    model, semiring = foeil_smt.loads(SYSTEM), BUILT_IN[name]
    formula = data.draw(
        testing.formulas(model, name) | architectures_with_properties().flatmap(st.sampled_from)
    )
    question = grounded(Case(SYSTEM, "value", (formula,), {"semiring": name}), Budget())
    witness = model.sat(formula, max_length=6).word or [["A[1].p"]]
    letters = st.sampled_from([*witness, ["A[2].q"], ["A[1].r", "A[3].p"]])
    spelled = data.draw(st.permutations(witness) | st.lists(letters, min_size=1, max_size=6))
    word, (term,) = tuple(x for x, _ in read_word(spelled, question.system, [])), question.terms
    try:
        expected = Evaluator(question.system, semiring, Budget(2)).value(question.formulas[0], word)
    except (Undecided, foeil_smt.OutOfBudget):
        reject()
    assert question.automata.value(term, semiring, word) == expected
    assert question.engine("smt").value(term, semiring, word) == expected
    derivatives = Brzozowski(question.workspace)
    first = FirstDerivation(semiring, derivatives).value(term, word)
    if name == "boolean":
        problem = Problem(question.workspace, Prefixes(derivatives), term, len(word), word)
        assert first == expected == bool(question.system.runs(word) and problem.find())
    elif name == "min-plus":
        assert first >= expected
        assert (first == semiring.zero) == (expected == semiring.zero)


THRESHOLDS = {
    "automata.derivatives.partial._MOST_EAGER_MOVES": 1,
    "automata.derivatives.boolean._MANY_ITEMS": 0,
    "automata.partitions._MOST_CASES": 2,
    "automata.guards._MASK_BITS": 2,
    "automata.expressions._LONGEST_REASSOCIATED": 0,
    "automata.search.shortest.LONGEST_PROFILED": 0,
    "automata.search.enumeration.LONGEST_PROFILED": 0,
    "automata.engine.LONGEST_PROFILED": 0,
    "smt.letters._LARGEST_COUNTED": 0,
    "smt.bounded.objective._LARGEST_SUM": 40,
    "smt.engine._WORK_FOR_ALL_DERIVATIONS": 0,
    "queries.replay._WORK_FOR_THE_EVALUATOR": 0,
    "automata.symbolic.method._DELAY": 0,
    "automata.symbolic.method._DELAY_WITH_STATES": 0,
    "automata.symbolic.search._HEAD_START": 0,
    "support.portfolio._WORK_A_TURN": 20,
    "automata.symbolic.search._WORK_A_NODE": 0,
    "automata.symbolic.attempts._WORK_A_VARIABLE": 0,
    "automata.symbolic.space._WORK_TO_UNITE": 0,
    "automata.symbolic.ordering._FEW_NEIGHBOURS": 2,
    "automata.symbolic.monitors._FEW": 0,
    "smt.values.valuation._WORK_TO_DEAL": 0,
    "support.budget._WORK_BETWEEN_CHECKS": 1,
}


@settings(max_examples=70)
@given(testing.cases())
def test_the_paths_for_large_inputs_agree_on_small_ones(case):
    with pytest.MonkeyPatch.context() as patch:
        for name, tiny in THRESHOLDS.items():
            patch.setattr(f"foeil_smt.{name}", tiny)
        assert_agreement(case)


def nested(parts):
    some = st.tuples(st.sampled_from(["exists*", "exists|||"]), parts)
    return st.one_of(
        parts.map("({})+".format),
        joined(parts, ["*", "*", "|||", "|", "&"]),
        some.map(lambda t: "({} x: B. {})".format(*t)),
        st.tuples(parts, parts).map(lambda t: "({} & not [{} | false * false])".format(*t)),
    )


NESTED = st.recursive(
    st.sampled_from(["#(p)", "#(q)", "(#(p) * #(q))", "(#(q) | #(p) * #(p))", "#(p)+"]),
    nested,
    max_leaves=6,
)


@settings(max_examples=50)
@given(
    NESTED,
    st.sampled_from(["({})+", "({} * #(q))+", "({})+ ||| #(q)", "(#(p) | #(q))+ & not ({})+"]),
)
def test_blocks_within_blocks_give_the_same_words(formula, context):
    """Whole languages, as a fault at a boundary seldom changes the shortest word."""
    model = foeil_smt.loads("component A { p, q } component B { } instances B = 2")
    automata, smt = (
        sorted(model.words(context.format(formula), limit=200, max_length=6, engine=engine))
        for engine in ("automata", "smt")
    )
    assert automata == smt
