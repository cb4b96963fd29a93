"""A ground expression in SMT-LIB's integer arithmetic, for certificates."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from foeil_smt.logic.exprs import Expr, Op, subexprs
from foeil_smt.support.numerals import format_number

Reading = Callable[[int], str | Sequence[str]]
"""For a `var`, an integer term. For a state, a formula for each of its values."""


def joined(operator: str, parts: Iterable[str], separator: str = " ") -> str:
    items = list(parts)
    if len(items) < 2:
        return items[0] if items else {"and": "true", "or": "false", "+": "0"}[operator]
    return f"({operator}{separator}{separator.join(items)})"


def numeral(number: int) -> str:
    return format_number(number) if number >= 0 else f"(- {format_number(-number)})"


def with_lets(bindings: Sequence[tuple[str, str]], body: str) -> str:
    """`body`, where each name stands for a text that may use the names before it."""
    return (
        "".join([f"(let (({name} {text})) " for name, text in bindings])
        + body
        + ")" * len(bindings)
    )


def first_of(cases: Sequence[tuple[str, str]], otherwise: str) -> str:
    """The term of the first case whose formula holds."""
    return "".join([f"(ite {test} {term} " for test, term in cases]) + otherwise + ")" * len(cases)


def is_linear(roots: Iterable[Expr]) -> bool:
    return not any(
        e.op in (Op.PRODUCT, Op.QUOTIENT, Op.REMAINDER) and e.operands[1].variables
        for e in subexprs(roots)
    )


def arithmetic_text(root: Expr, read: Reading, *, as_integer: bool = False) -> str:
    """A formula if `root` is a condition that is not wanted `as_integer`, and else a term."""
    parts = subexprs([root])
    uses = Counter([operand for part in parts for operand in part.operands])
    # These name an operand more than once.
    uses.update([x for part in parts if part.op in _REPEATING for x in part.operands])
    texts: dict[Expr, str] = {}
    bindings: list[tuple[str, str]] = []

    def integer(expr: Expr) -> str:
        if expr.op is Op.CONSTANT:
            return numeral(expr.number)
        return f"(ite {texts[expr]} 1 0)" if expr.is_condition else texts[expr]

    for part in parts:
        texts[part] = _node(part, read, integer, texts.__getitem__)
        if uses[part] > 1 and part.depth > 2:
            bindings.append((name := f"e{len(bindings)}", texts[part]))
            texts[part] = name
    return with_lets(bindings, integer(root) if as_integer else texts[root])


_REPEATING = (Op.QUOTIENT, Op.REMAINDER, Op.LOOKUP)


def _node(
    expr: Expr, read: Reading, integer: Callable[[Expr], str], formula: Callable[[Expr], str]
) -> str:
    """The text of an expression, given those of its operands."""
    operands = expr.operands
    match expr.op:
        case Op.CONSTANT:
            return "true" if expr.number else "false"
        case Op.VARIABLE:
            if isinstance(value := read(expr.number), str):
                return value
            return first_of([(fact, str(i)) for i, fact in enumerate(value)][1:], "0")
        case Op.SUM:
            terms = [
                integer(operand) if factor == 1 else f"(* {numeral(factor)} {integer(operand)})"
                for factor, operand in zip(expr.numbers, operands, strict=True)
            ]
            return joined("+", terms + [numeral(expr.number)] * bool(expr.number))
        case Op.PRODUCT:
            return f"(* {integer(operands[0])} {integer(operands[1])})"
        case Op.QUOTIENT | Op.REMAINDER:
            return _division(expr, integer(operands[0]), integer(operands[1]))
        case Op.LOOKUP:
            index = integer(operands[0])
            return first_of(
                [(f"(= {index} {i})", numeral(n)) for i, n in enumerate(expr.numbers)], "0"
            )
        case Op.IF:
            return f"(ite {formula(operands[0])} {integer(operands[1])} {integer(operands[2])})"
        case Op.EQUAL:
            if operands[0].op is Op.VARIABLE and not isinstance(
                facts := read(operands[0].number), str
            ):
                return facts[expr.number]
            return f"(= {integer(operands[0])} {numeral(expr.number)})"
        case Op.AT_MOST:
            return f"(<= {integer(operands[0])} {numeral(expr.number)})"
    return f"({expr.op.name.lower()} {' '.join([formula(operand) for operand in operands])})"


def _division(expr: Expr, a: str, b: str) -> str:
    """SMT-LIB's `div` rounds down only for a positive divisor."""
    divisor, is_quotient = expr.operands[1], expr.op is Op.QUOTIENT
    by_positive = f"({'div' if is_quotient else 'mod'} {a} {b})"
    if divisor.low > 0:
        return by_positive
    minus_b = f"(- {b})" if divisor.variables else numeral(-divisor.number)
    by_negative = f"(div (- {a}) {minus_b})" if is_quotient else f"(- (mod (- {a}) {minus_b}))"
    if divisor.high < 0:
        return by_negative
    return f"(ite (> {b} 0) {by_positive} (ite (< {b} 0) {by_negative} 0))"
