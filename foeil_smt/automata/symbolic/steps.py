"""Terms about one step, as classes of interactions with conditions on the states after them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from foeil_smt.automata.symbolic.network import (
    ALWAYS,
    NEVER,
    Condition,
    Interactions,
    Moves,
    Network,
    joined,
    within,
)
from foeil_smt.logic.system import Letter, System
from foeil_smt.logic.terms import Kind, Term
from foeil_smt.support.budget import Budget
from foeil_smt.support.numerals import Number
from foeil_smt.support.portfolio import Declined

T = TypeVar("T")

BLANK = Interactions((), ())
"""Stands for any interaction without the ports that a test mentions."""

_MOST_SPLITS = 5000
_NAMING = (Kind.EXACT, Kind.CHOICE, Kind.FALSE)
_COMPUTED = (Kind.NOT, Kind.UNTIL, Kind.PREFIX)


class Atom(NamedTuple):
    letters: Interactions
    after: Condition = ALWAYS
    weight: Number = 0


class Mentions(NamedTuple):
    """An interaction without these ports fails each port and `#(...)` of the term."""

    ports: frozenset[int]
    interactions: bool


class _Ambiguous(Exception):
    def __init__(self, port: int) -> None:
        self.port = port


class StepCompiler:
    def __init__(self, system: System, budget: Budget) -> None:
        self.system = system
        self.budget = budget
        self._facts = system.states.instances()
        self._owner = [index for index, facts in enumerate(self._facts) for _ in facts]
        self._parties = [self._party(port) for port in budget.each(range(system.port_count))]
        self._classes: dict[tuple[Letter, Letter], Interactions] = {}
        self._atoms: dict[Term, list[Atom]] = {}
        self._mentions: dict[Term, Mentions] = {}
        self._residuals: dict[tuple[Term, bool, object], Condition] = {}
        self._names: dict[Term, bool] = {}
        self._splits = 0

    def _party(self, port: int) -> tuple[int, tuple[tuple[int, int], ...]] | None:
        if not (moves := self.system.states.moves(port)):
            return None
        variable = self._owner[next(iter(moves))]
        first = self._facts[variable].start
        return variable, tuple(sorted((a - first, b - first) for a, b in moves.items()))

    def network(self) -> Network:
        """Start a network, with just the variables of the components."""
        states, network = self.system.states, Network(parties=self._parties)
        for facts in self._facts:
            network.variable(len(facts), states.current(states.initial, facts) - facts.start)
        return network

    def optional_moves(self, letters: Interactions) -> Moves:
        found: dict[int, set[tuple[int, int]]] = {}
        for variable, pairs in filter(None, map(self._parties.__getitem__, letters.optional)):
            idle = {(value, value) for value in range(len(self._facts[variable]))}
            found.setdefault(variable, idle).update(pairs)
        self.budget.tick(len(letters.optional))
        return {variable: tuple(sorted(pairs)) for variable, pairs in found.items()}

    def letter(self, letters: Interactions, before: Sequence[int], after: Sequence[int]) -> Letter:
        """The one of a class that leads from some values to others."""
        taken = {}
        for port in letters.optional:
            if party := self._parties[port]:
                variable, pairs = party
                if (
                    before[variable] != after[variable]
                    and (before[variable], after[variable]) in pairs
                ):
                    taken[variable] = port
        return tuple(sorted([*letters.required, *taken.values()]))

    def _class(self, required: Letter, optional: Letter) -> Interactions:
        self.budget.tick(1 + (len(required) + len(optional)) // 32)
        return self._classes.setdefault((required, optional), Interactions(required, optional))

    def _with_port(self, required: Letter, optional: Letter, port: int) -> Interactions:
        siblings = self.system.siblings(port)
        self.budget.tick(len(optional) // 8)
        others = tuple([other for other in optional if other not in siblings])
        return self._class(tuple(sorted((*required, port))), others)

    def _choices(self, required: Letter, optional: Letter) -> list[Interactions]:
        if required:
            return [self._class(required, optional)]
        return [self._with_port((), optional[i:], port) for i, port in enumerate(optional)]

    def names_its_steps(self, term: Term) -> bool:
        if term not in self._names:
            parts = [self.names_its_steps(operand) for operand in term.operands]
            if not parts or term.kind in _COMPUTED:
                self._names[term] = term.kind in _NAMING
            else:
                self._names[term] = any(parts) if term.kind is Kind.AND else all(parts)
        return self._names[term]

    def driver(self, conjuncts: Sequence[Term]) -> Term | None:
        """The conjunct whose steps are listed. The others only watch, so they bear no weights."""
        weighted = [term for term in conjuncts if term.weighted]
        if len(weighted) > 1:
            raise Declined
        return next(iter(weighted or filter(self.names_its_steps, conjuncts)), None)

    def atoms(self, term: Term) -> list[Atom]:
        """List a term's words of one step."""
        if term not in self._atoms:
            self.budget.tick(1 + len(term.operands))
            self._atoms[term] = [] if term.least > min(1, term.most) else self._new_atoms(term)
        return self._atoms[term]

    def _new_atoms(self, term: Term) -> list[Atom]:
        optional = dict(term.options)
        if term.kind in _NAMING and all(weight is None for weight in optional.values()):
            classes = self._choices(term.letter, tuple(optional))
            return [Atom(letters, ALWAYS, term.weight or 0) for letters in classes]
        if term.weighted and not term.operands:
            raise Declined
        if term.operands and term.kind not in (Kind.AND, *_COMPUTED):
            return [atom for operand in term.operands for atom in self.atoms(operand)]
        driver = self.driver(term.operands) if term.kind is Kind.AND else None
        if driver:
            atoms, tests = self.atoms(driver), list(term.operands)
            tests.remove(driver)
        else:
            everything = self._choices((), tuple(range(self.system.port_count)))
            atoms, tests = [*map(Atom, everything)], [term]

        def passing(letters: Interactions) -> Condition:
            return joined([self.residual(test, letters) for test in tests], every=True)

        return [
            Atom(letters, joined((atom.after, condition), every=True), atom.weight)
            for atom in atoms
            for letters, condition in self.refined(atom.letters, passing)
            if condition is not NEVER
        ]

    def refined(
        self, whole: Interactions, ask: Callable[[Interactions], T]
    ) -> Iterator[tuple[Interactions, T]]:
        """Cuts a class until each residual that `ask` needs is the same for all of a part."""
        stack = [whole]
        while stack:
            letters = stack.pop()
            self.budget.tick()
            try:
                yield letters, ask(letters)
            except _Ambiguous as doubt:
                self._splits += 1
                if self._splits > _MOST_SPLITS:
                    raise Declined from None
                others = tuple([port for port in letters.optional if port != doubt.port])
                stack.append(self._with_port(letters.required, others, doubt.port))
                stack.append(self._class(letters.required, others))

    def mentions(self, term: Term) -> Mentions:
        if term not in self._mentions:
            parts = [self.mentions(operand) for operand in term.operands]
            own = frozenset(term.letter[:1] or dict(term.options))
            ports = own.union(*[part.ports for part in parts])
            self.budget.tick(1 + len(parts) + len(ports) // 16)
            names = term.kind in _NAMING or any([part.interactions for part in parts])
            self._mentions[term] = Mentions(ports, names)
        return self._mentions[term]

    def residual(self, term: Term, letters: Interactions, holds: bool = True) -> Condition:
        """The states after which these interactions, as words of one step, satisfy or fail it."""
        ports, interactions = self.mentions(term)
        seen: object = ports and ports.intersection(letters.required)
        if (ports and not ports.isdisjoint(letters.optional)) or (seen and interactions):
            seen = letters
        key = term, holds, seen
        if key not in self._residuals:
            self.budget.tick(1 + len(term.operands))
            self._residuals[key] = self._residual(term, letters, holds)
        return self._residuals[key]

    def _residual(self, term: Term, letters: Interactions, holds: bool) -> Condition:
        kind = term.kind
        if term.least > 1 or not (term.operands or kind is Kind.STATE):
            passes = term.least == 1 and _passes(term, letters)
            return ALWAYS if passes == holds else NEVER
        if kind is Kind.STATE:
            facts = self._facts[variable := self._owner[term.state]]
            return within(variable, [f - facts.start for f in facts if (f == term.state) == holds])
        if kind is Kind.PREFIX:
            raise Declined
        if kind in (Kind.NOT, Kind.UNTIL):
            return self.residual(term.operands[-1], letters, holds == (kind is Kind.UNTIL))
        every, parts = holds == (kind is Kind.AND), []
        for operand in term.operands:
            parts.append(self.residual(operand, letters, holds))
            if parts[-1] is (NEVER if every else ALWAYS):
                break
        return joined(parts, every=every)


def _passes(leaf: Term, letters: Interactions) -> bool:
    if leaf.kind is Kind.PORT:
        if leaf.letter[0] in letters.optional:
            raise _Ambiguous(leaf.letter[0])
        return leaf.letter[0] in letters.required
    if leaf.kind not in _NAMING:
        return True
    needed, required = set(leaf.letter), set(letters.required)
    allowed = needed.union(dict(leaf.options))
    if not (required and required <= allowed and needed <= required.union(letters.optional)):
        return False
    if open_ports := (needed - required) | (set(letters.optional) - allowed):
        raise _Ambiguous(min(open_ports))
    return True
