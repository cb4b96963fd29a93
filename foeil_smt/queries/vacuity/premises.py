"""The premises in a property that hold in no word of the system."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from foeil_smt.logic.terms import FALSE, TRUE, Kind, Term
from foeil_smt.queries.explanations.probe import Probe
from foeil_smt.queries.parts import PLAIN_LOGIC, Part, operands_of
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula


class _Reading(NamedTuple):
    """What a subformula is asked about: the word, or its parts, or the positions of either."""

    at_positions: bool = False
    part: Kind | None = None
    """SEQUENCE for a stretch of the word, and SHUFFLE for any selection of its steps."""
    unfinished: bool = False
    """Under `prefix`, the part may lie beyond the word's end."""

    def within(self, name: str | None) -> _Reading:
        """How the operands of the operator of this name are read."""
        if name in tree.TEMPORAL:
            return self._replace(at_positions=True)
        if name is None or (name in PLAIN_LOGIC and not (name == "!" and self.at_positions)):
            return self
        scattered = self.part is Kind.SHUFFLE or name == "project" or name.endswith("|||")
        part = Kind.SHUFFLE if scattered else Kind.SEQUENCE
        return _Reading(False, part, self.unfinished or name == "prefix")


@dataclass
class _Premise:
    implication: tree.Implication
    untried: dict[Term, None] = field(default_factory=dict)
    """The words in which it holds, for each of its other instances."""


def idle_premises(probe: Probe, system: Term, claim: Part) -> list[Formula]:
    """A premise is idle if it holds for none of its instances. Those that it guards are omitted."""
    walk = _Walk(probe, system)
    walk.visit(claim, _Reading())
    idle: list[Formula] = []
    guarded: set[int] = set()
    for key, premise in list(walk.doubtful.items()):
        if key not in guarded and not walk.occurs(*premise.untried):
            idle.append(premise.implication.premise)
            guarded |= walk.implications_in(premise.implication)
    return idle


class _Walk:
    """Tries each premise at its first instance, and grounds the others only if that fails."""

    def __init__(self, probe: Probe, system: Term) -> None:
        self._probe = probe
        self._system = system
        self._make = probe.question.workspace.terms
        self._inside: dict[int, frozenset[int]] = {}
        self._seen: set[tuple[object, ...]] = set()
        self._settled: set[int] = set()
        self.doubtful: dict[int, _Premise] = {}

    def implications_in(self, node: Formula) -> frozenset[int]:
        if id(node) not in self._inside:
            parts = operands_of(node)
            counts = isinstance(node, tree.Implication) and not only_compares(node.premise)
            own = frozenset([id(node)] * counts)
            self._inside[id(node)] = own.union(*[self.implications_in(part) for part in parts])
        return self._inside[id(node)]

    def occurs(self, *terms: Term) -> bool:
        sought = self._make.both(self._system, self._make.either(*terms))
        return self._probe.has_a_word(sought, self._probe.question.request.lengths)

    def visit(self, part: Part, reading: _Reading) -> None:
        self._make.budget.tick()
        node, inside = part.formula, self.implications_in(part.formula)
        if inside <= self._settled or (key := (part.key, reading)) in self._seen:
            return
        self._seen.add(key)
        if isinstance(node, tree.Implication):
            if not _applies(part.at(node.premise)):
                return
            if id(node) in inside - self._settled:
                self._try(node, self._words_with(part.at(node.premise), reading))
        for operand in part.operands():
            self.visit(operand, reading.within(part.operator))
            if inside <= self._settled:
                break

    def _try(self, node: tree.Implication, words: Term) -> None:
        if id(node) in self.doubtful:
            self.doubtful[id(node)].untried[words] = None
        elif words is TRUE or self.occurs(words):
            self._settled.add(id(node))
        else:
            self.doubtful[id(node)] = _Premise(node)

    def _words_with(self, premise: Part, reading: _Reading) -> Term:
        """The words in which the premise holds somewhere, as it is read."""
        make, term = self._make, premise.term
        if reading.unfinished and term.most > 1:
            return TRUE
        if reading.at_positions or (reading.part and term.most <= 1):
            somewhere = premise.at(tree.Operator("eventually", (premise.formula,))).term
            if term.most <= 1:
                return somewhere
            term = somewhere
        if reading.part is Kind.SHUFFLE:
            return make.either(term, make.combine(Kind.SHUFFLE, [term, TRUE], boolean=True))
        if reading.part is Kind.SEQUENCE:
            begins = make.either(term, make.sequence([term, TRUE]))
            return make.either(begins, make.sequence([TRUE, begins]))
        return term


def _applies(premise: Part) -> bool:
    """The comparisons in a premise narrow the range, as a `where` does."""
    conjuncts = premise.operands() if premise.operator == "&" else [premise]
    return not any(only_compares(each.formula) and each.term is FALSE for each in conjuncts)


def only_compares(formula: Formula) -> bool:
    """Whether it speaks of indices and constants alone, and not of the word."""
    bodies = [formula, *[definition.body for definition in tree.definitions_used([formula])]]
    compares = False
    while bodies:
        node = bodies.pop()
        of_the_word = isinstance(node, tree.Port | tree.State | tree.Acts | tree.Operator)
        reads_state = isinstance(node, tree.Condition) and node.reads_state
        if of_the_word or reads_state or node == tree.Keyword("any"):
            return False
        compares = compares or isinstance(node, tree.Comparison | tree.Condition)
        bodies += tree.children(node)
    return compares
