"""The value of one word, by the definitions applied to the syntax tree.

This is the reference that the engines are held to. It shares no code with them or with the
grounder, and prefers being evident to being fast: a shuffle tries every set of positions.
Where `prefix` or a stuck run needs a rest that it cannot find or rule out, it raises `Undecided`.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import Any

from foeil_smt.logic.binding import Binder, Bindings, Junction, Trail
from foeil_smt.logic.continuations import Continuations
from foeil_smt.logic.fitting import misplaced_fairness
from foeil_smt.logic.obstacles import Obstacle, take
from foeil_smt.logic.semirings import BOOLEAN, Semiring, add_all, element, multiply_all
from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter, System, Word
from foeil_smt.support.budget import Budget
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula


class Evaluator:
    def __init__(self, system: System, semiring: Semiring[Any], budget: Budget) -> None:
        self._system = system
        self._semiring = semiring
        self._budget = budget
        self._boolean = self if semiring is BOOLEAN else Evaluator(system, BOOLEAN, budget)
        self._binder = Binder(system, budget)
        self._continuations = Continuations(self._binder, self._holds)
        self._values: dict[tuple[Any, ...], Any] = {}
        self._successors: dict[tuple[Vector, Letter], Vector | None] = {}
        self._positions: dict[tuple[Any, ...], bool] = {}
        # The memos are keyed on the identity of nodes, so the formulas must stay alive.
        self._formulas: dict[int, Formula] = {}

    def value(self, formula: Formula, word: Word) -> Any:
        """The semiring's 0 for a word that does not run."""
        steps = self._run(formula, word)
        return self._semiring.zero if steps is None else self._of(formula, steps, ())

    def is_stuck(self, formula: Formula, word: Word) -> bool:
        steps = self._run(formula, word)
        if steps is None or not self._continuations.goes_on(formula, steps, ()):
            return False
        return next(self.next_steps(formula, word), None) is None

    def next_steps(self, formula: Formula, word: Word) -> Iterator[Letter]:
        """The interactions that extend a word to a partial run."""
        if (steps := self._run(formula, word)) is None:
            return
        before = steps[-1][2] if steps else self._system.states.initial
        for letter in self._continuations.letters(formula, (), before):
            after = self.after(before, letter)
            if after is not None and self._begins(formula, (*steps, (before, letter, after)), ()):
                yield letter

    def holds_of_step(
        self, formula: Formula, step: tuple[Vector, Letter, Vector], bindings: Bindings
    ) -> bool:
        self._formulas[id(formula)] = formula
        return self._holds(formula, (step,), bindings)

    def _run(self, formula: Formula, word: Word) -> Trail | None:
        self._formulas[id(formula)] = formula
        steps, before = [], self._system.states.initial
        for letter in word:
            if (after := self.after(before, letter)) is None:
                return None
            steps.append((before, letter, after))
            before = after
        return tuple(steps)

    def after(self, vector: Vector, letter: Letter) -> Vector | None:
        """The vector that a step leads to, by the declarations; None if it cannot be taken."""
        if not self._system.states:
            return vector
        if (key := (vector, letter)) not in self._successors:
            self._successors[key] = None
            for port in letter:
                if isinstance(outcome := take(self._system, vector, port), Obstacle):
                    return None
                vector = outcome
            self._successors[key] = vector
        return self._successors[key]

    def _begins(self, node: Formula, word: Trail, bindings: Bindings) -> bool:
        if word and self._holds(node, word, bindings):
            return True
        return self._continuations.goes_on(node, word, bindings)

    def _holds(self, node: Formula, word: Trail, bindings: Bindings) -> bool:
        return bool(self._boolean._of(node, word, bindings))

    def _of(self, node: Formula, word: Trail, bindings: Bindings) -> Any:
        self._budget.tick(1 + len(word) // 8)
        key = (id(node), bindings, word)
        if key not in self._values:
            self._values[key] = self._value(node, word, bindings)
        return self._values[key]

    def _value(self, node: Formula, word: Trail, bindings: Bindings) -> Any:
        semiring, binder = self._semiring, self._binder
        one_step, (before, letter, after) = len(word) == 1, word[0]
        match node:
            case tree.Port(family=False):
                return self._truth(one_step and binder.port(node, bindings) in letter)
            case tree.Port():
                return self._truth(
                    one_step and _meets(letter, binder.ports(node, bindings, before))
                )
            case tree.Acts():
                return self._truth(one_step and _meets(letter, binder.ports_of(node, bindings)))
            case tree.State():
                return self._truth(one_step and after >> binder.fact(node, bindings) & 1 == 1)
            case tree.Condition(reads_state=True):
                return self._truth(
                    one_step and bool(binder.value(node.expression, bindings, after))
                )
            case tree.Fairness():
                raise misplaced_fairness(node)
            case tree.Exact():
                return self._interaction(node, word, bindings) if one_step else semiring.zero
            case tree.Keyword():
                return self._truth({"any": one_step, "true": True, "false": False}[node.word])
            case tree.Constant():
                return semiring.from_number(node.value)
            case tree.Comparison() | tree.Condition():
                return self._truth(binder.passes(node, bindings))
            case tree.Call():
                body, arguments = binder.expand(node, bindings)
                return self._of(body, word, arguments)
            case tree.Unary(operator="[]"):
                return self._truth(self._holds(node.body, word, bindings))
            case tree.Unary(operator="not"):
                return self._truth(not self._holds(node.body, word, bindings))
            case tree.Unary(operator="!"):
                return self._truth(one_step and not self._holds(node.body, word, bindings))
            case tree.Unary():
                total = self._of(node.body, word, bindings)
                for head, rest in binder.cuts("*", word):
                    first = self._of(node.body, head, bindings)
                    if first != semiring.zero:
                        again = self._of(node, rest, bindings)
                        total = semiring.plus(total, semiring.times(first, again))
                return total
            case tree.Implication():
                if node.of_interactions and not one_step:
                    return semiring.zero
                if self._holds(node.premise, word, bindings):
                    return self._of(node.conclusion, word, bindings)
                return semiring.one
            case tree.Power():
                exponents = range(node.exponent, min(node.most or node.exponent, len(word)) + 1)
                powers = [
                    Junction("*", [(node.body, bindings)] * n, [False] * n) for n in exponents
                ]
                return add_all(semiring, [self._in_parts(power, word) for power in powers])
            case tree.Operator():
                return self._truth(self._operator(node, word, bindings))
            case tree.Chain() | tree.Quantifier():
                junction = binder.junction(node, bindings)
                if junction.symbol in ("*", "|||"):
                    return self._in_parts(junction, word)
                values = [self._of(formula, word, inner) for formula, inner in junction.operands]
                return (add_all if junction.symbol == "|" else multiply_all)(semiring, values)

    def _interaction(self, node: tree.Exact, word: Trail, bindings: Bindings) -> Any:
        semiring, binder, (before, letter, _) = self._semiring, self._binder, word[0]
        required, optional, families = binder.parties(node, bindings)
        if not required.issubset(letter):
            return semiring.zero
        others = set(letter) - required - optional
        for party, inner, is_optional in families:
            ports = binder.ports(party, inner, before)
            if not (is_optional or _meets(letter, ports)):
                return semiring.zero
            others = {port for port in others if port not in ports}
        if others or (node.when and not binder.value(node.when, bindings, before)):
            return semiring.zero
        if semiring is BOOLEAN:
            return semiring.one
        weights = [self._system.weight(port) for port in letter]
        return multiply_all(semiring, [element(semiring, weight) for weight in weights])

    def _in_parts(self, junction: Junction, word: Trail) -> Any:
        """Sum over the ways to give a nonempty part to each operand that stays."""
        semiring, (symbol, operands, optional) = self._semiring, junction
        left_over = {word: semiring.one}
        for number, (formula, bindings) in enumerate(operands, 1):
            after = dict(left_over) if optional[number - 1] else {}
            for remaining, so_far in left_over.items():
                whole: list[tuple[Trail, Trail]] = [(remaining, ())] if remaining else []
                cuts = self._binder.cuts(symbol, remaining if number < len(operands) else ())
                for part, rest in chain(whole, cuts):
                    value = self._of(formula, part, bindings)
                    if value != semiring.zero:
                        value = semiring.times(so_far, value)
                        after[rest] = semiring.plus(after.get(rest, semiring.zero), value)
            left_over = after
        return left_over.get((), semiring.zero)

    def _operator(self, node: tree.Operator, word: Trail, bindings: Bindings) -> bool:
        first, last = node.operands[0], node.operands[-1]
        if node.name == "prefix":
            return self._begins(first, word, bindings)
        if node.name == "project":
            kept = tuple([step for step in word if self._holds(first, (step,), bindings)])
            return not kept or self._holds(last, kept, bindings)
        truths = [self._at(first, word[start:], bindings) for start in range(len(word))]
        match node.name:
            case "always":
                return all(truths)
            case "eventually":
                return any(truths)
            case "never":
                return not any(truths)
            case "nextstep":
                return len(word) > 1 and truths[1]
        ends = [end for end in range(len(word)) if self._at(last, word[end:], bindings)]
        until = any([all(truths[:end]) for end in ends])
        return until or (node.name == "unless" and all(truths))

    def _at(self, node: Formula, suffix: Trail, bindings: Bindings) -> bool:
        """Whether the formula holds at the position where `suffix` starts."""
        self._budget.tick(1 + len(suffix) // 8)
        key = (id(node), bindings, suffix)
        if key not in self._positions:
            self._positions[key] = self._part_by_part(node, suffix, bindings)
        return self._positions[key]

    def _part_by_part(self, node: Formula, suffix: Trail, bindings: Bindings) -> bool:
        match node:
            case tree.Call():
                body, arguments = self._binder.expand(node, bindings)
                return self._at(body, suffix, arguments)
            case tree.Unary(operator="[]"):
                return self._at(node.body, suffix, bindings)
            case tree.Unary(operator="not"):
                return not self._at(node.body, suffix, bindings)
            case tree.Implication():
                premise = self._at(node.premise, suffix, bindings)
                return not premise or self._at(node.conclusion, suffix, bindings)
            case tree.Chain(operator="&" | "|") | tree.Quantifier(kind="forall" | "exists"):
                symbol, operands, _ = self._binder.junction(node, bindings)
                truths = [self._at(formula, suffix, inner) for formula, inner in operands]
                return all(truths) if symbol == "&" else any(truths)
        if tree.has_temporal_operator(node):
            return self._holds(node, suffix, bindings)
        return any([self._holds(node, suffix[: n + 1], bindings) for n in range(len(suffix))])

    def _truth(self, holds: bool) -> Any:
        return self._semiring.one if holds else self._semiring.zero


def _meets(letter: Letter, ports: range) -> bool:
    return any([port in ports for port in letter])
