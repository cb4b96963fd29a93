import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import foeil_smt
from foeil_smt import testing
from foeil_smt.support.budget import Budget
from foeil_smt.syntax.printer import print_formula
from foeil_smt.syntax.resolver import read_formula
from tests.support import SMALL_TEXT, small


def parse(text, model=None):
    return read_formula(text, (model or small())._specification, [], Budget())


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("p | q & s", "p | (q & s)"),
        ("p & q * s", "p & (q * s)"),
        ("p * q ||| s", "p * (q ||| s)"),
        ("p ||| q+", "p ||| (q+)"),
        ("!p+", "(!p)+"),
        ("not p^2", "(not p)^2"),
        ("p -> q -> s", "p -> (q -> s)"),
        ("p | q -> s", "(p | q) -> s"),
        ("p & exists x: A. q(x) | s -> p", "p & (exists x: A. ((q(x) | s) -> p))"),
        ("not exists x: A. q(x)+ * s", "not (exists x: A. ((q(x)+) * s))"),
        ("exists x: A where x = A[1]. p(x)", "exists x: A where (x = A[1]). p(x)"),
        ("#(p & s)", "#(p, s)"),
        ("p(A[1])", "A[1].p"),
        ("0.50 & p", "1/2 & p"),
        ("−2 & p", "-2 & p"),
        ("p ∧ q ∨ p ∗ q ⧢ s⁺ → p", "p & q | p * q ||| s+ -> p"),
        (
            "∃⧢ x: A where x ≠ x ∨ x ≤ x. ∀* y: A. x ≥ y",
            "exists||| x: A where x != x | x <= x. forall* y: A. x >= y",
        ),
        ("¬p", "!p"),
        ("¬(p * q)", "not (p * q)"),
        ("p // why\n| q", "p | q"),
    ],
)
def test_binding_and_synonyms(written, meant):
    assert parse(written) == parse(meant)


@pytest.mark.parametrize(
    ("line", "column", "message", "hint"),
    [
        ("sentence f = p || q", 16, "'||' is not an operator", "'|||'"),
        ("sentence f = p && q", 16, "'&&'", "'&'"),
        ("sentence f = p ⊕ q", 16, "'⊕'", "'|'"),
        ("sentence f = Σ x: A. p(x)", 14, "'Σ'", "exists"),
        ("sentence f = p ϖ q", 16, "'ϖ'", "'|||'"),
        ("sentence f = !(p * q)", 14, "interaction formula", "'not'"),
        ("sentence f = !true", 14, "interaction formula", "'not'"),
        ("sentence f = ani", 14, "unknown name 'ani'", "'any'"),
        ("sentence f = exists x: A. s(x)", 27, "A has no port 's'", "port of B"),
        ("sentence f = exists x: a. p(x)", 24, "unknown component type", "'A'"),
        ("sentence f = exists x: A. p(y)", 29, "unknown variable 'y'", "quantifier"),
        ("sentence f = exists x: A, y: B. x = y", 33, "cannot compare", "one type"),
        ("sentence f = exists x: A. x.p", 28, "unexpected '.'", "port(x)"),
        ("sentence f = f+", 14, "unknown name 'f'", "no recursion"),
        ("sentence f = p^0", 16, "exponent", "no empty word"),
        ("sentence f = A[0].p", 16, "index", "from 1"),
        ("sentence f = (p | q", 20, "end of input", "not closed"),
        ("sentence f = p and q", 16, "unexpected 'and'", "'&'"),
        ("sentence f = 0,5 & p", 15, "unexpected ','", "decimal comma"),
        ("component C { t = 0,5 }", 21, "unexpected '5'", "0.5"),
        ("component C { t = 1/0 }", 19, "divides by zero", ""),
        ("component C { t, t }", 18, "twice", ""),
        ("component C { not }", 15, "unexpected 'not'", "keyword"),
        ("component A { t }", 11, "already defined, at line 1", ""),
        ("Sentence f = p", 1, "lower case", "'sentence'"),
        ("sentence f = TRUE", 14, "unknown name", "'true'"),
        ("let p = q", 5, "already a port", ""),
        ("let g(x: A) = p(x) sentence f = g", 33, "takes 1 argument", "g(x: A)"),
        ("let g(x: A) = p(x) sentence f = g(B[1])", 35, "type B, not A", "g(x: A)"),
        ("let g = p(x) sentence f = exists x: A. g", 11, "unknown variable", ""),
        ("let g = p sentence f = #(g)", 26, "takes ports", ""),
        ("instances A = 2, A = 3", 18, "twice", ""),
        ("instances A = 0", 15, "1 or more", ""),
        ("semiring tropicle", 10, "unknown semiring", "'tropical'"),
        ("check sat p for A = 3..2", 21, "empty", ""),
        ("sentence f = p “q”", 16, "unexpected character", ""),
    ],
)
def test_an_error_names_cause_and_place(line, column, message, hint):
    with pytest.raises(foeil_smt.FoeilError) as caught:
        foeil_smt.loads(SMALL_TEXT + line)
    error = caught.value
    assert (error.place.line, error.place.column) == (3, column)
    assert message in error.message
    assert hint in (error.hint or "")
    assert f"  {line}\n  {' ' * (column - 1)}^" in str(error)


def test_a_definition_that_does_not_fit_fails_only_when_used():
    model = foeil_smt.load("blackboard", {"Source": 2})
    assert model.sat("blackboard").answer == "yes"
    with pytest.raises(foeil_smt.ModelError, match=r"(?s)no Source\[3\].*-r Source=3"):
        model.sat("three_sources")
    with pytest.raises(foeil_smt.ModelError, match="bare port 'write'"):
        model.sat("write")


def test_not_on_an_interaction_formula_warns():
    assert "write '!'" in small().sat("not p").warnings[0]
    assert small().sat("not (p * q) & !p").warnings == []


def test_names_may_use_any_script_and_the_words_of_checks():
    model = foeil_smt.loads(
        "component सर्वर { 送信, valid, min }\nsentence over = #(送信) * valid\n"
        "check over implies any * valid\ncheck valid valid | not [valid] for सर्वर = 1 within 2"
    )
    assert model.sat().word == [["सर्वर[1].送信"], ["सर्वर[1].valid"]]
    assert model.check().answer == "yes"


@settings(max_examples=200)
@given(st.data())
def test_a_printed_formula_parses_to_itself(data):
    model = foeil_smt.loads(data.draw(testing.models("rational")))
    formula = parse(data.draw(testing.formulas(model, "rational", max_size=20)), model)
    assert parse(print_formula(formula), model) == formula


@pytest.mark.parametrize("name", ["blackboard", "request_response", "pipes_filters", "ring"])
def test_bundled_sentences_print_and_parse(name):
    model = foeil_smt.load(name)
    for sentence in model.sentences:
        body = model._specification.definitions[sentence].body
        assert parse(print_formula(body), model) == body
