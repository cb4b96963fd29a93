"""A symbolic transition system: bits of state, and a circuit that gives their next values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from foeil_smt.logic.system import System
from foeil_smt.logic.terms import Term, subterms
from foeil_smt.smt.circuit import NO, YES, Circuit, Literal
from foeil_smt.smt.letters import AsOneStep, LetterVariables, NamedLetters, PortLetters
from foeil_smt.smt.runs import Run
from foeil_smt.support.budget import Budget

Cube = tuple[Literal, ...]
"""The states in which all these literals of bits hold."""


class Cardinality(NamedTuple):
    """A cardinality constraint: exactly `total` literals hold. One listed twice counts twice."""

    literals: tuple[Literal, ...]
    total: int


class Clause(NamedTuple):
    literals: tuple[Literal, ...]


Lemma = Cardinality | Clause


class Wiring(Circuit):
    """Keeps what a step must satisfy apart from the gates, which only define."""

    def __init__(self, budget: Budget) -> None:
        super().__init__(budget)
        self.requirements: list[Sequence[Literal]] = []

    def require(self, *clause: Literal) -> None:
        self.budget.tick()
        if YES not in clause:
            self.requirements.append(clause or (NO,))

    @property
    def gates(self) -> dict[Literal, tuple[Literal, ...]]:
        """The gates, each with the earlier literals whose conjunction it is."""
        return {gate: members for members, gate in self._gates.items()}

    def truth(self, lemma: Lemma, of: Callable[[Literal], Literal] = int) -> Literal:
        literals = [of(literal) for literal in lemma.literals]
        if isinstance(lemma, Clause):
            return self.any_of(literals)
        at_least = [YES] + [NO] * (lemma.total + 1)
        for literal in literals:
            more = zip(at_least[1:], at_least, strict=False)
            at_least = [YES, *[self.either(had, self.both(less, literal)) for had, less in more]]
        return self.both(at_least[-2], -at_least[-1])


class Machine:
    """The state is the components' states and some further bits. Each step is one interaction."""

    def __init__(self, system: System, budget: Budget, as_one_step: AsOneStep, named: bool) -> None:
        self.system = system
        self.budget = budget
        self.circuit = circuit = Wiring(budget)
        self.initial: dict[Literal, bool] = {}
        self.following: dict[Literal, Literal] = {}
        self.names: dict[Literal, str] = {}
        self.bad: Cube = ()
        self.must_be_stuck = False
        """Whether a state of `bad` is bad only if it allows no step."""
        self._uses_of_names: Counter[str] = Counter()
        states = system.states
        self.facts = [
            self._bit(str(states.name(fact)), bool(states.initial >> fact & 1))
            for fact in budget.each(range(states.count))
        ]
        self.fact_of = {bit: fact for fact, bit in enumerate(self.facts)}
        run = Run(circuit, states, self.facts.__getitem__)
        self.letters: LetterVariables
        if named:
            self.letters = NamedLetters(run, as_one_step, [YES])
        else:
            self.letters = PortLetters.free(run, as_one_step, system.instances(), [YES])
        self.begun = self._bit("the word has begun", False)
        self.following[self.begun] = YES

    def _bit(self, name: str, initially: bool) -> Literal:
        bit = self.circuit.fresh()
        self.initial[bit], self.names[bit] = initially, name
        return bit

    def bit(self, role: str, term: Term | None = None, *, initially: bool = False) -> Literal:
        """A new bit of state, named after `term`. The caller sets its next value."""
        name = f"{role} {self._subject(term)}".rstrip() if term else role
        self._uses_of_names[name] += 1
        if (uses := self._uses_of_names[name]) > 1:
            name += f" ({uses})"
        return self._bit(name, initially)

    def _subject(self, term: Term) -> str:
        for leaf in subterms([term]):
            if leaf.letter:
                return "{" + ", ".join(self.system.spell(leaf.letter[:3])) + "}"
            if leaf.state >= 0:
                return str(self.system.states.name(leaf.state))
        return "any step"

    def holds(self, test: Term) -> Literal:
        return self.letters.holds(test, 0)

    def close(self) -> None:
        self.letters.close()
        for fact, bit in enumerate(self.facts):
            self.following[bit] = self.letters.run.after(fact, 0)
        defined = self.circuit.gates.keys() | self.initial.keys()
        self.inputs = [v for v in range(YES + 1, self.circuit.variables + 1) if v not in defined]
        self.requirements = list(self.circuit.requirements)

    def after(self, literal: Literal) -> Literal:
        return self.following[literal] if literal > 0 else -self.following[-literal]

    def holds_at_first(self, literal: Literal) -> bool:
        return self.initial[abs(literal)] == (literal > 0)

    def one_state_each(self) -> list[Cardinality]:
        instances = self.system.states.instances()
        return [Cardinality(tuple(self.facts[facts.start : facts.stop]), 1) for facts in instances]
