"""The variables that spell the word, and what a term says of one position."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence

from foeil_smt.logic.system import Letter, System, Word, interaction_text
from foeil_smt.logic.terms import Kind, Term, allows
from foeil_smt.smt.circuit import NO, YES, Assignment, Circuit, Literal
from foeil_smt.smt.runs import Run

AsOneStep = Callable[[Term], Term]
"""For a PREFIX, a term without one that has the same words of one step."""

_LARGEST_COUNTED = 6


class LetterVariables(ABC):
    def __init__(self, run: Run, as_one_step: AsOneStep) -> None:
        self.run = run
        run.port = self.port
        self._circuit = run.circuit
        self._as_one_step = as_one_step
        self._holds: dict[tuple[Term, int], Literal] = {}

    @abstractmethod
    def port(self, port: int, position: int) -> Literal: ...

    @abstractmethod
    def exact(self, letter: Letter, position: int) -> Literal: ...

    @abstractmethod
    def _choice(self, term: Term, position: int) -> Literal: ...

    @abstractmethod
    def word(self, assignment: Assignment) -> Word: ...

    def close(self) -> None:  # noqa: B027
        """Allow only words that run. It is called once the term is encoded."""

    def port_literals(self) -> Iterator[tuple[int, int, Literal]]:
        """The position, number and literal of each port that the word may use."""
        return iter(())

    def meanings(self, system: System) -> Iterator[tuple[Literal, str]]:
        """What literals say of the first step, in the model's names."""
        for position, port, literal in self.port_literals():
            if not position:
                yield literal, f"takes {system.name(port)}"

    def holds(self, term: Term, position: int) -> Literal:
        """Whether the step at `position`, as a word of one step, satisfies `term`."""
        key = (term, position)
        if key not in self._holds:
            self._holds[key] = self._gate(term, position)
        return self._holds[key]

    def _gate(self, term: Term, position: int) -> Literal:
        if term.least > 1:
            return NO
        match term.kind:
            case Kind.EXACT:
                return self.exact(term.letter, position)
            case Kind.CHOICE:
                return self._choice(term, position)
            case Kind.PORT:
                return self.port(term.letter[0], position)
            case Kind.STATE | Kind.AFTER:
                return self.run.after(position).holds(term.condition)
            case Kind.BEFORE:
                return self.run.after(position - 1).holds(term.condition)
            case Kind.NOT:
                return -self.holds(term.operands[0], position)
            case Kind.UNTIL:
                return self.holds(term.operands[1], position)
            case Kind.PREFIX:
                return self.holds(self._as_one_step(term), position)
        operands = [self.holds(operand, position) for operand in term.operands]
        if term.kind in (Kind.AND, Kind.ANY, Kind.CONSTANT):
            return self._circuit.all_of(operands)
        return self._circuit.any_of(operands)


def _occupy(circuit: Circuit, present: Literal, contents: Sequence[Literal]) -> None:
    """A position has something in it exactly if the word reaches it."""
    circuit.require(-present, *contents)
    for literal in contents if present != YES else ():
        circuit.require(present, -literal)


class FixedLetters(LetterVariables):
    """A given word, for replay. The caller sees to it that the word runs."""

    def __init__(self, run: Run, as_one_step: AsOneStep, word: Word) -> None:
        super().__init__(run, as_one_step)
        self._word = word

    def port(self, port: int, position: int) -> Literal:
        return YES if port in self._word[position] else NO

    def exact(self, letter: Letter, position: int) -> Literal:
        return YES if letter == self._word[position] else NO

    def _choice(self, term: Term, position: int) -> Literal:
        return YES if allows(term, self._word[position]) else NO

    def word(self, assignment: Assignment) -> Word:
        return self._word


