"""After a yes: whether the system has words, the property can fail, and its premises can hold."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import inf
from typing import Any

from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.logic.grounding import Environment
from foeil_smt.logic.system import Word
from foeil_smt.logic.terms import TRUE, Term
from foeil_smt.queries.explanations.allowance import explaining
from foeil_smt.queries.explanations.emptiness import located, why_no_word
from foeil_smt.queries.explanations.probe import Probe
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.queries.vacuity.premises import idle_premises
from foeil_smt.reports.text import counted, scope
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula
from foeil_smt.syntax.warnings import quoted

Vacuity = dict[str, Any]
"""A `kind` and a `message`. A premise has its `file`, `line` and `column` too."""


def find_vacuity(question: Question, engine: str = "automata") -> list[Vacuity] | None:
    """For a question whose answer is yes. None if time ran out before anything was found.

    It takes the explanation's budget, and `engine` is the one that answered.
    """
    search = _Search(Probe(question, engine))
    with explaining(question):
        SEARCHES[question.request.query](search)
        return search.found
    return search.found or None


class _Search:
    def __init__(self, probe: Probe) -> None:
        self.found: list[Vacuity] = []
        self._probe = probe
        self._question = probe.question
        self._lengths = lengths = probe.question.request.lengths
        least, most = lengths.least > 1 and lengths.least, lengths.bounded and int(lengths.most)
        asked = scope({"min_length": least or None, "max_length": most or None})
        self._among = f" among {asked}" if least or most else ""

    def implies(self) -> None:
        system, conclusion = self._question.formulas
        if word := self._witness(system):
            self._examine(system, word, conclusion)
        elif not self._probe.can_fail(self._term(conclusion), Lengths()):
            self._always_true(system, conclusion, "")

    def valid(self) -> None:
        """A `->` at the top is how `valid` says `implies`."""
        (claim,) = self._question.formulas
        if not self._probe.can_fail(self._term(tree.Keyword("false")), self._lengths):
            self._report("no-word", f"no word runs{self._among}, so anything is valid")
            return
        self._premises(TRUE, claim, "any word")
        node, environment = self._opened(claim, {})
        if self.found or environment or not isinstance(node, tree.Implication):
            return
        system = self._term(node.premise)
        word = None if node.of_interactions else self._probe.shortest(system, self._lengths)
        if word and self._probe.can_fail(self._term(node.conclusion), self._lengths):
            self._examine(node.premise, word, node.conclusion)

    def deadlockfree(self) -> None:
        system, *ends = self._question.formulas
        if not self._question.system.states:
            reason = "no component has states, so every step runs and no run can get stuck"
            self._report(
                "always-true", f"{reason}; give ports transitions, as in take: free -> held"
            )
        self._witness(system)
        for end in ends if self._question.system.states else ():
            if not self._probe.can_fail(self._term(end), Lengths()):
                every = f"every word satisfies {_name(end)}"
                self._report("always-true", f"{every}, so any stuck run is an intended end")

    def _term(self, formula: Formula) -> Term:
        return self._question.grounder.ground(formula, {})

    def _report(self, kind: str, message: str, **more: Any) -> Vacuity:
        self.found.append({"kind": kind, "message": message, **more})
        return self.found[-1]

    def _witness(self, system: Formula) -> Word | None:
        if word := self._probe.shortest(self._term(system), self._lengths):
            return word
        # Reported first, in case the search for its cause is cut short.
        report = self._report("no-word", f"{_name(system)} has no word{self._among}")
        if cause := why_no_word(self._probe, system):
            report["message"] += f": {cause}"
        return None

    def _examine(self, system: Formula, shortest: Word, conclusion: Formula) -> None:
        term, steps = self._term(conclusion), len(shortest)
        if not self._probe.can_fail(term, Lengths(steps, self._lengths.most)):
            if self._probe.can_fail(term, Lengths(1, steps - 1)):
                self._short_words(system, steps, conclusion)
            else:
                self._always_true(system, conclusion, "" if term is TRUE else self._among)
        self._premises(self._term(system), conclusion, f"a word of {_name(system)}")

    def _always_true(self, system: Formula, conclusion: Formula, among: str) -> None:
        runs = " that runs" * bool(self._question.system.states)
        message = f"{_name(conclusion)} holds for every word{runs}{among}"
        report = self._report("always-true", f"{message}, so {_name(system)} plays no part")
        for node, environment in self._conjuncts(conclusion, {}):
            ranges = self._question.grounder.range_of
            if isinstance(node, tree.Quantifier) and next(ranges(node, environment), None) is None:
                report["message"] += f": the range of {located(node)} is empty"
                return

    def _short_words(self, system: Formula, steps: int, conclusion: Formula) -> None:
        report = self._report(
            "short-words",
            f"{_name(conclusion)} can fail only for words of fewer than {steps} steps"
            f"{self._among}, and the shortest of {_name(system)} has {counted(steps, 'step')}",
        )
        for node, environment in self._conjuncts(conclusion, {}):
            if not (isinstance(node, tree.Unary) and node.operator == "not"):
                continue
            if self._question.grounder.ground(node.body, environment).most < inf:
                never = quoted(tree.Operator("never", (node.body,)))
                report["message"] += (
                    f". {located(node)} speaks of the whole word; "
                    f"to forbid it anywhere, write {never}"
                )
                return

    def _premises(self, system: Term, conclusion: Formula, where: str) -> None:
        for premise in idle_premises(self._probe, system, conclusion):
            # A formula parameter is shown as what was passed for it.
            while isinstance(premise, tree.Call) and premise.definition.span is tree.NOWHERE:
                premise = premise.definition.body
            message = f"the premise {located(premise)} never holds in {where}{self._among}"
            report = self._report("premise", message, **premise.span.place.to_json())
            closed = system is TRUE and not tree.FreeVariables().of(premise)
            if closed and not self._probe.has_a_word(self._term(premise), self._lengths):
                cause = why_no_word(self._probe, premise)
                report["message"] += f": {cause}" if cause else ""

    def _opened(self, node: Formula, environment: Environment) -> tuple[Formula, Environment]:
        while isinstance(node, tree.Call):
            node, environment = self._question.grounder.expand(node, environment)
        return node, environment

    def _conjuncts(
        self, formula: Formula, outer: Environment
    ) -> Iterator[tuple[Formula, Environment]]:
        """Each `forall` too, which is opened at its first instance only."""
        stack = [(formula, outer)]
        while stack:
            self._question.budget.tick()
            node, environment = self._opened(*stack.pop())
            if isinstance(node, tree.Chain) and node.operator == "&":
                stack += [(operand, environment) for operand in reversed(node.operands)]
            elif isinstance(node, tree.Unary) and node.operator == "[]":
                stack.append((node.body, environment))
            elif not isinstance(node, tree.Quantifier):
                yield node, environment
            elif node.kind == "forall":
                yield node, environment
                if inner := next(self._question.grounder.range_of(node, environment), None):
                    stack.append((node.body, inner))


def _name(formula: Formula) -> str:
    text = quoted(formula)
    return text[1:-1] if text[1:-1].isidentifier() else text


SEARCHES: dict[str, Callable[[_Search], None]] = {
    "implies": _Search.implies,
    "valid": _Search.valid,
    "deadlockfree": _Search.deadlockfree,
}
