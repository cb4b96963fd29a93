"""Rules out dead markings by traps (Esparza and others, 2014), and by sums with one token.

A trap is a set of places that cannot lose its last token. A SAT solver proposes a dead marking, and
a trap that is marked at first and empty there refutes it and all its like.
"""

from __future__ import annotations

from collections.abc import Sequence

from foeil_smt.smt.circuit import Circuit
from foeil_smt.smt.sat import Sat
from foeil_smt.smt.structural.net import Net, Place
from foeil_smt.support.budget import Budget


class TrapSearch:
    def __init__(self, net: Net, budget: Budget) -> None:
        self._net, self._budget = net, budget
        self._circuit, self._solver = Circuit(budget), Sat(budget)
        self._literals: dict[Place, int] = {}
        for variable, values in enumerate(net.domains):
            own = self._circuit.choose_one(1, len(values))
            self._literals |= {(variable, a): x for a, x in zip(values, own, strict=True)}
        self._leaving: dict[Place, list[int]] = {place: [] for place in self._literals}
        self._entering: dict[Place, list[int]] = {place: [] for place in self._literals}
        for number, transition in enumerate(budget.each(net.transitions)):
            blocking = [
                (v, a) for v, moves in transition.items() for a in net.domains[v] if a not in moves
            ]
            self._circuit.require(*map(self._literals.__getitem__, blocking))
            for variable, moves in transition.items():
                for a, b in moves.items():
                    self._entering[variable, b].append(number)
                    self._leaving[variable, a] += [number] * (a != b)
        self.traps: list[list[Place]] = []
        self.sums: list[Sequence[Place]] = []

    def assume_one_of(self, places: Sequence[Place]) -> None:
        """For a P-invariant, by which exactly one of these is marked."""
        self.sums.append(places)
        self._circuit.require(*(literals := [self._literals[place] for place in places]))
        self._circuit.at_most_one(literals)

    def is_deadlock_free(self) -> bool:
        """False if a dead marking has no trap against it."""
        while True:
            self._solver.take(self._circuit)
            if not self._solver.solve():
                return True
            self._budget.tick(len(self._literals) // 8)
            empty = {place for place, x in self._literals.items() if not self._solver.holds(x)}
            largest = self._largest_trap(empty)
            marked = [place for place in enumerate(self._net.initial) if place in largest]
            if not marked:
                return False
            covered: set[Place] = set()
            for start in marked:
                if start not in covered:
                    self.traps.append(trap := self._small_trap(start, largest))
                    self._circuit.require(*[self._literals[place] for place in trap])
                    covered.update(trap)

    def _refills(self, number: int, places: set[Place]) -> list[list[Place]]:
        """For each variable that a transition surely leaves in the set, where it may leave it."""
        self._budget.tick()
        ends = [
            [(v, b) for b in moves.values()] for v, moves in self._net.transitions[number].items()
        ]
        return [own for own in ends if places.issuperset(own)]

    def _largest_trap(self, places: set[Place]) -> set[Place]:
        doubtful = set(range(len(self._net.transitions)))
        while doubtful:
            if not self._refills(number := doubtful.pop(), places):
                for variable, moves in self._net.transitions[number].items():
                    for a, b in moves.items():
                        if (variable, a) in places and (variable, b) not in places:
                            places.remove((variable, a))
                            doubtful.update(self._entering[variable, a])
        return places

    def _small_trap(self, start: Place, largest: set[Place]) -> list[Place]:
        """One within the largest. A smaller trap says more."""
        trap, members = [start], {start}
        for variable, value in trap:
            for number in self._leaving[variable, value]:
                target = variable, self._net.transitions[number][variable][value]
                if target not in members and not self._refills(number, members):
                    options = [[target]] * (target in largest) + self._refills(number, largest)
                    added = min(options, key=lambda own: sum([len(self._leaving[p]) for p in own]))
                    trap += (
                        fresh := [place for place in dict.fromkeys(added) if place not in members]
                    )
                    members.update(fresh)
        return trap
