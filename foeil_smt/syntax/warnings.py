"""Spellings that are valid, but are read in a way that their writer is unlikely to mean."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from foeil_smt.support.errors import render
from foeil_smt.syntax import tree
from foeil_smt.syntax.printer import print_formula
from foeil_smt.syntax.tree import Formula, Span

_MAX_WARNINGS = 20
_NO_MORE = f"only the first {_MAX_WARNINGS} warnings are shown"
_LONGEST_QUOTE = 120


def warn(warnings: list[str], message: str, span: Span, hint: str) -> None:
    if len(warnings) < _MAX_WARNINGS:
        if (text := render(message, span.place, hint)) not in warnings:
            warnings.append(text)
    elif len(warnings) == _MAX_WARNINGS:
        warnings.append(_NO_MORE)


def merged(lists: Iterable[Iterable[str]]) -> list[str]:
    """Each warning once."""
    distinct = list(dict.fromkeys(text for warnings in lists for text in warnings))
    return distinct[:_MAX_WARNINGS] + [_NO_MORE] * (len(distinct) > _MAX_WARNINGS)


def quoted(formula: Formula) -> str:
    text = print_formula(formula)
    return f"'{text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + '…'}'"


def check_spelling(formula: Formula, warnings: list[str]) -> None:
    """Of a formula as parsed, which still knows its brackets and spaces."""
    stack = [formula]
    while stack and len(warnings) <= _MAX_WARNINGS:
        match node := stack.pop():
            case tree.Chain(operator="*"):
                _check_for_a_bare_shuffle(node, warnings)
                _check_for_a_glued_star(node, warnings)
            case tree.Unary(operator="+") | tree.Power():
                _check_for_a_repeated_negation(node, warnings)
            case tree.Call():
                stack += [a for a in node.arguments[::-1] if not isinstance(a, tree.Reference)]
        stack += tree.children(node)[::-1]


def _check_for_a_bare_shuffle(chain: tree.Chain, warnings: list[str]) -> None:
    for at, operand in enumerate(chain.operands):
        if isinstance(operand, tree.Chain) and operand.operator == "|||" and not operand.bracketed:
            parts = list(operand.operands)
            parts[0] = _sequence(*chain.operands[:at], parts[0])
            parts[-1] = _sequence(parts[-1], *chain.operands[at + 1 :])
            warn(
                warnings,
                f"'|||' binds tighter than '*', so this is read as {quoted(chain)}",
                operand.symbols[0],
                f"write those brackets, or else {quoted(tree.Chain('|||', tuple(parts)))}",
            )
            return


def _check_for_a_glued_star(chain: tree.Chain, warnings: list[str]) -> None:
    for at, (source, start, end) in enumerate(chain.symbols):
        if source.text[end].isspace() and not source.text[start - 1].isspace():
            left, right = chain.operands[at : at + 2]
            repeated = _sequence(tree.Unary("?", tree.Unary("+", left)), right)
            warn(
                warnings,
                f"'*' means 'and then', so this is read as {quoted(_sequence(left, right))}",
                chain.symbols[at],
                f"for zero or more write {quoted(repeated)}; else put a space before the '*'",
            )
            return


def _check_for_a_repeated_negation(node: tree.Unary | tree.Power, warnings: list[str]) -> None:
    body = node.body
    if isinstance(body, tree.Unary) and body.operator == "not" and not body.bracketed:
        meant = tree.Unary("not", replace(node, body=body.body))
        warn(
            warnings,
            f"'not' binds tighter than repetition, so this is read as {quoted(node)}",
            body.span,
            f"write those brackets, or else {quoted(meant)}",
        )


def _sequence(*operands: Formula) -> Formula:
    return tree.Chain("*", operands) if operands[1:] else operands[0]
