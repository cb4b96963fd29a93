"""Spellings that are valid, but are read in a way that their writer is unlikely to mean."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from foeil_smt.support.errors import render
from foeil_smt.syntax import expression_tree as ex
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
    """Warns of misleading spellings in a formula as parsed, which still knows its brackets."""
    stack = [formula]
    while stack and len(warnings) <= _MAX_WARNINGS:
        match node := stack.pop():
            case tree.Chain(operator="*"):
                _check_for_a_bare_shuffle(node, warnings)
                _check_for_a_glued_star(node, warnings)
            case tree.Unary(operator="+") | tree.Power():
                _check_for_a_repeated_negation(node, warnings)
            case tree.Call():
                stack += [a for a in node.arguments[::-1] if not isinstance(a, tree.Expression)]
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


def check_for_a_clash(parties: tuple[Formula, ...], warnings: list[str]) -> None:
    first_of: dict[tuple[str, str], str] = {}
    for port in parties:
        if isinstance(port, tree.Port):
            other = first_of.setdefault((port.type, repr(port.owner)), port.name)
            if other != port.name:
                message = f"this interaction never holds: it has '{other}' of the same instance"
                warn(warnings, message, port.span, "an instance takes part with one port at most")


def check_for_a_number_in_a_sequence(chain: tree.Chain, warnings: list[str]) -> None:
    """`#(cross(p)) * time(p)` looks like a product of weights, but is a longer word."""
    numbers = [at for at, operand in enumerate(chain.operands) if _is_a_weight(operand)]
    if chain.operator == "*" and numbers:
        number, start = chain.operands[numbers[0]], max(0, numbers[0] - 1)
        meant = tree.Chain("&", chain.operands[start : start + 2])
        spelled_out = tree.Chain("&", (number, tree.Keyword("true")))
        warn(
            warnings,
            f"'*' means 'and then', so {quoted(number)} stands for further steps, of any kind",
            number.span,
            f"to weigh a step write {quoted(meant)}; for further steps write {quoted(spelled_out)}",
        )


def _is_a_weight(root: Formula) -> bool:
    """Whether it is made of numbers, and of comparisons that choose among them."""
    stack, entered, has_a_number = [root], set(), False
    while stack:
        match node := stack.pop():
            case tree.Constant():
                has_a_number = True
            case tree.Call() if id(node.definition) not in entered:
                entered.add(id(node.definition))
                stack.append(node.definition.body)
            case tree.Chain(operator="&" | "|") | tree.Unary(operator="[]" | "not"):
                stack += tree.children(node)[::-1]
            case tree.Implication() | tree.Quantifier(kind="exists" | "forall"):
                stack += tree.children(node)
            case tree.Call() | tree.Comparison() | tree.Condition(reads_state=False):
                pass
            case _:
                return False
    return has_a_number


def check_port(port: tree.PortDeclaration, component: str, warnings: list[str]) -> None:
    for move in port.transitions:
        if "_" in (move.source, move.target):
            message = f"'_' does not mean any state: it is a state of {component} like the others"
            hint = f"list each source, as in {port.name}: a -> c | b -> c, or rename the state"
            warn(warnings, message, move.span, hint)
    match port.when:
        case ex.Operation(
            "->", (ex.Operation("|", (*_, ex.Read(is_state=True))), ex.Read(is_state=True))
        ):
            warn(
                warnings,
                "the 'when' reaches to the end, so this is read as a condition, not a transition",
                port.when.span,
                "list all transitions before the 'when', or give each its own port",
            )


def _sequence(*operands: Formula) -> Formula:
    return tree.Chain("*", operands) if operands[1:] else operands[0]
