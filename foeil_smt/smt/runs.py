"""The components' states along a word, as functions of its ports."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from foeil_smt.logic.states import States, Vector
from foeil_smt.smt.circuit import NO, YES, Assignment, Circuit, Literal


def literals_of(vector: Vector) -> Callable[[int], Literal]:
    return lambda fact: YES if vector >> fact & 1 else NO


class Run:
    """Gates for the states after each step, made on demand. They presume that the word runs."""

    port: Callable[[int, int], Literal]
    """Set by the `LetterVariables` that this run belongs to."""

    def __init__(
        self, circuit: Circuit, states: States, start: Callable[[int], Literal] | None = None
    ) -> None:
        self.circuit = circuit
        self._states = states
        self._start = start or literals_of(states.initial)
        self._rows: dict[range, list[dict[int, Literal]]] = {}

    def after(self, fact: int, position: int) -> Literal:
        """Whether `fact` holds after the step at `position`; -1 is before the first."""
        facts = self._states.siblings(fact)
        if facts not in self._rows:
            self._rows[facts] = [{each: self._start(each) for each in facts}]
        rows = self._rows[facts]
        while len(rows) <= position + 1:
            rows.append(self._next_row(facts, rows[-1], len(rows) - 1))
        return rows[position + 1][fact]

    def _next_row(
        self, facts: range, before: dict[int, Literal], position: int
    ) -> dict[int, Literal]:
        circuit = self.circuit
        circuit.budget.tick(len(facts))
        arrivals: dict[int, list[Literal]] = {fact: [] for fact in facts}
        moving = []
        for port in self._states.ports_of(facts.start):
            moves = self._states.moves(port) or {}
            if any(source != target for source, target in moves.items()):
                moving.append(taken := self.port(port, position))
                if len(targets := set(moves.values())) == 1:
                    arrivals[targets.pop()].append(taken)
                else:
                    for source, target in moves.items():
                        arrivals[target].append(circuit.both(taken, before[source]))
        rests = -circuit.any_of(moving)
        return {f: circuit.any_of([*arrivals[f], circuit.both(rests, before[f])]) for f in facts}

    def sources(self, port: int, position: int) -> list[Literal]:
        """The port can be taken at `position` if one of these is true."""
        moves = self._states.moves(port)
        if not moves or len(moves) == len(self._states.of_port(port)):
            return [YES]
        return [self.after(source, position - 1) for source in moves]

    def require_enabled(self, ports: Iterable[int], position: int) -> None:
        for port in ports if self._states else ():
            if YES not in (sources := self.sources(port, position)):
                self.circuit.require(-self.port(port, position), *sources)

    def require_one_state(self) -> None:
        """Say that an instance is in one state, which a solver would else learn at each step."""
        for rows in self._rows.values():
            for row in rows[1:]:
                possible = [literal for literal in row.values() if literal != NO]
                self.circuit.require(*possible)
                self.circuit.at_most_one(possible)

    def vector(self, assignment: Assignment) -> Vector:
        """The states after the last step, of the instances that were asked about."""
        rows = [rows[-1] for rows in self._rows.values()]
        return sum(1 << fact for row in rows for fact, x in row.items() if assignment(x))


class LooseRun(Run):
    """For the rest of a word that need not run: any port, and any one state after each step."""

    def _next_row(
        self, facts: range, before: dict[int, Literal], position: int
    ) -> dict[int, Literal]:
        return dict(zip(facts, self.circuit.choose_one(YES, len(facts)), strict=True))

    def sources(self, port: int, position: int) -> list[Literal]:
        return [YES]
