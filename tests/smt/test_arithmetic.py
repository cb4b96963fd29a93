"""Gates and certificates give each expression the value that its definition does."""

from random import Random

import pytest

from foeil_smt.logic.exprs import ExprFactory, evaluate
from foeil_smt.smt.circuit import NO, YES, Circuit
from foeil_smt.smt.data.arithmetic import Arithmetic
from foeil_smt.smt.data.expressions import SymbolicState
from foeil_smt.smt.data.variables import Code, Style
from foeil_smt.smt.proofs.arithmetic_text import arithmetic_text, numeral
from foeil_smt.smt.sat import Sat
from foeil_smt.smt.solver import Z3
from foeil_smt.support.budget import Budget

RANGES = [range(2), range(-3, 4), range(1, 6), range(-9, -4), range(40), range(-70, 100_000)]


def expression(random, exprs, variables, depth):
    if depth == 0:
        return random.choice([*variables, exprs.constant(random.randint(-4, 7))])
    a, b, c = (expression(random, exprs, variables, random.randrange(depth)) for _ in range(3))
    test = exprs.compare(random.choice(["=", "!=", "<", "<=", ">", ">="]), a, b)
    makers = [
        lambda: exprs.linear([(random.randint(-3, 3), part) for part in (a, b, c)], 2),
        lambda: exprs.product(a, b),
        lambda: exprs.quotient(a, b),
        lambda: exprs.remainder(a, b),
        lambda: exprs.lookup([5, -2, 0, 5, 300], a),
        lambda: exprs.choose(test, b, c),
        lambda: exprs.any_of([test, exprs.equal(c, 1)]),
        lambda: exprs.equal(exprs.linear([(1, test), (2, c), (-1, a)]), random.randint(-2, 4)),
        lambda: test,
    ]
    return random.choice(makers)()


def example(seed):
    """An expression, the ranges of its variables, and some values for them."""
    random, exprs = Random(seed), ExprFactory()
    ranges = [random.choice(RANGES) for _ in range(3)]
    variables = [exprs.variable(number, values) for number, values in enumerate(ranges)]
    near_zero = [values[:80] for values in ranges]
    points = [[random.choice(r) for r in random.choice([ranges, near_zero])] for _ in range(12)]
    return expression(random, exprs, variables, 3), ranges, points


@pytest.mark.parametrize("unary", [True, False])
def test_gates_compute_an_expression_in_each_code(unary):
    for seed in range(250):
        expr, ranges, points = example(seed)
        circuit, solver, random = Circuit(Budget()), Sat(Budget()), Random(seed)
        arithmetic = Arithmetic(circuit, unary)
        codes = [Code(random.choice([*Style]) if len(r) < 99 else Style.BINARY, r) for r in ranges]
        digits = [[circuit.fresh() for _ in range(code.size)] for code in codes]
        numbers = [code.number(circuit, own) for code, own in zip(codes, digits, strict=True)]
        result = SymbolicState(arithmetic, numbers.__getitem__).number(expr)
        solver.take(circuit)
        for point in points:
            assumed = [
                digit * {YES: 1, NO: -1}[fixed]
                for code, own, value in zip(codes, digits, point, strict=True)
                for digit, fixed in zip(
                    own, code.digits(arithmetic, arithmetic.constant(value)), strict=True
                )
            ]
            assert solver.solve(assumed)
            assert result.value(solver.holds) == evaluate(expr, point), (seed, point)


@pytest.mark.parametrize("style", Style)
def test_the_valid_digits_are_those_of_the_values(style):
    circuit, solver, code = Circuit(Budget()), Sat(Budget()), Code(style, range(-2, 3))
    digits = [circuit.fresh() for _ in range(code.size)]
    circuit.require(code.is_valid(circuit, digits))
    number, found = code.number(circuit, digits), []
    solver.take(circuit)
    while solver.solve():
        found.append(number.value(solver.holds))
        solver.add(*[-digit if solver.holds(digit) else digit for digit in digits])
    assert sorted(found) == list(code.values)


def test_a_certificates_text_has_the_expressions_value():
    wrong = []
    for seed in range(150):
        expr, _, points = example(seed)
        for point in points[:4]:
            text = arithmetic_text(expr, [*map(numeral, point)].__getitem__, as_integer=True)
            wrong.append(f"(distinct {text} {numeral(evaluate(expr, point))})")
    z3 = Z3("QF_NIA", Budget())
    z3.add(f"(assert (or {' '.join(wrong)}))")
    assert not z3.check()


@pytest.mark.parametrize(("size", "bound", "most_gates"), [(300, 1, 2000), (1000, 500, 40_000)])
def test_a_count_has_few_gates(size, bound, most_gates):
    circuit, exprs = Circuit(Budget()), ExprFactory()
    arithmetic = Arithmetic(circuit, unary=True)
    state = SymbolicState(arithmetic, lambda _: arithmetic.indicator(circuit.fresh()))
    total = exprs.linear([(1, exprs.variable(number, range(2))) for number in range(size)])
    state.holds(exprs.at_most(total, bound))
    assert size < circuit.variables < most_gates
