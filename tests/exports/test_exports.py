"""Each export goes to a program that is not ours, whose answer must be ours."""

import re
import subprocess
from fractions import Fraction
from pathlib import Path

import cvc5
import pytest
import z3
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pysat.formula import CNF
from pysat.solvers import Cadical153

import foeil_smt
from foeil_smt import testing
from foeil_smt.differential.mona import shortest_by_mona
from tests.support import needs, small

ARCHITECTURES = [
    ("blackboard", "blackboard", 5),
    ("blackboard", "blackboard", 7),
    ("blackboard", "blackboard & not informed_first", 8),
    ("blackboard", "blackboard & not one_writer_at_a_time", 9),
    ("blackboard", "blackboard & not three_sources", 8),
    ("pipes_filters", "pipes_filters", 6),
    ("star", "star_guard_as_implication & not only_pairs", 5),
]


def word_from(true_names):
    steps = {}
    for port, _, step in (name.rpartition("@") for name in true_names):
        steps.setdefault(int(step), []).extend([port] * (port != "step"))
    return [steps[step] for step in sorted(steps)]


def by_cadical(text):
    names = {int(v): name for v, name in re.findall(r"^c var (\d+) (\S+)$", text, re.MULTILINE)}
    with Cadical153(bootstrap_with=CNF(from_string=text)) as solver:
        return (
            word_from(names[v] for v in solver.get_model() if v in names)
            if solver.solve()
            else None
        )


def by_cvc5(text):
    terms = cvc5.TermManager()
    solver, symbols = cvc5.Solver(terms), cvc5.SymbolManager(terms)
    solver.setOption("strict-parsing", "true")
    parser = cvc5.InputParser(solver, symbols)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, text, "export")
    while not (command := parser.nextCommand()).isNull():
        answer = command.invoke(solver, symbols).strip()
    assert answer in ("sat", "unsat")
    if answer == "unsat":
        return None
    named = [term for term in symbols.getDeclaredTerms() if "@" in term.getSymbol()]
    return word_from(term.getSymbol() for term in named if solver.getValue(term).getBooleanValue())


def assert_solvers_agree(model, formula, **lengths):
    expected = model.sat(formula, **lengths).answer
    for to, solve in (("dimacs", by_cadical), ("smt2", by_cvc5)):
        word = solve(model.export(formula, to=to, **lengths))
        assert ("yes" if word else "no") == expected
        assert not word or model.accepts(formula, word=word, **lengths).answer == "yes"


@pytest.mark.parametrize(("name", "formula", "bound"), ARCHITECTURES)
def test_clauses_of_architectures(name, formula, bound):
    assert_solvers_agree(foeil_smt.load(name), formula, max_length=bound)


@given(st.data(), st.integers(1, 3))
def test_clauses_of_random_formulas(data, least):
    model = foeil_smt.loads(data.draw(testing.models()))
    formula = data.draw(testing.formulas(model))
    try:
        assert_solvers_agree(model, formula, min_length=least, max_length=4)
    except foeil_smt.UsageError as error:
        assume("refinement" not in error.message)
        raise


@pytest.mark.parametrize(("goal", "beyond"), [("min", "<"), ("max", ">")])
def test_the_objective(goal, beyond):
    model = foeil_smt.load("master_slave", weights={"Slave.obey": "1/3"})
    formula = "master_slave+ | 20 & any^3"
    optimum = model.optimize(formula, goal=goal, max_length=5).value
    text = model.export(formula, to="smt2", goal=goal, max_length=5)
    real = f"(/ {optimum.numerator}.0 {optimum.denominator}.0)"
    for relation, possible in (("=", True), (beyond, False)):
        asked = text.replace(f"({goal}imize objective)", f"(assert ({relation} objective {real}))")
        assert bool(by_cvc5(asked)) == possible
    optimiser = z3.Optimize()
    optimiser.from_string(text)
    assert optimiser.check() == z3.sat
    assert optimiser.model()[z3.Real("objective")].as_fraction() == optimum


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("p", {"to": "smt2"}, "needs a bound"),
        ("not (p+ ||| p * q)", {"to": "dimacs", "max_length": 4}, "refinement"),
        ("p", {"to": "smt2", "max_length": 2, "goal": "max", "semiring": "natural"}, "linear sum"),
        ("p", {"to": "dimacs", "max_length": 2, "goal": "max"}, "no objective"),
        ("true * p * any^9", {"to": "dot", "max_states": 100}, "limit of 100 states"),
    ],
)
def test_what_cannot_be_exported_is_refused(formula, options, message):
    with pytest.raises(foeil_smt.FoeilError, match=message):
        small().export(formula, **options)


@needs("mona")
@pytest.mark.parametrize(("name", "formula", "bound"), ARCHITECTURES)
def test_mona(name, formula, bound):
    model = foeil_smt.load(name)
    length = shortest_by_mona(model.export(formula, to="mona", max_length=bound), 60)
    assert (length or 0) == len(model.sat(formula, max_length=bound).word or ())


def states_of(dot):
    return dot.count("circle]")


@settings(max_examples=40)
@given(st.data())
def test_equivalent_formulas_have_minimal_automata_of_one_size(data):
    formula = data.draw(testing.formulas(small(), max_size=6))
    disguised = f"({formula}) & (any * any)+ | not not ({formula}) & not (any * any)+"
    assert states_of(small().export(formula, to="dot")) == states_of(
        small().export(disguised, to="dot")
    )


@needs("dot")
def test_dot_is_minimal_and_readable():
    dot = small(A=3).export("(A[1].p & !s | #(s))+ * true | false", to="dot")
    assert states_of(dot) == 3
    assert 'label="A[1].p & !B[1].s\\n{B[1].s}"' in dot
    assert states_of(small().export("true * p * any^3", to="dot")) == 17
    assert (
        b"A[1].p"
        in subprocess.run(["dot", "-Tsvg"], input=dot.encode(), capture_output=True).stdout
    )


@needs("fstcompile")
@pytest.mark.parametrize(
    ("name", "formula"),
    [("blackboard", "blackboard"), ("ring", "(1/2 & Station[1].pass) * ring & not (any^4)")],
)
def test_openfst_finds_the_same_cheapest_run(foeil, name, formula):
    assert foeil("export", name, formula, "--to", "att", "-o", "a.att").status == 0
    printed = foeil("export", name, formula, "--to", "att").out
    assert printed == Path("a.att").read_text() + "\n" + Path("a.att.syms").read_text()
    pipeline = "fstcompile --isymbols=a.att.syms --osymbols=a.att.syms a.att"
    pipeline += " | fstshortestdistance --reverse"
    distances = subprocess.run(pipeline, shell=True, capture_output=True, text=True, check=True)
    assert Fraction(distances.stdout.split()[1]) == foeil_smt.load(name).optimize(formula).value


@needs("dot")
def test_graphviz_takes_the_label_of_a_large_broadcast():
    dot = small(A=2100).export("#(forall a: A. p(a))", to="dot")
    drawn = subprocess.run(["dot", "-Tsvg"], input=dot.encode(), capture_output=True, check=True)
    assert (drawn.stdout.count(b"].p"), drawn.stderr) == (2100, b"")
