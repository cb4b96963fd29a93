"""The variables that spell the word, and what a term says of one position."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

from foeil_smt.logic.system import Letter, System, Word
from foeil_smt.logic.terms import Kind, Term
from foeil_smt.smt.circuit import NO, YES, Circuit, Literal

Assignment = Callable[[Literal], bool]

_LARGEST_COUNTED = 6


class Letters(ABC):
    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._holds: dict[tuple[Term, int], Literal] = {}

    @abstractmethod
    def port(self, port: int, position: int) -> Literal: ...

    @abstractmethod
    def exact(self, letter: Letter, position: int) -> Literal: ...

    @abstractmethod
    def word(self, assignment: Assignment) -> Word: ...

    def close(self) -> None:  # noqa: B027
        """Called once the term is encoded."""

    def port_literals(self) -> Iterator[tuple[int, int, Literal]]:
        """The position, number and literal of each port that the word may use."""
        return iter(())

    def _occupy(self, present: Literal, contents: list[Literal]) -> None:
        """A position has something in it exactly if the word reaches it."""
        self._circuit.require(-present, *contents)
        for literal in contents if present != YES else ():
            self._circuit.require(present, -literal)

    def holds(self, term: Term, position: int) -> Literal:
        """Whether the letter at `position`, as a word of one step, satisfies `term`."""
        key = (term, position)
        if key not in self._holds:
            self._holds[key] = self._gate(term, position)
        return self._holds[key]

    def _gate(self, term: Term, position: int) -> Literal:
        if term.least > 1:
            return NO
        operands = [self.holds(operand, position) for operand in term.operands]
        match term.kind:
            case Kind.EXACT:
                return self.exact(term.letter, position)
            case Kind.PORT:
                return self.port(term.letter[0], position)
            case Kind.NOT:
                return -operands[0]
            case Kind.AND | Kind.ANY | Kind.CONSTANT:
                return self._circuit.all_of(operands)
        return self._circuit.any_of(operands)


class FixedLetters(Letters):
    def __init__(self, circuit: Circuit, word: Word) -> None:
        super().__init__(circuit)
        self._word = word

    def port(self, port: int, position: int) -> Literal:
        return YES if port in self._word[position] else NO

    def exact(self, letter: Letter, position: int) -> Literal:
        return YES if letter == self._word[position] else NO

    def word(self, assignment: Assignment) -> Word:
        return self._word


class NamedLetters(Letters):
    """For a term that names all its letters: a position picks among those asked of it."""

    def __init__(self, circuit: Circuit, present: list[Literal]) -> None:
        super().__init__(circuit)
        self._present = present
        self._choices: list[dict[Letter, Literal]] = [{} for _ in present]
        self._ports: list[dict[int, Literal]] = [{} for _ in present]
        self._users: list[dict[int, list[Literal]]] = []

    def exact(self, letter: Letter, position: int) -> Literal:
        choices = self._choices[position]
        if letter not in choices and not self._users:
            choices[letter] = self._circuit.fresh()
        return choices.get(letter, NO)

    def port(self, port: int, position: int) -> Literal:
        ports = self._ports[position]
        if port not in ports:
            ports[port] = self._used(port, position) if self._users else self._circuit.fresh()
        return ports[port]

    def _used(self, port: int, position: int) -> Literal:
        return self._circuit.any_of(self._users[position].get(port, ()))

    def close(self) -> None:
        for position, choices in enumerate(self._choices):
            self._occupy(self._present[position], list(choices.values()))
            self._circuit.at_most_one(list(choices.values()))
            self._users.append({})
            for letter, literal in choices.items():
                for port in letter:
                    self._users[position].setdefault(port, []).append(literal)
            for port, literal in self._ports[position].items():
                self._circuit.equate(literal, self._used(port, position))

    def word(self, assignment: Assignment) -> Word:
        return tuple(
            next(letter for letter, literal in choices.items() if assignment(literal))
            for choices in self._choices
        )

    def port_literals(self) -> Iterator[tuple[int, int, Literal]]:
        for position, users in enumerate(self._users):
            for port in sorted(users):
                yield position, port, self.port(port, position)


class FreeLetters(Letters):
    """A variable for each port at each position."""

    def __init__(self, circuit: Circuit, system: System, present: list[Literal]) -> None:
        super().__init__(circuit)
        self._instances = system.instances()
        self._ports: list[list[Literal]] = []
        self._tallies: dict[int, list[list[Literal]]] = {}
        for is_present in present:
            circuit.budget.tick(system.port_count)
            ports = [circuit.fresh() for _ in range(system.port_count)]
            self._occupy(is_present, ports)
            for instance in self._instances:
                circuit.at_most_one(ports[instance.start : instance.stop])
            self._ports.append(ports)

    def port(self, port: int, position: int) -> Literal:
        return self._ports[position][port]

    def exact(self, letter: Letter, position: int) -> Literal:
        ports = self._ports[position]
        if len(letter) > _LARGEST_COUNTED:
            used = set(letter)
            return self._circuit.all_of([x if p in used else -x for p, x in enumerate(ports)])
        # One shared tally saves each small letter a literal for every port that it lacks.
        crowded = self._at_least(len(letter) + 1, position)
        return self._circuit.all_of([-crowded, *[ports[port] for port in letter]])

    def _at_least(self, count: int, position: int) -> Literal:
        """Row k, column i of the tally: at least k of the first i instances take part."""
        circuit, ports = self._circuit, self._ports[position]
        if position not in self._tallies:
            self._tallies[position] = [[YES] * (len(self._instances) + 1)]
        rows = self._tallies[position]
        while len(rows) <= count:
            row = [NO]
            for instance, one_fewer in zip(self._instances, rows[-1], strict=False):
                active = circuit.any_of(ports[instance.start : instance.stop])
                row.append(circuit.either(row[-1], circuit.both(one_fewer, active)))
            rows.append(row)
        return rows[count][-1]

    def word(self, assignment: Assignment) -> Word:
        return tuple(
            tuple(port for port, literal in enumerate(ports) if assignment(literal))
            for ports in self._ports
        )

    def port_literals(self) -> Iterator[tuple[int, int, Literal]]:
        for position, ports in enumerate(self._ports):
            for port, literal in enumerate(ports):
                yield position, port, literal
