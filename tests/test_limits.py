import sys

import pytest

import foeil_smt
from foeil_smt.support.numerals import format_number, parse_number
from tests.support import ENGINES, SMALL_TEXT, small


def defined_in_turn(body, count):
    lines = [f"let d{i + 1} = {body.replace('D', f'd{i}')}" for i in range(count)]
    return "\n".join([SMALL_TEXT, "let d0 = #(p)", *lines, f"sentence last = d{count}"])


TEN_QUANTIFIERS = "".join(f"forall x{i}: A. " for i in range(10)) + " | ".join(
    f"p(x{i})" for i in range(10)
)


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (SMALL_TEXT + "// " + "x" * 2**22, "4 MB"),
        (SMALL_TEXT + "sentence f = " + "(" * 501 + "p" + ")" * 501, "nesting"),
        (SMALL_TEXT + "sentence f = " + "not " * 5000 + "true", "nesting"),
        (SMALL_TEXT + "sentence f = p" + "+" * 501, "nesting"),
        (SMALL_TEXT + "instances A = 10001", "10,000 instances"),
        (SMALL_TEXT + "sentence f = " + "9" * 100_001, "digits"),
        (SMALL_TEXT + "sentence f = p^999999999", "ground size"),
        (SMALL_TEXT + "instances A = 100 sentence f = " + TEN_QUANTIFIERS, "ground size"),
        (defined_in_turn("D * D", 60), "ground size"),
        (defined_in_turn("D ||| D", 60), "ground size"),
    ],
    ids=range(10),
)
def test_past_a_limit_is_refused_by_name(text, limit):
    with pytest.raises(foeil_smt.FoeilError, match=limit):
        foeil_smt.loads(text).sat()


def test_definitions_that_double_are_shared_by_automata_and_refused_by_smt():
    model = foeil_smt.loads(defined_in_turn("D * #(q) | D * #(p)", 60))
    assert len(model.sat(engine="automata").word) == 61
    with pytest.raises(foeil_smt.LimitError, match="ground size"):
        model.sat(engine="smt")
    assert not model.sat(engine="both").cross_check["complete"]


def test_the_ground_size_can_be_changed():
    with pytest.raises(foeil_smt.LimitError, match="--max-ground-size"):
        small().sat("p^100", max_ground_size=50)
    assert len(small().sat("p^100", max_ground_size=500).word) == 100


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("text", "steps"),
    [
        *[(SMALL_TEXT + "sentence f = " + f" {op} ".join(["p"] * 10_000), n)
          for op, n in (("*", 10_000), ("|", 1), ("&", 1), ("->", 1))],
        (SMALL_TEXT + "sentence f = " + "(" * 500 + "p" + " * q | p)+" * 500, 1),
        (SMALL_TEXT + "instances A = 10000 sentence f = exists x: A. p(x) * #(q(x))", 2),
        (defined_in_turn("D * #(q)", 5000), 5001),
        (defined_in_turn("(D | #(p)) * #(q)", 5000), 2),
        (defined_in_turn("not (D * q)", 5000), 1),
        (defined_in_turn("#(q) | D * D", 60), 1),
        (defined_in_turn("D | D", 60), 1),
    ],
    ids=range(11),
)  # fmt: skip
def test_below_the_limits_nothing_overflows(text, steps, engine):
    usual = sys.getrecursionlimit()
    assert len(foeil_smt.loads(text).sat(engine=engine).word) == steps
    assert sys.getrecursionlimit() == usual


def test_a_long_chain_of_implications():
    assert len(small().sat(" -> ".join(["p"] * 20_000), engine="automata").word) == 1


def test_a_wide_shuffle():
    assert len(small().sat(" ||| ".join(["p"] * 5000), engine="automata").word) == 5000


def test_numbers_of_thousands_of_digits():
    assert (
        small()
        .value("#(s)+", word=["{s}"] * 9000, semiring="natural", weights={"B.s": 10})
        .to_json()["value"]
        == "1" + "0" * 9000
    )
    text = "-" + "123456789" * 2000 + "/" + "1" + "0" * 7000
    assert format_number(parse_number(text)) == text
    assert "0" * 5000 in str(small().optimize("1" + "0" * 5000 + " & p"))


def test_a_value_that_squares_sixty_times_is_refused():
    with pytest.raises(foeil_smt.LimitError, match="bits"):
        foeil_smt.loads(defined_in_turn("D & D", 60)).value(word="{p}", semiring="natural")


def test_deep_weighted_conjunctions_do_not_overflow_the_c_stack():
    text = defined_in_turn("(1 & " * 100 + "D" + ")" * 100, 250).replace("d0 = #(p)", "d0 = p")
    assert foeil_smt.loads(text).total(max_length=1).value == 25_000


def test_a_weight_of_thousands_of_digits_in_the_solver():
    options = {"max_length": 3, "engine": "smt", "weights": {"A.p": 10**5000}}
    assert small().optimize("(#(p) | #(q))+ & p ||| true", **options).value == 10**5000 + 3
