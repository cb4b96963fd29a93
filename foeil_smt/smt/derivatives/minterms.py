"""Minterms: the classes of single steps that some tests tell apart, enumerated by a SAT solver."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from foeil_smt.logic.engine_interface import Workspace
from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter, Word
from foeil_smt.logic.terms import ANY, FALSE, Kind, Term, allows, flattened, subterms
from foeil_smt.smt.circuit import NO, YES, Circuit
from foeil_smt.smt.data.variables import Usage
from foeil_smt.smt.letters import AsOneStep, LetterVariables, PortLetters
from foeil_smt.smt.runs import FreeStep, Run


class Step(NamedTuple):
    """An interaction, with the vectors before and after it. A test without states needs none."""

    letter: Letter
    before: Vector = 0
    after: Vector = 0


class StepTests:
    def __init__(self, workspace: Workspace, as_one_step: AsOneStep) -> None:
        self.usage = Usage(workspace)
        self._system = workspace.system
        self._terms = workspace.terms
        self.budget = workspace.budget
        self._as_one_step = as_one_step
        self._alternatives: dict[Term, tuple[set[Letter], list[Term]]] = {}
        self._alphabets: dict[Term, Term] = {}

    def of(self, word: Word) -> list[Step]:
        """The steps of `word`, as far as it runs."""
        states = self._system.states
        vectors = states.run(self.budget.each(word)) if states else [0] * len(word)
        return list(map(Step, word, [states.initial, *vectors], vectors))

    def holds(self, term: Term, step: Step, known: dict[Term, bool]) -> bool:
        """Whether `step`, as a word of its own, satisfies `term`."""
        if term not in known:
            self.budget.tick()
            known[term] = term.least == 1 and self._holds(term, step, known)
        return known[term]

    def _holds(self, term: Term, step: Step, known: dict[Term, bool]) -> bool:
        match term.kind:
            case Kind.EXACT:
                return term.letter == step.letter
            case Kind.CHOICE:
                return allows(term, step.letter)
            case Kind.PORT:
                return term.letter[0] in step.letter
            case Kind.STATE:
                return bool(step.after >> term.state & 1)
            case Kind.AFTER | Kind.BEFORE:
                vector = step.after if term.kind is Kind.AFTER else step.before
                return bool(self._system.states.reader(term.condition)(vector))
            case Kind.NOT:
                return not self.holds(term.operands[0], step, known)
            case Kind.UNTIL:
                return self.holds(term.operands[1], step, known)
            case Kind.PREFIX:
                return self.holds(self._as_one_step(term), step, known)
        decisive = term.kind not in (Kind.AND, Kind.ANY, Kind.CONSTANT)
        operands: Sequence[Term] = term.operands
        if term.kind is Kind.OR:
            letters, operands = self._alternatives_of(term)
            if step.letter in letters:
                return True
        for operand in operands:
            if self.holds(operand, step, known) == decisive:
                return decisive
        return not decisive

    def _alternatives_of(self, term: Term) -> tuple[set[Letter], list[Term]]:
        """An OR's letters as a set, and the rest, so that a large system costs one look-up."""
        if term not in self._alternatives:
            parts = flattened(term, distinct=True)
            self._alternatives[term] = (
                {part.letter for part in parts if part.kind is Kind.EXACT},
                [part for part in parts if part.kind is not Kind.EXACT],
            )
        return self._alternatives[term]

    def alphabet(self, term: Term) -> Term:
        """A test that every step of every word of `term` passes."""
        if term.most <= 1:
            return term
        if term not in self._alphabets:
            found = ANY
            if term.kind not in (Kind.NOT, Kind.CONSTANT, Kind.UNTIL):
                parts = [self.alphabet(operand) for operand in term.operands]
                found = (self._terms.both if term.kind is Kind.AND else self._terms.either)(*parts)
            self._alphabets[term] = found
        return self._alphabets[term]

    def minterms(
        self, tests: Sequence[Term], wanted: Term = ANY, before: Vector | None = None
    ) -> Iterator[Step]:
        """One step for each way in which the `tests` can come out on a step of `wanted`.

        The steps run from `before`. Without that, they have any ports, states and values.
        """
        from foeil_smt.smt.sat import Sat

        if wanted is FALSE:
            return
        circuit, solver = Circuit(self.budget), Sat(self.budget)
        letters = self._letters(circuit, [*tests, wanted], before)
        outcomes = [letters.holds(test, 0) for test in tests]
        circuit.require(letters.holds(wanted, 0))
        solver.take(circuit)
        while solver.solve():
            (letter,) = letters.word(solver.holds)
            if isinstance(letters.run, FreeStep):
                step = Step(letter, *letters.run.vectors(solver.holds))
            else:
                start = before or 0
                step = Step(letter, start, self._system.states.after(start, letter) or 0)
            solver.add(NO, *[-x if solver.holds(x) else x for x in outcomes])
            yield step

    def are_disjoint(self, tests: Sequence[Term]) -> bool:
        """Whether no step passes two of them."""
        earlier, clashes = FALSE, []
        for test in tests:
            clashes.append(self._terms.both(earlier, test))
            earlier = self._terms.either(earlier, test)
        return next(self.minterms((), self._terms.either(*clashes)), None) is None

    def _letters(
        self, circuit: Circuit, tests: Sequence[Term], before: Vector | None
    ) -> LetterVariables:
        if before is None:
            run, instances = FreeStep(circuit, self.usage), self._instances_that_matter(tests)
            return PortLetters.free(run, self._as_one_step, instances, [YES])
        letters = PortLetters.free(
            Run(circuit, self.usage, before), self._as_one_step, self._instances, [YES]
        )
        letters.close()
        return letters

    def _instances_that_matter(self, tests: Sequence[Term]) -> list[range]:
        """The instances whose ports are mentioned, and one to stand for all the others."""
        ports: set[int] = set()
        for term in self.budget.each(subterms(tests)):
            ports.update(term.letter, [port for port, _ in term.options])
        found = {self._system.siblings(port) for port in ports}
        other = next((instance for instance in self._instances if instance not in found), None)
        return sorted([*found, other] if other else found, key=lambda instance: instance.start)

    @cached_property
    def _instances(self) -> list[range]:
        return self._system.instances()
