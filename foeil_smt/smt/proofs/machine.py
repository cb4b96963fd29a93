"""A symbolic transition system: bits of state, and a circuit that gives their next values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

from foeil_smt.logic.exprs import Expr
from foeil_smt.logic.terms import Term, subterms
from foeil_smt.smt.circuit import NO, YES, Circuit, Literal
from foeil_smt.smt.data.variables import Code, Style
from foeil_smt.smt.derivatives.brzozowski import Brzozowski
from foeil_smt.smt.letters import LetterVariables, NamedLetters, PortLetters
from foeil_smt.smt.proofs.p_invariants import PInvariant, narrowed_ranges, p_invariants
from foeil_smt.smt.runs import Run
from foeil_smt.support.budget import Budget

Cube = tuple[Literal, ...]
"""The states in which all these literals of bits hold."""

_WORK_FOR_P_INVARIANTS = 1_000_000
_MOST_CONDITIONS_IN_ARITHMETIC = 4


class Cardinality(NamedTuple):
    """A cardinality constraint: exactly `total` literals hold. One listed twice counts twice."""

    literals: tuple[Literal, ...]
    total: int


class Clause(NamedTuple):
    literals: tuple[Literal, ...]


class Equation(NamedTuple):
    """A P-invariant that involves data, with the one literal that says that it holds."""

    literals: tuple[Literal]
    sum: PInvariant


Lemma = Cardinality | Clause | Equation


class Comparison(NamedTuple):
    """What a literal means in arithmetic: a condition on the state before or after the step."""

    condition: Expr
    after: bool


class Wiring(Circuit):
    """Keeps what a step must satisfy apart from the gates, which only define."""

    def __init__(self, budget: Budget) -> None:
        super().__init__(budget)
        self.requirements: list[Sequence[Literal]] = []
        self._copies: dict[Literal, tuple[Literal, ...]] = {}

    def require(self, *clause: Literal) -> None:
        self.budget.tick()
        if YES not in clause:
            self.requirements.append(clause or (NO,))

    def copy(self, literal: Literal) -> Literal:
        """An equivalent gate that nothing else shares."""
        self._copies[gate := self.fresh()] = (literal,)
        self.clauses += ((-gate, literal), (gate, -literal))
        return gate

    @property
    def gates(self) -> dict[Literal, tuple[Literal, ...]]:
        """The gates, each with the earlier literals whose conjunction it is."""
        return {gate: members for members, gate in self._gates.items()} | self._copies

    def truth(self, lemma: Lemma, of: Callable[[Literal], Literal] = int) -> Literal:
        literals = [of(literal) for literal in lemma.literals]
        if isinstance(lemma, Cardinality):
            return self.exactly(lemma.total, literals)
        return self.any_of(literals)


class Machine:
    """Each step is an interaction that a word of `term` may have.

    The bits are the facts, the digits of the `var`s, the predicates and the formula's memory. A
    predicate keeps the outcome of a comparison, so that one literal can say `count(...) > k`.
    """

    def __init__(self, derivatives: Brzozowski, term: Term) -> None:
        workspace = derivatives.workspace
        self.system, self.budget, self.tuning = workspace.system, workspace.budget, workspace.tuning
        self.circuit = Wiring(self.budget)
        self.run = run = Run(self.circuit, derivatives.steps.usage)
        self.initial: dict[Literal, bool] = {}
        self.following: dict[Literal, Literal] = {}
        self.names: dict[Literal, str] = {}
        """Of the facts and the formula's bits."""
        self.meanings: dict[Literal, Expr] = {}
        """What each bit but the formula's says of the components."""
        self.digits: dict[int, tuple[Code, list[Literal]]] = {}
        self.predicates: dict[Literal, Literal] = {}
        """Each with the gate that computes it from the other bits."""
        self.comparisons: dict[Literal, Comparison] = {}
        """The bits and gates that a certificate states in arithmetic."""
        self.bad: Cube = ()
        self.must_be_stuck = False
        """Whether a state of `bad` is bad only if it allows no step."""
        self.derivatives, self.term = derivatives, term
        self._is_closed = False
        self._uses_of_names: Counter[str] = Counter()
        variables = range(len(self.system.states.variables))
        if self.system.states.has_data and any(map(run.usage.is_counter, variables)):
            run.ranges = narrowed_ranges(self.sums, self.system.states)
        self.facts: list[Literal] = []
        for variable in self.budget.each(variables):
            self._add_variable(variable)
        run.after(-1).stand_in = partial(self._stand_in, after=False)
        run.after(0).stand_in = partial(self._stand_in, after=True)
        self.letters: LetterVariables
        if term.named:
            self.letters = NamedLetters(run, derivatives.as_one_step, [YES])
        else:
            instances = self.system.instances()
            self.letters = PortLetters.free(run, derivatives.as_one_step, instances, [YES])
        self.begun = self.bit("the word has begun")
        self.following[self.begun] = YES

    @cached_property
    def sums(self) -> list[PInvariant]:
        if self.tuning.conservation:
            with self.budget.allowance(work=_WORK_FOR_P_INVARIANTS):
                return p_invariants(self.term, self.run.usage)
        return []

    def _add_variable(self, variable: int) -> None:
        states, code = self.system.states, self.run.usage.code(variable, self.run.values(variable))
        digits = [
            self._bit_for(each) for each in code.meanings(states.exprs, states.read(variable))
        ]
        self.digits[variable] = code, digits
        self.run.start_with(variable, code.number(self.circuit, digits))
        if facts := states.variables[variable].facts:
            self.facts += digits
            self.names |= {bit: str(states.name(f)) for bit, f in zip(digits, facts, strict=True)}
        else:
            self.comparisons |= {bit: Comparison(self.meanings[bit], False) for bit in digits}

    def _bit_for(self, condition: Expr) -> Literal:
        states, bit = self.system.states, self.circuit.fresh()
        self.meanings[bit] = condition
        self.initial[bit] = bool(states.reader(condition)(states.initial))
        return bit

    def _stand_in(self, comparison: Expr, literal: Literal, after: bool) -> Literal:
        """Note what a comparison means, and where one digit cannot say it, give it a predicate."""
        styles = [self.digits[variable][0].style for variable in comparison.variables]
        if abs(literal) not in self.meanings and self._is_arithmetic(comparison):
            literal = self.circuit.copy(literal)
            self.comparisons[literal] = Comparison(comparison, after)
        is_plain = len(styles) == 1 and Style.BINARY not in styles
        if is_plain or self._is_closed or not self.tuning.predicates:
            return literal
        if after:
            self.run.after(-1).holds(comparison)
            return literal
        self.predicates[bit := self._bit_for(comparison)] = literal
        return bit

    def _is_arithmetic(self, comparison: Expr) -> bool:
        """A solver does better with numbers as integers, but with a long count as gates."""
        summands = comparison.operands[0].operands
        numbers = [v for part in summands if not part.is_condition for v in part.variables]
        if sum(part.is_condition for part in summands) > _MOST_CONDITIONS_IN_ARITHMETIC:
            return any(self.digits[variable][0].style is Style.BINARY for variable in numbers)
        return any(self.system.states.variables[v].name for v in comparison.variables)

    def bit(self, role: str, term: Term | None = None, *, initially: bool = False) -> Literal:
        """A new bit for the formula, named after `term`. The caller sets its next value."""
        name = f"{role} {self._subject(term)}".rstrip() if term else role
        self._uses_of_names[name] += 1
        if (uses := self._uses_of_names[name]) > 1:
            name += f" ({uses})"
        bit = self.circuit.fresh()
        self.initial[bit], self.names[bit] = initially, name
        return bit

    def _subject(self, term: Term) -> str:
        states = self.system.states
        for leaf in subterms([term]):
            if leaf.letter:
                return "{" + ", ".join(self.system.spell(leaf.letter[:3])) + "}"
            if leaf.state >= 0:
                return str(states.name(leaf.state))
            if leaf.condition.variables:
                return f"a test of {states.variables[min(leaf.condition.variables)]}"
        return "any step"

    def holds(self, test: Term) -> Literal:
        return self.letters.holds(test, 0)

    def close(self) -> None:
        """Give the components' bits their next values. It is called once the formula is wired."""
        run = self.run
        self.letters.close()
        for variable, (code, digits) in self.digits.items():
            following = code.digits(run.arithmetic, run.number(0, variable))
            self.following |= dict(zip(digits, following, strict=True))
        self._is_closed = True
        for bit in self.predicates:
            self.following[bit] = run.after(0).holds(self.meanings[bit])
        self.seal()

    def seal(self) -> None:
        """Take stock of the inputs and the requirements. It is called again if more are added."""
        circuit = self.circuit
        defined = circuit.gates.keys() | self.initial.keys()
        self.inputs = [v for v in range(YES + 1, circuit.variables + 1) if v not in defined]
        self.requirements = list(circuit.requirements)

    def after(self, literal: Literal) -> Literal:
        return self.following[literal] if literal > 0 else -self.following[-literal]

    def holds_at_first(self, literal: Literal) -> bool:
        return self.initial[abs(literal)] == (literal > 0)

    def one_state_each(self) -> list[Cardinality]:
        instances = self.system.states.instances()
        return [Cardinality(tuple(self.facts[facts.start : facts.stop]), 1) for facts in instances]

    def axioms(self) -> list[Literal]:
        """Literals that say that each `var` has a value, and that each predicate is right."""
        circuit, variables = self.circuit, self.system.states.variables
        coded = [coded for variable, coded in self.digits.items() if variables[variable].name]
        valid = [code.is_valid(circuit, digits) for code, digits in coded]
        return valid + [-circuit.differ(bit, gate) for bit, gate in self.predicates.items()]
