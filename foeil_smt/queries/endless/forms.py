"""Checks and grounds the formulas that speak of endless runs: a property, fairness and aims."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from foeil_smt.logic.grounding import Grounder
from foeil_smt.logic.liveness import Aim, Fairness, Liveness
from foeil_smt.logic.ltl import BOTTOM, TOP, Ltl, LtlFactory
from foeil_smt.logic.semirings import BOOLEAN
from foeil_smt.queries.endless.symmetry import representatives
from foeil_smt.queries.parts import PLAIN_LOGIC, Part, operands_of, operator_of
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.support.errors import ModelError
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula
from foeil_smt.syntax.warnings import quoted

_OF_PORTS = (tree.Port, tree.Exact, tree.Acts)
_LEAVES = (*_OF_PORTS, tree.State, tree.Keyword, tree.Comparison, tree.Condition)


class Stated(NamedTuple):
    """One assumption or aim, as it was written, and the interaction formula in it."""

    whole: Part
    step: Part


def nodes_of(root: Formula) -> Iterator[Formula]:
    """Each node once, those of the definitions that it uses too, but not the parts of `#(...)`."""
    stack, seen = [root], {id(root)}
    while stack:
        yield (node := stack.pop())
        fresh = [] if isinstance(node, tree.Exact) else reversed(operands_of(node))
        stack += (fresh := [operand for operand in fresh if id(operand) not in seen])
        seen.update(map(id, fresh))


def _first_outside(root: Formula, operators: tuple[str, ...]) -> Formula | None:
    for node in nodes_of(root):
        if not isinstance(node, (*_LEAVES, tree.Call)) and operator_of(node) not in operators:
            return node
    return None


def require_one_step(formula: Formula, role: str) -> None:
    if node := _first_outside(formula, PLAIN_LOGIC):
        raise ModelError(
            f"{role} must speak of one step, and {quoted(node)} does not",
            node.span.place,
            "use ports, #(...), state tests and connectives, as in exists p: Proc. enter(p)",
        )


def part_of(question: Question, index: int) -> Part:
    """One of the question's formulas, ready to be grounded as a Boolean one."""
    grounder = question.grounder
    if question.request.semiring is not BOOLEAN:
        grounder = Grounder(question.system, question.workspace.terms, BOOLEAN)
    return Part.whole(question.formulas[index], grounder)


def _stated(whole: Part, fits: Callable[[Formula], bool], what: str, hint: str) -> list[Stated]:
    """The conjuncts, each of which must fit. The form is checked first, as a range may be empty."""
    stack, seen = [whole.formula], set[int]()
    while stack:
        if id(node := stack.pop()) in seen:
            continue
        seen.add(id(node))
        if isinstance(node, tree.Call) or operator_of(node) in ("&", "forall", "[]"):
            stack += operands_of(node)
        elif fits(node):
            require_one_step(operands_of(node)[0], f"the operand of {what}")
        else:
            raise ModelError(f"{quoted(node)} is not {what}", node.span.place, hint)
    opened = [conjunct.opened() for conjunct in whole.conjuncts()]
    return [Stated(part, next(part.operands())) for part in opened]


def assumptions_of(question: Question) -> list[Stated]:
    if len(question.formulas) < 3:
        return []
    return _stated(
        part_of(question, 2),
        lambda node: isinstance(node, tree.Fairness),
        "an assumption of fairness",
        "join weak(...) and strong(...) by & and forall, as in forall p: Proc. weak(acts(p))",
    )


def is_strong(assumption: Stated) -> bool:
    node = assumption.whole.formula
    return isinstance(node, tree.Fairness) and node.kind == "strong"


def aims_of(question: Question) -> list[Stated]:
    return _stated(
        part_of(question, 1),
        lambda node: operator_of(node) == "eventually",
        "an aim",
        "join eventually(...) by & and forall, as in forall p: Proc. eventually(acts(p))",
    )


def grounded_aim(aim: Stated) -> Aim:
    nodes = nodes_of(aim.step.formula)
    of_steps = any(isinstance(node, _OF_PORTS) or node == tree.Keyword("any") for node in nodes)
    return Aim(aim.step.term, not of_steps)


def liveness_of(question: Question) -> Liveness:
    claim = part_of(question, 1)
    if node := _first_outside(claim.formula, (*PLAIN_LOGIC, *tree.TEMPORAL)):
        hint = "for a property of finite words, with *, |||, + or prefix, ask implies"
        if isinstance(node, tree.Fairness):
            hint = "fairness is given apart: --fair H, or in a check 'ensures G fair H'"
        raise ModelError(
            f"{quoted(node)} cannot be read on an endless run: the property of ensures takes "
            "interaction formulas, connectives, plain quantifiers and temporal operators",
            node.span.place,
            hint,
        )
    fairness = [Fairness(each.step.term, is_strong(each)) for each in assumptions_of(question)]
    grounder, conjuncts = LtlGrounder(), [conjunct.opened() for conjunct in claim.conjuncts()]
    if question.request.tuning.representatives:
        conjuncts = representatives(question, conjuncts)
    violations = [grounder.of(conjunct, holds=False) for conjunct in conjuncts]
    cases = [case for violation in violations for case in grounder.make.cases(violation)]
    return Liveness(list(dict.fromkeys(cases)), list(dict.fromkeys(fairness)))


class LtlGrounder:
    """Each largest part without a temporal operator becomes one test."""

    def __init__(self) -> None:
        self.make = LtlFactory()
        self._known: dict[tuple[object, ...], Ltl] = {}

    def of(self, part: Part, *, holds: bool) -> Ltl:
        if (key := (part.key, holds)) not in self._known:
            self._known[key] = self._of(part, holds)
        return self._known[key]

    def _of(self, part: Part, holds: bool) -> Ltl:
        make, name = self.make, part.operator
        if name in ("not", "!", "[]") or isinstance(part.formula, tree.Call):
            return self.of(next(part.operands()), holds=holds != (name in ("not", "!")))
        if not tree.has_temporal_operator(part.formula):
            return make.step(part.term, holds)
        operands = list(part.operands())
        if name == "->":
            sides = [self.of(operands[0], holds=not holds), self.of(operands[1], holds=holds)]
            return make.junction(sides, every=not holds)
        parts = [self.of(operand, holds=holds != (name == "never")) for operand in operands]
        if name in ("always", "never", "eventually"):
            is_eventual = holds == (name == "eventually")
            return make.until(TOP, parts[0]) if is_eventual else make.release(BOTTOM, parts[0])
        if name == "nextstep":
            return make.next(parts[0], strong=holds)
        if name == "until":
            return make.until(*parts) if holds else make.release(*parts)
        if name == "unless":
            either = make.junction(parts, every=not holds)
            return make.release(parts[1], either) if holds else make.until(parts[1], either)
        return make.junction(parts, every=holds == (name in ("&", "forall")))
