"""Ground expressions in the model's own names, for messages."""

from __future__ import annotations

from foeil_smt.logic.exprs import Expr, Op
from foeil_smt.logic.variables import Variables

_LONGEST = 400
_BINARY = {Op.PRODUCT: " * ", Op.REMAINDER: " % ", Op.AND: " & ", Op.OR: " | "}
_ATOMS = (Op.CONSTANT, Op.VARIABLE, Op.QUOTIENT, Op.LOOKUP)


def expr_text(expr: Expr, variables: Variables) -> str:
    """A long text is cut short."""
    return _Writer(variables).text(expr)


class _Writer:
    def __init__(self, variables: Variables) -> None:
        self._variables = variables.variables
        self._known: dict[Expr, str] = {}

    def text(self, expr: Expr) -> str:
        if expr not in self._known:
            text = self._whole_text(expr)
            self._known[expr] = text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…"
        return self._known[expr]

    def _operand(self, expr: Expr) -> str:
        text = self.text(expr)
        return text if expr.op in _ATOMS or " " not in text else f"({text})"

    def _whole_text(self, expr: Expr) -> str:
        operands = expr.operands
        match expr.op:
            case Op.CONSTANT:
                return str(expr.number)
            case Op.VARIABLE:
                return str(self._variables[expr.number])
            case Op.SUM:
                return self._sum(expr)
            case Op.EQUAL | Op.AT_MOST:
                return self._comparison(expr, holds=True)
            case Op.NOT if operands[0].op in (Op.EQUAL, Op.AT_MOST):
                return self._comparison(operands[0], holds=False)
            case Op.NOT:
                return f"!{self._operand(operands[0])}"
            case Op.QUOTIENT:
                return f"div({self.text(operands[0])}, {self.text(operands[1])})"
            case Op.LOOKUP:
                return f"{list(expr.numbers)}[{self.text(operands[0])} + 1]"
            case Op.IF:
                return "if {} then {} else {}".format(*[self._operand(each) for each in operands])
        bare = (Op.EQUAL, Op.AT_MOST, Op.NOT) if expr.is_condition else ()
        parts = [self.text(each) if each.op in bare else self._operand(each) for each in operands]
        return _BINARY[expr.op].join(parts)

    def _sum(self, total: Expr) -> str:
        summands = [
            (factor, ("" if abs(factor) == 1 else f"{abs(factor)} * ") + self._operand(operand))
            for factor, operand in zip(total.numbers, total.operands, strict=True)
        ]
        summands += [(total.number, str(abs(total.number)))] * (total.number != 0)
        text = "".join([f" {'+' if sign > 0 else '-'} {part}" for sign, part in summands])
        return text[3:] if summands[0][0] > 0 else f"-{text[3:]}"

    def _comparison(self, test: Expr, *, holds: bool) -> str:
        (left,), right = test.operands, str(test.number)
        relation = ("!=", "=")[holds] if test.op is Op.EQUAL else (">", "<=")[holds]
        if left.op is Op.VARIABLE:
            variable = self._variables[left.number]
            right = variable.spell(test.number)
            if variable.facts and test.op is Op.EQUAL:
                return f"{'' if holds else '!'}{variable}.{right}"
        elif left.op is Op.SUM and left.numbers == (1, -1) and not test.number:
            return f" {relation} ".join([self._operand(side) for side in left.operands])
        return (
            f"{self.text(left) if left.op is not Op.IF else self._operand(left)} {relation} {right}"
        )
