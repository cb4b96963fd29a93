"""Symmetry for IC3: a cube's images at other instances. Each is a guess, checked before use."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import permutations

from foeil_smt.smt.proofs.machine import Cube, Machine

_MOST_PERMUTED = 3

Place = tuple[int, int]
"""The count of a type and an index in it. Types of one count move together, as tied ones do."""


def orbits(cube: Cube, machine: Machine) -> Iterator[Iterator[Cube]]:
    """The images of `cube`: by turning a ring, by turning one type, and by any permutation."""
    system, states = machine.system, machine.system.states
    names = {x: states.name(machine.fact_of[abs(x)]) for x in cube if abs(x) in machine.fact_of}
    names = {x: name for x, name in names.items() if system.counts[name.type] > 1}

    def moved(indices: dict[tuple[str, int], int]) -> Cube:
        image = []
        for literal in cube:
            if name := names.get(literal):
                index = indices.get((name.type, name.instance), name.instance)
                bit = machine.facts[states.fact(name.type, index, name.state)]
                literal = bit if literal > 0 else -bit
            image.append(literal)
        return tuple(sorted(image))

    owners = sorted({(name.type, name.instance) for name in names.values()})
    types = sorted({type_name for type_name, _ in owners})

    def turned(chosen: list[str]) -> Iterator[Cube]:
        for by in range(1, max(system.counts[t] for t in chosen)):
            yield moved(
                {(t, i): (i + by - 1) % system.counts[t] + 1 for t, i in owners if t in chosen}
            )

    def permuted(places: list[Place]) -> Iterator[Cube]:
        for indices in permutations(range(1, places[0][0] + 1), len(places)):
            new = dict(zip(places, indices, strict=True))
            yield moved({(t, i): new[system.counts[t], i] for t, i in owners})

    if owners:
        yield turned(types)
        yield from [turned([name]) for name in types if len(types) > 1]
        places = sorted({(system.counts[t], i) for t, i in owners})
        if 1 < len(places) <= _MOST_PERMUTED and len({size for size, _ in places}) == 1:
            yield permuted(places)
