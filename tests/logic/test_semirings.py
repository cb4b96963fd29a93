from collections import Counter
from fractions import Fraction
from typing import ClassVar

import pytest
from hypothesis import given
from hypothesis import strategies as st

import foeil_smt
from foeil_smt.logic.semirings import BUILT_IN
from tests.support import small


def elements(semiring):
    numbers = st.fractions(0, 1) | st.fractions() | st.integers(0, 10**400)

    def element(number):
        try:
            return semiring.from_number(number)
        except ValueError:
            return semiring.zero

    return numbers.map(element) | st.sampled_from([semiring.zero, semiring.one])


@pytest.mark.parametrize("semiring", BUILT_IN.values(), ids=BUILT_IN)
@given(data=st.data())
def test_laws(semiring, data):
    a, b, c = (data.draw(elements(semiring)) for _ in range(3))
    plus, times = semiring.plus, semiring.times
    assert plus(a, b) == plus(b, a)
    assert times(a, b) == times(b, a)
    assert plus(plus(a, b), c) == plus(a, plus(b, c))
    assert times(times(a, b), c) == times(a, times(b, c))
    assert times(a, plus(b, c)) == plus(times(a, b), times(a, c))
    assert plus(a, semiring.zero) == times(a, semiring.one) == a
    assert times(a, semiring.zero) == semiring.zero


class Sets(foeil_smt.Semiring):
    name, zero, one, finite_lattice = "sets", frozenset(), frozenset("abc"), True

    def plus(self, a, b):
        return a | b

    def times(self, a, b):
        return a & b

    def from_number(self, number):
        if number not in range(8):
            raise ValueError("its weights are bit masks from 0 to 7")
        return frozenset(x for bit, x in enumerate("abc") if number >> bit & 1)


class Polynomials(foeil_smt.Semiring):
    """Its elements are not hashable. The number k stands for x^k."""

    zero: ClassVar = {}
    one: ClassVar = {0: 1}

    def plus(self, a, b):
        return dict(Counter(a) + Counter(b))

    def times(self, a, b):
        product = Counter()
        for i, x in a.items():
            for j, y in b.items():
                product[i + j] += x * y
        return dict(product)

    def from_number(self, number):
        return {number: 1}


def test_a_lattice_of_sets():
    model, sets = small(), Sets()
    assert model.value("#(p) | #(q)+ * true", word="{q} {s}", semiring=sets).value == {"a", "b"}
    assert model.total("#(p) | #(q, s)", max_length=3, semiring=sets).value == {"a", "b"}
    assert model.equiv("#(q)++ | #(q)", "#(q)+", semiring=sets).answer == "yes"
    result = model.equiv("#(q)+", "#(q) | (2 & #(q) * #(q)+)", semiring=sets)
    assert (len(result.word), result.values) == (2, [{"a", "b"}, {"b"}])
    given_directly = {"A.p": frozenset("c")}
    assert model.value("#(p)", word="{p}", semiring=sets, weights=given_directly).value == {"c"}
    with pytest.raises(foeil_smt.ModelError, match=r"weight 9 .*bit masks"):
        model.value("9", word="{p}", semiring=sets)


def test_a_semiring_of_polynomials_gives_the_distribution_of_costs():
    model, polynomials = small(), Polynomials()
    total = model.total("(#(p) | #(q))+ & [any^2] | 7 & any", max_length=2, semiring=polynomials)
    assert total.value == {4: 1, 5: 2, 6: 1, 7: 5}
    assert model.value("#(p) ||| #(p)", word="{p} {p}", semiring=polynomials).value == {4: 2}
    with pytest.raises(foeil_smt.UsageError, match="order"):
        model.optimize("p", semiring=polynomials, max_length=2)
    with pytest.raises(foeil_smt.UsageError, match="hashable"):
        model.equiv("p", "q", semiring=polynomials, max_length=2)


def test_the_files_semiring_is_the_default_for_weighted_queries_only():
    model = foeil_smt.load("lossy_publish_subscribe")
    likeliest = model.optimize(goal="max")
    assert (likeliest.semiring, likeliest.value) == ("viterbi", Fraction(72, 125))
    assert model.optimize(goal="max", weights={"Topic.receive": 0.5}).value == Fraction(8, 25)
    assert model.equiv("any | any", "any").semiring is None


def test_only_the_weights_that_are_read_must_fit():
    assert small().value("1/2 & [#(p)]", word="{p}", semiring="viterbi").value == Fraction(1, 2)
    with pytest.raises(foeil_smt.ModelError, match=r"weight 2 of A\.p is outside .* viterbi"):
        small().value("#(p)", word="{p}", semiring="viterbi")
