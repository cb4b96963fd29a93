"""Folding never changes what a ground expression is worth."""

import operator
from itertools import product
from random import Random

from foeil_smt.logic.exprs import ZERO, ExprFactory, Op, evaluate, required_values

RANGES = [range(-2, 3), range(2), range(1, 4)]
POINTS = list(product(*RANGES))
TABLE = [3, -1, 0]
RELATIONS = {
    "=": operator.eq, "!=": operator.ne, "<": operator.lt,
    "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip


def number(make, random, depth):
    """A random expression, with the value that it should have at each point."""
    if not depth:
        if (v := random.randrange(4)) < 3:
            return make.variable(v, RANGES[v]), [point[v] for point in POINTS]
        return make.constant(k := random.randint(-3, 3)), [k] * len(POINTS)
    (a, xs), (b, ys) = [number(make, random, random.randrange(depth)) for _ in "ab"]
    c, zs = condition(make, random, random.randrange(depth))
    j, k = random.randint(-3, 3), random.randint(-3, 3)
    expr, meaning = random.choice([
        (make.linear([(j, a), (k, b)], j), lambda x, y, z: j * x + k * y + j),
        (make.linear([(j, a), (k, c)]), lambda x, y, z: j * x + k * z),
        (make.product(a, b), lambda x, y, z: x * y),
        (make.quotient(a, b), lambda x, y, z: x // y if y else 0),
        (make.remainder(a, b), lambda x, y, z: x % y if y else 0),
        (make.lookup(TABLE, a), lambda x, y, z: TABLE[x] if 0 <= x < 3 else 0),
        (make.choose(c, a, b), lambda x, y, z: x if z else y),
    ])  # fmt: skip
    return expr, list(map(meaning, xs, ys, zs))


def condition(make, random, depth):
    if not depth or random.random() < 0.5:
        (a, xs), (b, ys) = [number(make, random, random.randint(0, depth)) for _ in "ab"]
        symbol = random.choice(list(RELATIONS))
        return make.compare(symbol, a, b), list(map(RELATIONS[symbol], xs, ys))
    (a, xs), (b, ys) = [condition(make, random, depth - 1) for _ in "ab"]
    expr, meaning = random.choice([
        (make.all_of([a, b]), lambda x, y: x and y),
        (make.any_of([a, make.negation(b)]), lambda x, y: x or not y),
    ])  # fmt: skip
    return expr, list(map(meaning, xs, ys))


def test_values_bounds_and_substitution_follow_the_definitions():
    random, make = Random(1), ExprFactory()
    for _ in range(400):
        expr, values = random.choice([number, condition])(make, random, 3)
        assert [evaluate(expr, point) for point in POINTS] == values
        assert expr.low <= min(values) <= max(values) <= expr.high
        at = random.randrange(len(POINTS))
        for variable in random.sample(range(3), 3):
            expr = make.substitute(expr, {variable: POINTS[at][variable]})
        assert expr is make.constant(int(values[at]))


def test_a_count_stays_flat_and_has_few_residuals():
    make = ExprFactory()
    votes = [make.equal(make.variable(v, range(3)), 1) for v in range(40)]
    majority = make.compare(">", make.linear([(2, vote) for vote in votes]), make.constant(40))
    (total,) = make.negation(majority).operands
    assert (total.op, total.numbers) == (Op.SUM, (1,) * 40)
    residuals = {majority}
    for variable in range(10):
        residuals = {make.substitute(r, {variable: v}) for r in residuals for v in range(3)}
    assert len(residuals) == 11


def test_a_conjunction_says_which_values_it_needs():
    make = ExprFactory()
    x, y = make.variable(0, range(5)), make.variable(1, range(5))
    both = make.all_of([make.equal(make.linear([(2, x)], 1), 7), make.at_most(y, 2)])
    assert required_values(both) == {0: 3}
    assert make.all_of([both, make.equal(x, 2)]) is ZERO
