"""A shortest fault at given counts, found breadth first on the counters.

An interaction of four instances grounds to n^4 terms, and here it is one transition.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from foeil_smt.logic.system import System, Word
from foeil_smt.parametric.counters import Counting
from foeil_smt.parametric.faults import Fault
from foeil_smt.parametric.horn import TOKEN
from foeil_smt.parametric.reading import Family, Unproved, nodes
from foeil_smt.parametric.scene import Agent, Scene, Truth
from foeil_smt.parametric.stepping import steps
from foeil_smt.parametric.watcher import fatal_step
from foeil_smt.syntax import tree

_WIDE = 3
_MANY_STATES = 8

_State = tuple[int, tuple[int, ...]]
"""A location and the counters."""


class TokenSearch:
    """Raises Unproved unless the counters are exact, and likely to beat the engines."""

    def __init__(self, family: Family, fault: Fault) -> None:
        self._family, self._counting = family, Counting(family, fault, stuck=False)
        rules, fatal = self._counting.rules, fatal_step(fault)
        widths = [sum(v.type in family.groups for v in rule.variables) for rule in rules.rules]
        pays = max(widths, default=0) >= _WIDE or len(self._counting.counters) >= _MANY_STATES
        if not (fatal and rules.exact and pays):
            raise Unproved("the engines will do")
        self._system = system = self._counting.system()
        of_ports = any(isinstance(node, tree.Port | tree.Exact) for node in nodes([fatal.formula]))
        if of_ports or any(transition.shares for transition in system.transitions):
            raise Unproved("the counters alone do not tell the steps")
        self._faults = {at: self._compiled([when]) for at, when, _ in system.faults}
        self._moves: dict[int, list[tuple[int, Any, Any]]] = {}
        for source, target, guard, counts, *_ in system.transitions:
            move = target, self._compiled([guard]), self._compiled(counts, ",")
            self._moves.setdefault(source, []).append(move)

    def _compiled(
        self, texts: Sequence[Truth], ending: str = ""
    ) -> Callable[[tuple[int, ...]], Any]:
        """Only operators, numbers and the counters' indices reach the Python text."""
        names = {counter: f"v[{index}]" for index, counter in enumerate(self._system.counters)}
        operators = {"=": "==", ">": ">", ">=": ">=", "+": "+", "-": "-", "and": "and", "or": "or"}
        stack: list[list[str]] = [[]]
        for token in TOKEN.findall(" ".join(map(str, texts))):
            if token == "(":
                stack.append([])
            elif token == ")":
                operator, *operands = stack.pop()
                joined = (
                    f"not {operands[0]}"
                    if operator == "not"
                    else f" {operators[operator]} ".join(operands)
                )
                stack[-1].append(f"({joined})")
            else:
                is_operand = bool(stack[-1]) or len(stack) == 1
                stack[-1].append(
                    names.get(token) or ("1" if token == "True" else str(int(token)))
                    if is_operand
                    else token
                )
        function: Callable[[tuple[int, ...]], Any] = eval(
            f"lambda v: ({','.join(stack[0])}{ending})", {}
        )
        return function

    def shortest(self, system: System) -> Word | None:
        budget, counters = self._family.budget, self._system.counters
        groups = zip(self._system.unbounded, self._family.open_groups, strict=True)
        more = {
            counter: system.counts[group] - self._family.counts[group] for counter, group in groups
        }
        ((at, counts),) = self._system.starts
        start = at, tuple([counts[counter] + more.get(counter, 0) for counter in counters])
        parents: dict[_State, _State] = {start: start}
        queue = [start]
        for state in queue:
            at, values = state
            if at in self._faults and self._faults[at](values):
                path = [state]
                while path[-1] != start:
                    path.append(parents[path[-1]])
                return self._word(system, path[-2::-1])
            budget.tick(len(moves := self._moves.get(at, ())) // 4 + 1)
            for target, allowed, after in moves:
                if allowed(values) and (successor := (target, after(values))) not in parents:
                    parents[successor] = state
                    queue.append(successor)
        budget.counts["states"] += len(parents)
        return None

    def _word(self, system: System, path: list[_State]) -> Word:
        """With every instance named, a step for each change of the counters."""
        counting, word = self._counting, []
        locals_, groups = counting.locals, counting.locals.groups
        agents: Mapping[str, Sequence[Agent]] = {
            g: [Agent(locals_.initial(g, i + 1)) for i in range(system.counts[g])] for g in groups
        }

        def is_at(scene: Scene, state: _State) -> bool:
            named, counted = counting.locations[state[0]].named, Counter[str]()
            for group, own in zip(groups, named, strict=True):
                present = [agent.local for agent in scene.agents[group]]
                if tuple(present[: len(own)]) != own:
                    return False
                counted.update([counting.counters[group, local] for local in present[len(own) :]])
            return tuple([counted[counter] for counter in self._system.counters]) == state[1]

        for state in path:
            before = Scene(locals_, {g: [Agent(a.local) for a in own] for g, own in agents.items()})
            possible = (step for rule in counting.rules.rules for step in steps(rule, before))
            agents = next(step.scene.agents for step in possible if is_at(step.scene, state))
            ports = [
                system.port(type_name, index, port)
                for own in agents.values()
                for index, agent in enumerate(own, 1)
                for type_name, port in agent.ports
            ]
            word.append(tuple(sorted(ports)))
        return tuple(word)
