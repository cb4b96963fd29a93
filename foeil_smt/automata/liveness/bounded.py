"""Lassos of at most so many steps, by trying each. Their loop may need several rounds to close."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count, takewhile

from foeil_smt.automata.liveness.couvreur import fair_component
from foeil_smt.automata.liveness.graphs import RunGraph
from foeil_smt.automata.liveness.product import RUN_BITS, FairGraph, Link, Node, Product
from foeil_smt.automata.liveness.tableau import Tableau
from foeil_smt.logic.liveness import Lasso, Liveness
from foeil_smt.logic.system import Word


def short_lasso(graph: RunGraph, liveness: Liveness, most: float) -> Lasso | None:
    """A shortest one. The graph must have each letter, as only some may fit a later round."""
    if not graph.arcs(0):
        return Lasso((), ())
    fair = FairGraph(graph, liveness.fairness)
    searches = [_Prefixes(Product(fair, Tableau(v, graph.budget))) for v in liveness.violations]
    for length in takewhile(lambda n: n <= most and searches, count(1)):
        for search in searches:
            if lasso := search.lasso_of(length):
                return lasso
    return None


class _Prefixes:
    """The product's nodes, each with a shortest word that leads to it."""

    def __init__(self, product: Product) -> None:
        self._product = product
        self._words: dict[Node, Word] = {0: ()}
        self._newest = [0]

    def lasso_of(self, length: int) -> Lasso | None:
        """It is asked for each length in turn."""
        product, words = self._product, self._words
        for node, prefix in words.items():
            for loop in self._loops(node & RUN_BITS, length - len(prefix)):
                if self._is_a_violation(node, loop):
                    return Lasso(prefix, loop)
        sources, self._newest = self._newest, []
        for source in sources:
            for letter, _, target in product.links(source):
                if target not in words:
                    words[target] = (*words[source], letter)
                    self._newest.append(target)
                    if product.is_an_end(target):
                        return Lasso(words[target], ())
        return None

    def _loops(self, state: int, length: int) -> Iterator[Word]:
        graph = self._product.graph
        stack: list[tuple[Word, int]] = [((), state)]
        while stack:
            word, state = stack.pop()
            graph.budget.tick(1 + len(word) // 16)
            if len(word) == length:
                yield word
            else:
                stack += [((*word, letter), target) for letter, target in graph.arcs(state)]

    def _is_a_violation(self, start: Node, loop: Word) -> bool:
        product, size = self._product, len(loop)

        def links_of(place: Node) -> list[Link]:
            node, at = divmod(place, size)
            links = [link for link in product.links(node) if link[0] == loop[at]]
            return [(x, marks, target * size + (at + 1) % size) for x, marks, target in links]

        return bool(fair_component(product, [start * size], links_of, ends=False))
