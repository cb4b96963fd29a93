"""Symmetry for IC3: a cube's images at other instances. Each is a guess, checked before use."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import permutations
from typing import Any

from foeil_smt.logic.exprs import Expr, Op, subexprs
from foeil_smt.logic.states import StateVariable
from foeil_smt.logic.system import System
from foeil_smt.smt.circuit import Literal
from foeil_smt.smt.proofs.machine import Cube, Machine

_MOST_PERMUTED = 3

Instance = tuple[str, int]
Mentions = frozenset[tuple[str, Instance]]
"""The instances that a bit speaks of, each with its role there."""
Place = tuple[int, int]
"""The count of a type and an index in it. Types of one count move together, as tied ones do."""


class Symmetry:
    """Knows each bit of the components as a shape and the instances that fill it."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._counts = machine.system.counts

    @cached_property
    def _patterns(self) -> dict[Literal, tuple[Any, Mentions]]:
        meanings = self._machine.budget.each(self._machine.meanings.items())
        return {bit: self._pattern(meaning) for bit, meaning in meanings}

    @cached_property
    def _bits(self) -> dict[tuple[Any, Mentions], Literal]:
        return {pattern: bit for bit, pattern in self._patterns.items()}

    def _pattern(self, meaning: Expr) -> tuple[Any, Mentions]:
        """A count over all instances mentions none, as it is the same for each order of them."""
        system, variables = self._machine.system, self._machine.system.states.variables
        shape, pointed = [], set()
        for part in subexprs([meaning]):
            tested = part.operands[0] if part.op is Op.EQUAL else part
            variable = variables[tested.number] if tested.op is Op.VARIABLE else None
            if variable and tested is part:
                shape.append(f"{variable.type}.{variable.name}")
            elif variable and part.number and (target := _type_pointed_at(system, variable)):
                pointed.add((f"value of {variable.name}", (target, part.number)))
            else:
                shape.append(f"{part.op.name} {part.number}")
        read = {
            (v.name, (v.type, v.instance)) for v in map(variables.__getitem__, meaning.variables)
        }
        mentions = (
            pointed | read if len({owner for _, owner in read}) <= _MOST_PERMUTED else pointed
        )
        return frozenset(shape), frozenset(m for m in mentions if self._counts[m[1][0]] > 1)

    def orbits(self, cube: Cube) -> Iterator[Iterator[Cube]]:
        """The images of `cube`: by turning a ring, by turning one type, and by any permutation."""
        patterns = [self._patterns[abs(x)] for x in cube if abs(x) in self._patterns]
        owners = sorted({owner for _, mentions in patterns for _, owner in mentions})
        types, counts = sorted({type_name for type_name, _ in owners}), self._counts

        def turned(chosen: list[str]) -> Iterator[Cube]:
            for by in range(1, max(counts[t] for t in chosen)):
                new = {(t, i): (i + by - 1) % counts[t] + 1 for t, i in owners if t in chosen}
                yield self._moved(cube, new)

        def permuted(places: list[Place]) -> Iterator[Cube]:
            for indices in permutations(range(1, places[0][0] + 1), len(places)):
                new = dict(zip(places, indices, strict=True))
                yield self._moved(cube, {(t, i): new[counts[t], i] for t, i in owners})

        if owners:
            yield turned(types)
            yield from [turned([name]) for name in types if len(types) > 1]
            places = sorted({(counts[t], i) for t, i in owners})
            if 1 < len(places) <= _MOST_PERMUTED and len({size for size, _ in places}) == 1:
                yield permuted(places)

    def _moved(self, cube: Cube, indices: Mapping[Instance, int]) -> Cube:
        """The cube with new indices for some instances. A bit that has no image stays."""
        image = set()
        for literal in cube:
            if pattern := self._patterns.get(abs(literal)):
                moved = frozenset(
                    [(role, (t, indices.get((t, i), i))) for role, (t, i) in pattern[1]]
                )
                if moved != pattern[1] and (bit := self._bits.get((pattern[0], moved))):
                    literal = bit if literal > 0 else -bit
            image.add(literal)
        return tuple(sorted(image))


def _type_pointed_at(system: System, variable: StateVariable) -> str | None:
    """The component type whose instances are a variable's values, if they are instances."""
    return system.layouts[variable.type].pointed_at.get(variable.name)
