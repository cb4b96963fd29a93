"""The engine's questions, put to the symbolic state space in slices of work."""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import replace
from fractions import Fraction
from math import lcm
from typing import TypeVar

from foeil_smt.automata.search.turns import Declined, Entrant, racing
from foeil_smt.automata.symbolic.compiling import Compiler
from foeil_smt.automata.symbolic.network import Network
from foeil_smt.automata.symbolic.ordering import Ordering
from foeil_smt.automata.symbolic.relations import EMPTY
from foeil_smt.automata.symbolic.sets import UNIT, Edge
from foeil_smt.automata.symbolic.space import Exploration, Move, Price, Space
from foeil_smt.logic.engine_interface import Lengths, Ranked, Reached, Workspace
from foeil_smt.logic.system import Word
from foeil_smt.logic.terms import FALSE, Kind, Term, Terms, flattened, subterms
from foeil_smt.support.errors import LimitError
from foeil_smt.support.numerals import simplest
from foeil_smt.support.sharing import Share

T = TypeVar("T")
Slices = Generator[None, None, T]
_Found = tuple[int, Word] | None
"""The least cost, and a word that has it."""

_WORK_A_SLICE = 50_000
_WORK_A_NODE = 40
_WORK_A_VARIABLE = 300
_ORDERS = 3
_PACE_OF_A_LONG_SHOT = 4
# Of equally cheap words the shortest is best. No word of this many steps could be returned.
_STEPS_A_UNIT_OF_WEIGHT = 2**48


def _a_step(_: object) -> int:
    return 1


