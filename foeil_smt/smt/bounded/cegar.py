"""CEGAR (Clarke, Grumberg, Jha, Lu and Veith, 2000): finds words, and refines on spurious ones."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from foeil_smt.logic.engine_interface import Lengths, Workspace
from foeil_smt.logic.semirings import BOOLEAN
from foeil_smt.logic.system import Letter, Word
from foeil_smt.logic.terms import Kind, Term
from foeil_smt.smt.bounded.blocks import Blocks
from foeil_smt.smt.bounded.encoding import Encoding
from foeil_smt.smt.bounded.verdicts import Oracle
from foeil_smt.smt.circuit import NO, YES, Assignment, Literal, signal_of
from foeil_smt.smt.derivatives.prefixes import Prefixes
from foeil_smt.smt.solver import CircuitSolver
from foeil_smt.smt.values.reasons import Reasons
from foeil_smt.smt.values.valuation import Valuation

Sketch = Sequence[Letter | None]
"""A word to try first, with None where any letter will do."""


class Problem(Encoding):
    assignment: Assignment
    """The model behind the latest word."""

    def __init__(
        self,
        workspace: Workspace,
        prefixes: Prefixes,
        term: Term,
        length: int,
        fixed: Word | None = None,
    ) -> None:
        super().__init__(workspace, prefixes, term, Lengths(length, length), fixed)
        self._budget = workspace.budget
        self._solver = CircuitSolver(self.circuit)
        self._derivatives = prefixes.derivatives
        self._valuation = Valuation(BOOLEAN, self._derivatives)

    def find(self, sketch: Sketch = ()) -> Word | None:
        """A word that has a derivation and is not excluded."""
        guess = [self.letters.exact(x, i) for i, x in enumerate(sketch) if x]
        if guess and NO not in guess and (word := self._find(guess)):
            self._budget.took_effect("warm_start")
            return word
        return self._find([])

    def _find(self, assumptions: list[Literal]) -> Word | None:
        while assignment := self._solver.solve(assumptions):
            word = self.letters.word(assignment)
            with self._budget.stage("refining"):
                spurious = self._spurious(word, assignment)
                if not spurious:
                    self.assignment = assignment
                    return word
                self._budget.counts["refinements"] += len(spurious)
                reasons = Reasons(word, self._derivatives)
                for oracle, positions in spurious:
                    if oracle.positive and oracle.term.kind is not Kind.PREFIX:
                        self._demand_derivation(oracle)
                    else:
                        self._learn(oracle, positions, reasons)
        return None

    def _spurious(self, word: Word, assignment: Assignment) -> list[tuple[Oracle, tuple[int, ...]]]:
        spurious = []
        steps = self._valuation.steps_of(word) if self.verdicts.oracles else ()
        for oracle in self.verdicts.oracles:
            if assignment(oracle.literal) != oracle.positive:
                continue
            positions = tuple(i for i, x in oracle.member.items() if x == YES or assignment(x))
            if positions[:1] + positions[-1:] == (min(oracle.member), max(oracle.member)):
                holds = self._valuation.holds(oracle.term, tuple(steps[i] for i in positions))
                if holds != oracle.positive:
                    spurious.append((oracle, positions))
        return spurious

    def _learn(self, oracle: Oracle, positions: tuple[int, ...], reasons: Reasons) -> None:
        """Correct the oracle on every word that shares this one's reasons."""
        find = reasons.looks if oracle.positive else reasons.on
        same_members = [x if i in positions else -x for i, x in oracle.member.items()]
        same_facts = [
            self.letters.holds(fact.term, fact.position) * (1 if fact.holds else -1)
            for fact in find(oracle.term, positions)
        ]
        corrected = -oracle.literal if oracle.positive else oracle.literal
        self.circuit.require(corrected, *[-x for x in same_members + same_facts])

    def _demand_derivation(self, oracle: Oracle) -> None:
        """Replace the oracle by a guessed derivation, which is exact under even negations."""
        circuit, claimed = self.circuit, oracle.literal
        begin, end = min(oracle.member), max(oracle.member)
        circuit.require(-claimed, oracle.member[begin])
        circuit.require(-claimed, oracle.member[end])
        member = signal_of((i, circuit.both(claimed, x)) for i, x in oracle.member.items())
        self.verdicts.oracles.remove(oracle)
        self.blocks.encode(oracle.term, Blocks(member, {begin: claimed}, {end: claimed}, False))

    def exclude(self, word: Word) -> None:
        self.circuit.require(*[-self.letters.exact(letter, i) for i, letter in enumerate(word)])

    def exclude_lookalikes(self, word: Word, atoms: Iterable[Term]) -> None:
        """Exclude the words that `atoms` cannot tell from this one."""
        steps = self._valuation.steps_of(word)
        self.circuit.require(
            *[
                self.letters.holds(atom, i) * (-1 if self._valuation.holds(atom, (step,)) else 1)
                for atom in atoms
                for i, step in enumerate(steps)
            ]
        )
