"""Equivalence of weighted automata: a shortest word on which two expressions differ.

In a field it builds a basis of the reachable vectors (Schützenberger, 1961; Tzeng, 1992), and
otherwise visits pairs of vectors. Both searches are breadth first.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from foeil_smt.automata.derivatives.partial import Derivatives
from foeil_smt.automata.expressions import Expression
from foeil_smt.automata.search.paths import Path, word_of
from foeil_smt.automata.weights.vectors import Vector, Vectors
from foeil_smt.logic.engine_interface import Knowledge, Lengths
from foeil_smt.logic.semirings import RATIONAL
from foeil_smt.logic.system import Word
from foeil_smt.support.budget import Budget
from foeil_smt.support.numerals import simplest


def differing_word(
    derivatives: Derivatives,
    left: Expression,
    right: Expression,
    lengths: Lengths,
    known: Knowledge,
) -> Word | None:
    """Ends over the rationals, whose basis is finite, and over a lattice, whose vectors are."""
    vectors = Vectors(derivatives)
    if left is right:
        return None
    # Lengths below the least do not count, so what was seen there says nothing of other lengths.
    if derivatives.semiring is RATIONAL:
        bases: dict[int, _Basis] = {}

        def novel(vector: Vector, progress: int) -> Vector:
            return bases.setdefault(progress, _Basis(derivatives.budget)).extend(vector)

        return _search(
            vectors, {vectors.key(left): 1, vectors.key(right): -1}, novel, lengths, known
        )
    shapes: set[tuple[frozenset[Any], int]] = set()

    def unseen(vector: Vector, progress: int) -> Vector:
        shape = vectors.normalised(vector)[1], progress
        if shape in shapes or all(vector.get(key ^ 1) == w for key, w in vector.items()):
            return {}
        shapes.add(shape)
        return vector

    start = dict.fromkeys([vectors.key(left, 0), vectors.key(right, 1)], derivatives.semiring.one)
    return _search(vectors, start, unseen, lengths, known)


def _search(
    vectors: Vectors,
    start: Vector,
    news: Callable[[Vector, int], Vector],
    lengths: Lengths,
    known: Knowledge,
) -> Word | None:
    queue: deque[tuple[Vector, int, Path]] = deque([(start, 0, None)])
    while queue:
        vector, length, path = queue.popleft()
        known.none_up_to = length
        for label, after in vectors.successors(vector):
            if length + 1 >= lengths.least and vectors.final(after, 0) != vectors.final(after, 1):
                return word_of((path, label), vectors.derivatives.guards)
            if length + 1 < lengths.most and (new := news(after, min(length + 1, lengths.least))):
                queue.append((new, length + 1, (path, label)))
    return None


class _Basis:
    """Schützenberger's and Tzeng's basis of the reachable vectors, in row echelon form.

    A row differs from a multiple of its word's vector only by vectors of earlier words, whose
    successors have all been checked. So the sparser row can be explored in the vector's place.
    """

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._rows: dict[int, Vector] = {}

    def extend(self, vector: Vector) -> Vector:
        """Returns the new row, or nothing if `vector` is in the span. Consumes `vector`."""
        while vector:
            pivot = max(vector)
            factor, row = vector[pivot], self._rows.get(pivot)
            if row is None:
                if factor != 1:
                    vector = {key: simplest(Fraction(w, factor)) for key, w in vector.items()}
                self._rows[pivot] = vector
                break
            self._budget.tick(len(row))
            for key, weight in row.items():
                if rest := vector.get(key, 0) - RATIONAL.times(factor, weight):
                    vector[key] = rest
                else:
                    del vector[key]
        return vector
