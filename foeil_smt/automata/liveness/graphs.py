"""The deterministic automaton of partial runs, with numbered states that are made as needed."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

from foeil_smt.automata.actions.successors import Successors
from foeil_smt.automata.actions.task import Task
from foeil_smt.automata.search.partial_runs import PartialRuns
from foeil_smt.automata.symbolic.network import Network
from foeil_smt.automata.translation import boolean_automata
from foeil_smt.logic.engine_interface import Workspace
from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter
from foeil_smt.logic.terms import Term

Arc = tuple[Letter, int]


class RunGraph(ABC):
    """State 0 is the start. Of steps that have one target and pass the same tests, it has one."""

    def __init__(self, workspace: Workspace, start: Hashable, vector: Vector) -> None:
        self.workspace = workspace
        self.budget = workspace.budget
        self.states: list[Any] = [start]
        self.vectors = [vector]
        """For each state, an integer from which the components' variables can be read."""
        self._numbers = {start: 0}
        self._arcs: dict[int, list[Arc]] = {}

    def arcs(self, source: int) -> list[Arc]:
        found = self._arcs.get(source)
        if found is None:
            found, numbers, states = [], self._numbers, self.states
            # Another method may take its turn in the middle of this, so it is listed first.
            for letter, state, vector in list(self._steps(states[source])):
                target = numbers.get(state)
                if target is None:
                    target = numbers[state] = len(states)
                    states.append(state)
                    self.vectors.append(vector)
                found.append((letter, target))
            self._arcs[source] = found
            self.budget.counts["states"] += 1
        return found

    def explore(self) -> list[list[Arc]]:
        """The arcs of all states, which a new graph numbers breadth first."""
        return [self.arcs(source) for source, _ in enumerate(self.states)]

    @abstractmethod
    def _steps(self, state: Any) -> Iterable[tuple[Letter, Hashable, Vector]]: ...


class DerivedGraph(RunGraph):
    """For any term: a state is a derivative and a vector."""

    def __init__(self, workspace: Workspace, term: Term, tests: Sequence[Term]) -> None:
        derivatives, translator = boolean_automata(workspace)
        self._runs = PartialRuns(derivatives, translator.translate(term))
        self._tests = [] if term.named else [translator.translate(test) for test in tests]
        super().__init__(workspace, self._runs.start, workspace.system.states.initial)

    def _steps(self, state: Any) -> Iterator[tuple[Letter, Hashable, Vector]]:
        for letter, target in self._runs.distinct_steps(state, self._tests):
            yield letter, target, target[1]


class CompiledGraph(RunGraph):
    """For a term whose network is deterministic. Its events are cut by the tests already."""

    def __init__(self, workspace: Workspace, network: Network) -> None:
        self.task = Task(network, workspace.budget)
        self._successors = Successors(self.task, workspace.budget)
        super().__init__(workspace, self.task.initial, self.task.initial)

    def _steps(self, state: Any) -> list[tuple[Letter, Hashable, Vector]]:
        return [(action.letter, after, after) for action, after in self._successors.of(state)]