class NamedLetters(LetterVariables):
    """For a term that names all its letters: a position picks among those asked of it."""

    def __init__(self, run: Run, as_one_step: AsOneStep, present: list[Literal]) -> None:
        super().__init__(run, as_one_step)
        self._present = present
        self._letters: list[dict[Letter, Literal]] = [{} for _ in present]
        self._ports: list[dict[int, Literal]] = [{} for _ in present]
        self._choices: list[tuple[Term, int, Literal]] = []
        self._users: list[dict[int, list[Literal]]] = []

    def exact(self, letter: Letter, position: int) -> Literal:
        letters = self._letters[position]
        if letter not in letters and not self._users:
            letters[letter] = self._circuit.fresh()
        return letters.get(letter, NO)

    def port(self, port: int, position: int) -> Literal:
        ports = self._ports[position]
        if port not in ports:
            ports[port] = self._used(port, position) if self._users else self._circuit.fresh()
        return ports[port]

    def _used(self, port: int, position: int) -> Literal:
        return self._circuit.any_of(self._users[position].get(port, ()))

    def _choice(self, term: Term, position: int) -> Literal:
        if not self._users:
            self._choices.append((term, position, self._circuit.fresh()))
            return self._choices[-1][2]
        letters = self._circuit.budget.each(self._letters[position].items())
        return self._circuit.any_of([x for letter, x in letters if allows(term, letter)])

    def close(self) -> None:
        circuit = self._circuit
        for position, letters in enumerate(self._letters):
            _occupy(circuit, self._present[position], list(letters.values()))
            circuit.at_most_one(list(letters.values()))
            self._users.append({})
            for letter, literal in letters.items():
                for port in letter:
                    self._users[position].setdefault(port, []).append(literal)
            for port, literal in self._ports[position].items():
                circuit.equate(literal, self._used(port, position))
        for term, position, literal in self._choices:
            circuit.equate(literal, self._choice(term, position))
        for position, users in enumerate(self._users):
            self.run.require_enabled(users, position)

    def word(self, assignment: Assignment) -> Word:
        return tuple(
            next(letter for letter, literal in letters.items() if assignment(literal))
            for letters in self._letters
        )

    def port_literals(self) -> Iterator[tuple[int, int, Literal]]:
        for position, users in enumerate(self._users):
            for port in sorted(users):
                yield position, port, self.port(port, position)

    def meanings(self, system: System) -> Iterator[tuple[Literal, str]]:
        yield from [(x, f"takes {system.name(port)}") for port, x in self._ports[0].items()]
        for letter, literal in self._letters[0].items():
            yield literal, interaction_text(system.spell(letter))


class PortLetters(LetterVariables):
    """A literal for each port of `instances` at each position."""

    def __init__(
        self,
        run: Run,
        as_one_step: AsOneStep,
        instances: Sequence[range],
        ports: list[dict[int, Literal]],
    ) -> None:
        super().__init__(run, as_one_step)
        self._instances = instances
        self._ports = ports
        self._counters: dict[int, list[list[Literal]]] = {}

    @classmethod
    def free(
        cls, run: Run, as_one_step: AsOneStep, instances: Sequence[range], present: list[Literal]
    ) -> PortLetters:
        """Any interactions of these instances."""
        circuit, rows = run.circuit, []
        for is_present in present:
            ports = {port: circuit.fresh() for instance in instances for port in instance}
            circuit.budget.tick(len(ports))
            _occupy(circuit, is_present, list(ports.values()))
            for instance in instances:
                circuit.at_most_one([ports[port] for port in instance])
            rows.append(ports)
        return cls(run, as_one_step, instances, rows)

    def close(self) -> None:
        for position, ports in enumerate(self._ports):
            self.run.require_enabled(ports, position)

    def port(self, port: int, position: int) -> Literal:
        return self._ports[position].get(port, NO)

    def exact(self, letter: Letter, position: int) -> Literal:
        if len(letter) > _LARGEST_COUNTED:
            return self._only(letter, (), position)
        # One shared counter saves each small letter a literal for every port that it lacks.
        crowded = self._at_least(len(letter) + 1, position)
        return self._circuit.all_of([-crowded, *[self.port(port, position) for port in letter]])

    def _choice(self, term: Term, position: int) -> Literal:
        return self._only(term.letter, [port for port, _ in term.options], position)

    def _only(self, needed: Letter, optional: Sequence[int], position: int) -> Literal:
        allowed = {*needed, *optional}
        absent = [-x for port, x in self._ports[position].items() if port not in allowed]
        return self._circuit.all_of(absent + [self.port(port, position) for port in needed])

    def _at_least(self, count: int, position: int) -> Literal:
        """A sequential counter. Row k, column i: at least k of the first i instances take part."""
        circuit, ports = self._circuit, self._ports[position]
        if position not in self._counters:
            self._counters[position] = [[YES] * (len(self._instances) + 1)]
        rows = self._counters[position]
        while len(rows) <= count:
            row = [NO]
            for instance, one_fewer in zip(self._instances, rows[-1], strict=False):
                active = circuit.any_of([ports[port] for port in instance])
                row.append(circuit.either(row[-1], circuit.both(one_fewer, active)))
            rows.append(row)
        return rows[count][-1]

    def word(self, assignment: Assignment) -> Word:
        return tuple(
            tuple(port for port, literal in ports.items() if assignment(literal))
            for ports in self._ports
        )

    def port_literals(self) -> Iterator[tuple[int, int, Literal]]:
        for position, ports in enumerate(self._ports):
            for port, literal in ports.items():
                yield position, port, literal
