"""Symbolic model checking: puts the engine's questions to the reachable set of a network."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from math import lcm
from typing import TypeVar

from foeil_smt.automata.search.partial_runs import PartialRuns
from foeil_smt.automata.symbolic.compiling import Compiler
from foeil_smt.automata.symbolic.network import Network
from foeil_smt.automata.symbolic.ordering import Ordering
from foeil_smt.automata.symbolic.sets import UNIT, Edge
from foeil_smt.automata.symbolic.space import Exploration, Price, Space
from foeil_smt.automata.translation import boolean_automata
from foeil_smt.logic.engine_interface import Lengths, Ranked, Reached, Workspace
from foeil_smt.logic.system import Word
from foeil_smt.logic.terms import FALSE, Kind, Term, flattened, subterms
from foeil_smt.support.numerals import simplest
from foeil_smt.support.portfolio import Declined, Method, first_answer

T = TypeVar("T")
_Found = tuple[int, Word] | None
"""The least cost, and a word that has it."""

_HEAD_START = 50_000
_WORK_A_NODE = 40
_WORK_A_VARIABLE = 300
_ORDERS = 3
_WEIGHT_OF_A_FALLBACK = 1 / 4
# Of equally cheap words the shortest is best. No word of this many steps could be returned.
_STEPS_A_UNIT_OF_WEIGHT = 2**48


def _a_step(_: object) -> int:
    return 1


class SymbolicSearch:
    """Answers questions about one term, or raises Declined."""

    def __init__(self, workspace: Workspace, term: Term) -> None:
        self.workspace = workspace
        self._budget = workspace.budget
        self.term = term
        size = sum(1 + len(part.operands) + len(part.letter) // 64 for part in subterms([term]))
        self._head_start = _HEAD_START + _WORK_A_NODE * (size + workspace.system.port_count)
        """The work that the likeliest way to an answer gets before others are tried beside it."""
        self.compiler = Compiler(workspace)

    def in_some_order(
        self, network: Network, ask: Callable[[Space], T], *, merging: bool = True
    ) -> T:
        ordering = Ordering(network, self._budget)

        def attempt(number: int) -> T:
            return ask(Space(network, ordering.order(number), self._budget))

        delay = self._head_start + _WORK_A_VARIABLE * len(network.sizes)
        methods = {
            f"order {n}": Method(partial(attempt, n), _WEIGHT_OF_A_FALLBACK if n else 1, n * delay)
            for n in range(_ORDERS)
        }
        return first_answer(methods, self._budget)[1]

    def shortest(self, lengths: Lengths) -> Word | None:
        found = self._least_cost(_a_step)
        if found and len(found[1]) < lengths.least:
            raise Declined
        return found[1] if found and len(found[1]) <= lengths.most else None

    def cheapest(self, lengths: Lengths) -> list[Ranked]:
        """Find a word of the least value in min-plus."""
        weights = [part.weight for part in subterms([self.term]) if part.weight is not None]
        scale = lcm(*[weight.denominator for weight in weights])
        found = self._least_cost(lambda w: int(w * scale) * _STEPS_A_UNIT_OF_WEIGHT + 1)
        if not found:
            return []
        cost, word = found
        if not lengths.least <= len(word) <= lengths.most:
            raise Declined
        return [Ranked(simplest(Fraction(cost // _STEPS_A_UNIT_OF_WEIGHT, scale)), word)]

    def _least_cost(self, price: Price) -> _Found:
        term = self.term
        choices = flattened(term, distinct=True) if term.kind is Kind.OR else [term]
        apart = any(choice.kind is Kind.AND and choice.most > 1 for choice in choices)
        found = [
            self._together_or_apart(choice, price) for choice in (choices if apart else [term])
        ]
        return min(filter(None, found), default=None)

    def _together_or_apart(self, term: Term, price: Price) -> _Found:
        """Try a property's monitors both at once and singly, which suits non-stuttering ones."""
        cases, network = self._cases(term), self.compiler.words(term)

        def apart() -> _Found:
            found = [self._goal(self.compiler.words(case), price) for case in cases]
            return min(filter(None, found), default=None)

        methods = {"together": Method(lambda: self._goal(network, price))}
        if cases and len(network.non_stuttering) > 1:
            methods = {"apart": Method(apart)} | methods
        elif cases and network.monitors > 1:
            methods["apart"] = Method(apart, _WEIGHT_OF_A_FALLBACK, 4 * self._head_start)
        return first_answer(methods, self._budget)[1]

    def _cases(self, term: Term) -> list[Term]:
        """Split `F & not (G & H)` into `F & not G` and `F & not H`."""
        *others, last = flattened(term) if term.kind is Kind.AND else [term]
        if last.kind is not Kind.NOT or last.operands[0].kind is not Kind.AND:
            return []
        make, conjuncts = self.workspace.terms, flattened(last.operands[0], distinct=True)
        return [
            make.combine(Kind.AND, [*others, make.negation(c)], boolean=False) for c in conjuncts
        ]

    def _goal(self, network: Network, price: Price) -> _Found:
        def targets(space: Space, exploration: Exploration) -> Edge:
            return space.image(exploration.reached, space.relations.condition(network.goal))

        return self.in_some_order(network, lambda space: self._seek(space, targets, price))

    def _seek(
        self,
        space: Space,
        targets: Callable[[Space, Exploration], Edge],
        price: Price,
        *,
        stepped: bool = False,
    ) -> _Found:
        """Find a cheapest way to a target. Costs swell diagrams, so first see if there is one."""
        if not targets(space, Exploration(space)):
            return None
        priced, found = self._priced(space, targets, price)
        return found // UNIT, self._word(priced, found, stepped=stepped)

    def nearest(self, space: Space, goal: Edge) -> tuple[Word, list[int]]:
        """A shortest word that leads into a set of reachable vectors, and the vector after it."""

        def targets(space: Space, exploration: Exploration) -> Edge:
            return space.sets.intersection(exploration.reached, goal)

        priced, found = self._priced(space, targets, _a_step)
        return self._word(priced, found), space.sets.cheapest(found)

    def _priced(
        self, space: Space, targets: Callable[[Space, Exploration], Edge], price: Price
    ) -> tuple[Exploration, Edge]:
        def cheapest(*, layered: bool) -> tuple[Exploration, Edge]:
            priced = Exploration(space, price, layered=layered)
            while not (found := targets(space, priced)):
                priced.deepen()
            return priced, found

        methods = {"saturated": Method(partial(cheapest, layered=False))}
        if price is _a_step:
            # The distances of all vectors may be far more intricate than those of the nearest.
            methods["breadth first"] = Method(partial(cheapest, layered=True), 1, self._head_start)
            if self.workspace.tuning.alone and len(space.order) % 2:
                del methods["saturated"]  # It wins on a small case, and difftest must try both.
        return first_answer(methods, self._budget)[1]

    def _word(self, priced: Exploration, found: Edge, *, stepped: bool = False) -> Word:
        way, letter = priced.way_to(found, stepped=stepped), self.compiler.steps.components.letter
        return tuple([letter(*move) for move in way])

    def _partial_runs(self, end: Term, ask: Callable[[Space], T]) -> T:
        return self.in_some_order(self.compiler.partial_runs(self.term, end), ask)

    def stuck_run(self, end: Term, lengths: Lengths) -> Word | None:
        """Find a run to a stuck vector. It is stuck itself unless it leads to others as well."""

        def targets(space: Space, exploration: Exploration) -> Edge:
            stepped = exploration.stepped
            stuck = stepped and space.stuck.of(stepped, space.sets.height)
            return space.image(stuck, space.relations.condition(space.network.goal))

        def ask(space: Space) -> _Found:
            if space.stuck.of(space.initial, space.sets.height):
                return 0, ()
            return self._seek(space, targets, _a_step, stepped=True)

        found = self._partial_runs(end, ask)
        if not found or len(word := found[1]) > lengths.most:
            return None
        derivatives, translator = boolean_automata(self.workspace)
        runs = PartialRuns(derivatives, translator.translate(self.term))
        if max(1, len(word)) < lengths.least or not runs.is_stuck(word):
            raise Declined
        return word

    def reached(self) -> Reached:
        variables = self.workspace.system.states.variables

        def counted(space: Space) -> Reached:
            sets, kept = space.sets, [False, *[v < len(variables) for v in space.order]]
            vectors = sets.projection(sets.union(space.initial, Exploration(space).reached), kept)
            unmet = {fact for variable in variables for fact in variable.facts}
            for level, layer in sets.layers(vectors):
                if kept[level] and (facts := variables[space.order[level - 1]].facts):
                    unmet -= {facts[value] for node in layer for value, _ in sets.arcs[node]}
            return Reached(sum(layer.values()), sorted(unmet))

        return self._partial_runs(FALSE, counted)