class SymbolicSearch:
    """Each search raises Declined if it cannot answer."""

    def __init__(self, workspace: Workspace, term: Term) -> None:
        self._budget = budget = Share(workspace.budget)
        self._terms = Terms(budget, workspace.terms.max_size, workspace.terms)
        self._workspace = replace(workspace, budget=budget, terms=self._terms)
        self._term = term
        size = sum(1 + len(part.operands) + len(part.letter) // 64 for part in subterms([term]))
        self._slice = _WORK_A_SLICE + _WORK_A_NODE * (size + workspace.system.port_count)
        self._compiler: Compiler | None = None

    def _persist(self, work: Callable[[], T]) -> Slices[T]:
        """Begins again after each slice, which costs little as what is finished is remembered."""
        allowed = self._slice
        while True:
            try:
                with self._budget.allowance(work=allowed):
                    return work()
            except LimitError:
                raise Declined from None
            allowed += allowed // 2
            yield

    def _compiled(self, compile_with: Callable[[Compiler], Network]) -> Slices[Network]:
        def work() -> Network:
            self._compiler = self._compiler or Compiler(self._workspace)
            return compile_with(self._compiler)

        network = yield from self._persist(work)
        yield
        return network

    def _in_some_order(self, network: Network, ask: Callable[[Space], Slices[T]]) -> Slices[T]:
        ordering = yield from self._persist(lambda: Ordering(network, self._budget))

        def attempt(number: int) -> Slices[T]:
            order = yield from self._persist(lambda: ordering.order(number))
            return (yield from ask(Space(network, order, self._budget)))

        delay = self._slice + _WORK_A_VARIABLE * len(network.sizes)
        others = [Entrant(attempt(n), _PACE_OF_A_LONG_SHOT, n * delay) for n in range(1, _ORDERS)]
        outcome: T = yield from racing([Entrant(attempt(0)), *others], self._budget)
        return outcome

    def _answer(self, answer: T) -> T:
        self._budget.took_effect("saturation")
        return answer

    def _word(self, way: list[Move]) -> Word:
        assert self._compiler
        return tuple([self._compiler.steps.letter(*move) for move in way])

    def shortest(self, lengths: Lengths) -> Slices[Word | None]:
        found = yield from self._cheapest(_a_step)
        if found and len(found[1]) < lengths.least:
            raise Declined
        return self._answer(found[1] if found and len(found[1]) <= lengths.most else None)

    def best(self, lengths: Lengths) -> Slices[list[Ranked]]:
        """In min-plus."""
        weights = [part.weight for part in subterms([self._term]) if part.weight is not None]
        scale = lcm(*[weight.denominator for weight in weights])
        found = yield from self._cheapest(lambda w: int(w * scale) * _STEPS_A_UNIT_OF_WEIGHT + 1)
        if not found:
            return self._answer([])
        cost, word = found
        if not lengths.least <= len(word) <= lengths.most:
            raise Declined
        return self._answer(
            [Ranked(simplest(Fraction(cost // _STEPS_A_UNIT_OF_WEIGHT, scale)), word)]
        )

    def _cheapest(self, price: Price) -> Slices[_Found]:
        term = self._term
        choices = flattened(term, distinct=True) if term.kind is Kind.OR else [term]
        apart = any(choice.kind is Kind.AND and choice.most > 1 for choice in choices)
        found = []
        for choice in choices if apart else [term]:
            found.append((yield from self._together_or_apart(choice, price)))
        return min(filter(None, found), default=None)

    def _together_or_apart(self, term: Term, price: Price) -> Slices[_Found]:
        """A property's monitors may be cheaper one at a time, above all if they are restless."""
        cases = self._cases(term)

        def apart() -> Slices[_Found]:
            found = []
            for case in cases:
                own = yield from self._compiled(lambda compiler: compiler.words(case))  # noqa: B023
                found.append((yield from self._goal(own, price)))
            return min(filter(None, found), default=None)

        network = yield from self._compiled(lambda compiler: compiler.words(term))
        entrants = [Entrant(self._goal(network, price))]
        if cases and len(network.restless) > 1:
            entrants.insert(0, Entrant(apart()))
        elif cases and network.monitors > 1:
            entrants.append(Entrant(apart(), _PACE_OF_A_LONG_SHOT, 4 * self._slice))
        outcome: _Found = yield from racing(entrants, self._budget)
        return outcome

    def _cases(self, term: Term) -> list[Term]:
        """For `F & not (G & H)`: `F & not G` and `F & not H`."""
        *others, last = flattened(term) if term.kind is Kind.AND else [term]
        if last.kind is not Kind.NOT or last.operands[0].kind is not Kind.AND:
            return []
        make, conjuncts = self._terms, flattened(last.operands[0], distinct=True)
        return [
            make.combine(Kind.AND, [*others, make.negation(c)], boolean=False) for c in conjuncts
        ]

    def _goal(self, network: Network, price: Price) -> Slices[_Found]:
        def targets(space: Space, exploration: Exploration) -> Edge:
            return space.image(exploration.reached, space.relations.condition(network.goal))

        return self._in_some_order(network, lambda space: self._seek(space, targets, price))

    def _seek(
        self,
        space: Space,
        targets: Callable[[Space, Exploration], Edge],
        price: Price,
        *,
        stepped: bool = False,
    ) -> Slices[_Found]:
        """Costs make the diagrams larger, so they wait until a target is known to be reached."""
        plain = yield from self._persist(lambda: Exploration(space))
        if not (yield from self._persist(lambda: targets(space, plain))):
            return None
        yield

        def cheapest(*, layered: bool) -> Slices[tuple[Exploration, Edge]]:
            priced = Exploration(space, price, layered=layered)
            while not (found := (yield from self._persist(lambda: targets(space, priced)))):
                yield from self._persist(priced.deepen)
                yield
            return priced, found

        # The distances of all vectors may be far more intricate than those of the nearest.
        entrants = [Entrant(cheapest(layered=False))]
        entrants += [Entrant(cheapest(layered=True))] * (price is _a_step)
        if self._workspace.tuning.alone and len(space.order) % 2:
            del entrants[:-1]  # The first wins on a small case, and difftest must try both.
        priced, found = yield from racing(entrants, self._budget)
        way = yield from self._persist(lambda: priced.way_to(found, stepped=stepped))
        return found // UNIT, self._word(way)

    def _partial_runs(self, end: Term, ask: Callable[[Space], Slices[T]]) -> Slices[T]:
        network = yield from self._compiled(lambda compiler: compiler.partial_runs(self._term, end))

        def checked(space: Space) -> Slices[T]:
            # A step that no states allow would be a dead end that the tables know nothing of.
            condition = space.relations.condition
            if (
                yield from self._persist(
                    lambda: any(condition(e.after) is EMPTY for e in network.events)
                )
            ):
                raise Declined
            return (yield from ask(space))

        return (yield from self._in_some_order(network, checked))

    def stuck_run(
        self, end: Term, lengths: Lengths, is_stuck: Callable[[Word], bool]
    ) -> Slices[Word | None]:
        """A stuck run leads to a stuck vector, and so may a run that leads to others too."""

        def targets(space: Space, exploration: Exploration) -> Edge:
            stepped = exploration.stepped
            stuck = stepped and space.stuck.of(stepped, space.sets.height)
            return space.image(stuck, space.relations.condition(space.network.goal))

        def ask(space: Space) -> Slices[_Found]:
            if (yield from self._persist(lambda: space.stuck.of(space.initial, space.sets.height))):
                return 0, ()
            return (yield from self._seek(space, targets, _a_step, stepped=True))

        found = yield from self._partial_runs(end, ask)
        if not found or len(found[1]) > lengths.most:
            return self._answer(None)
        if max(1, len(found[1])) < lengths.least or not is_stuck(found[1]):
            raise Declined
        return self._answer(found[1])

    def reached(self, lengths: Lengths) -> Slices[Reached]:
        if lengths != Lengths():
            raise Declined
        instances = self._workspace.system.states.instances()

        def counted(space: Space, exploration: Exploration) -> Reached:
            sets, kept = space.sets, [False, *[v < len(instances) for v in space.order]]
            vectors = sets.projection(sets.union(space.initial, exploration.reached), kept)
            met = set()
            for level, layer in sets.layers(vectors):
                if kept[level]:
                    facts = instances[space.order[level - 1]]
                    rows = zip(*[sets.children[node] for node in layer], strict=True)
                    met.update([fact for fact, row in zip(facts, rows, strict=True) if any(row)])
            return Reached(
                sum(layer.values()), [f for own in instances for f in own if f not in met]
            )

        def ask(space: Space) -> Slices[Reached]:
            exploration = yield from self._persist(lambda: Exploration(space))
            return (yield from self._persist(lambda: counted(space, exploration)))

        return self._answer((yield from self._partial_runs(FALSE, ask)))
