"""The typing rules of operators, and the errors for mixing types."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from foeil_smt.support.errors import ModelError
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax.expression_tree import NONE, NUMBER, TRUTH, Expression, Sort

AN_INSTANCE = Sort("instance")
"""Of any component type."""
LOGICAL = ("!", "&", "|", "->")


class Typed(NamedTuple):
    expression: Expression
    sort: Sort
    reads_state: bool = False


def fits(sort: Sort, wanted: Sort) -> bool:
    if wanted.kind == "instance":
        return sort == NONE or (sort.kind == "instance" and wanted.name in ("", sort.name))
    return sort == wanted


def require(typed: Typed, wanted: Sort, hint: str | None = None) -> Typed:
    sort, span = typed.sort, typed.expression.span
    if fits(sort, wanted):
        return typed
    if sort.kind == wanted.kind == "instance":
        message = f"{span.quoted} has type {sort.name}, not {wanted.name}"
    else:
        due = "an instance" if wanted == AN_INSTANCE else wanted
        message = f"{due} is due here, but {span.quoted} is {sort}"
    raise ModelError(message, span.place, _conversion(typed, wanted) or hint)


def _conversion(typed: Typed, wanted: Sort) -> str | None:
    """How to get a value of the wanted sort from this one."""
    sort, text = typed.sort, typed.expression.span.quoted[1:-1]
    if isinstance(typed.expression, ex.Table):
        return None
    if isinstance(typed.expression, ex.Literal) and sort == NUMBER and wanted == TRUTH:
        return "a bool is true or false"
    if sort.depth > wanted.depth:
        return f"an entry of a table is written {text}{'[i]' * (sort.depth - wanted.depth)}"
    if sort.kind == "instance" and wanted == NUMBER:
        return f"the number of an instance is index({text})"
    if sort == NUMBER and wanted.kind == "instance":
        return f"the instance with a number is {wanted.name or 'Type'}[{text}]"
    if sort == TRUTH and wanted == NUMBER:
        return f"a bool is true or false; as a number it is 'if {text} then 1 else 0'"
    if sort == NUMBER and wanted == TRUTH:
        return f"write a comparison, such as {text} != 0"
    return None


def common(left: Typed, right: Typed, whole: Expression, verb: str) -> Sort:
    """The sort of two values that are compared, or chosen between."""
    a, b = left.sort, right.sort
    if (fits(a, b) or fits(b, a)) and not a.depth:
        return b if a == NONE else a
    if a.kind == b.kind == "instance":
        message = f"cannot {verb} an instance of {a.name} with one of {b.name}"
        hint = "both sides must have one type; to compare indices write index(x) = index(y)"
        raise ModelError(message, whole.span.place, hint)
    advice = _conversion(left, Sort(b.kind, b.name)) or _conversion(right, Sort(a.kind, a.name))
    raise ModelError(
        f"cannot {verb} {a} with {b}", whole.span.place, advice or "both sides must have one type"
    )


def require_no_state(typed: Typed, who: str, hint: str | None = None) -> Expression:
    if typed.reads_state:
        span = typed.expression.span
        message = f"{who} cannot read a state or a variable, but {span.quoted} does"
        raise ModelError(message, span.place, hint)
    return typed.expression


def combined(node: ex.Operation, operands: Sequence[Typed], sort: Sort) -> Typed:
    expressions = tuple([operand.expression for operand in operands])
    reads_state = any([operand.reads_state for operand in operands])
    return Typed(ex.Operation(node.operator, expressions, span=node.span), sort, reads_state)


def is_plain_reference(node: Expression) -> bool:
    """Whether it is a term of the language without data, which always is an instance."""
    while isinstance(node, ex.Next | ex.Counterpart):
        node = node.of
    return isinstance(node, ex.Instance) or (isinstance(node, ex.Variable) and not node.domain)


def as_reference(typed: Typed) -> ex.Reference:
    """An instance that reads no state. One that may be `none` is checked when it is used."""
    node = typed.expression
    if isinstance(node, ex.Reference) and not (isinstance(node, ex.Variable) and node.domain):
        return node
    return ex.Indexed(typed.sort.name, node, span=node.span)
