"""The local states of the instances, and how their ports change them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from math import prod
from typing import NamedTuple

from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import System
from foeil_smt.parametric.family import Family, Unproved
from foeil_smt.support.numerals import Number
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree

Valuation = tuple[int, ...]
"""The values of one instance's variables, its state first."""
Valuations = tuple[Valuation, ...]
"""For each type of a group."""
Ports = tuple[tuple[str, str], ...]
"""For each type of a group that takes part, its port."""


class Local(NamedTuple):
    """The local state of the instances of a group at one index."""

    valuations: Valuations
    position: int = 0
    """How far they are in their own operand of a shuffle or sequence."""


def _variables(system: System, type_name: str, index: int) -> list[int]:
    layout = system.layouts[type_name]
    names = [*[""] * bool(layout.states), *layout.variables]
    return [system.states.variable(type_name, index, name) for name in names]


def valuations_at(system: System, vector: Vector, types: Iterable[str], index: int) -> Valuations:
    value = system.states.value
    return tuple([tuple([value(vector, v) for v in _variables(system, t, index)]) for t in types])


def initial_valuations(family: Family, system: System) -> dict[str, list[Valuations]]:
    """By group and index."""
    return {
        group: [
            valuations_at(system, system.states.initial, types, index)
            for index in family.budget.each(range(1, system.counts[group] + 1))
        ]
        for group, types in family.members.items()
    }


class LocalStates:
    """Asks a real system what ports do. In an open type, the first instance stands for all."""

    def __init__(self, family: Family, positions: Mapping[str, int]) -> None:
        self.family = family
        self.groups = list(family.members)
        self._positions = positions
        self._system = family.instantiate({})
        self._slot = {name: i for types in family.members.values() for i, name in enumerate(types)}
        self._states = {
            name: {state: value for value, state in enumerate(component.states)}
            for name, component in family.components.items()
        }
        self._after: dict[tuple[str, int, Valuation, str], Valuation | None] = {}

    def every(self, group: str, most: int) -> list[Local]:
        """Those that an instance's own ports can reach, beginning with its usual initial state."""
        reached = [self._reachable(type_name, most) for type_name in self.family.members[group]]
        positions = range(self._positions.get(group, 1))
        if len(positions) * prod(map(len, reached)) > most:
            raise Unproved(f"an instance of {group} has more than {most} local states")
        return [Local(own, position) for own in product(*reached) for position in positions]

    def _reachable(self, type_name: str, most: int) -> list[Valuation]:
        system, states = self._system, self._states[type_name]
        (first,) = valuations_at(system, system.states.initial, [type_name], 1)
        starts = [0, *[states[t.name] for t in self.family.initially if t.type == type_name]]
        found = list(dict.fromkeys([(s, *first[1:]) for s in starts])) if states else [first]
        seen = set(found)
        for valuation in found:
            for port in self.family.budget.each(system.port_names[type_name]):
                after = self._taken(type_name, 1, valuation, port)
                if after is not None and after not in seen and len(found) <= most:
                    seen.add(after)
                    found.append(after)
        return found

    def initial(self, counts: Mapping[str, int]) -> dict[str, list[Local]]:
        """Read from the real system, so that `initially` cannot mean something else here."""
        found = initial_valuations(self.family, self.family.instantiate(counts))
        return {group: [*map(Local, own)] for group, own in found.items()}

    def is_in(self, local: Local, type_name: str, state: str) -> bool:
        return local.valuations[self._slot[type_name]][0] == self._states[type_name][state]

    def read(self, local: Local, node: ex.Read) -> int:
        if node.is_state:
            return self.is_in(local, node.type, node.name)
        layout = self._system.layouts[node.type]
        position = bool(layout.states) + list(layout.variables).index(node.name)
        return local.valuations[self._slot[node.type]][position]

    def ports_named(self, node: tree.Port, values: Sequence[Number]) -> list[str]:
        """Without values, all of a family. With a value outside its type, none."""
        layout = self._system.layouts[node.type]
        if not values:
            return [layout.port_names[offset] for offset in layout.families[node.name]]
        pairs = list(zip(layout.parameters[node.name], values, strict=True))
        spelled = ",".join([own.spell(int(value)) for own, value in pairs])
        return [f"{node.name}[{spelled}]"] * all(own.has(value) for own, value in pairs)

    def moved(self, local: Local, ports: Ports, index: int) -> Local | None:
        """After the instances at an index have taken the ports. None if one of them cannot."""
        after = list(local.valuations)
        for type_name, port in ports:
            slot, instance = self._slot[type_name], 1 if type_name in self.family.groups else index
            if (valuation := self._taken(type_name, instance, after[slot], port)) is None:
                return None
            after[slot] = valuation
        return Local(tuple(after), local.position)

    def _taken(self, type_name: str, index: int, before: Valuation, port: str) -> Valuation | None:
        if (key := (type_name, index, before, port)) not in self._after:
            system, vector = self._system, self._system.states.initial
            for variable, value in zip(_variables(system, type_name, index), before, strict=True):
                vector = system.states.with_value(vector, variable, value)
            after = system.states.after(vector, [system.port(type_name, index, port)])
            self._after[key] = (
                None if after is None else valuations_at(system, after, [type_name], index)[0]
            )
        return self._after[key]

    def name(self, group: str, local: Local, index: int | None = None) -> str:
        """Of a local state, or of the instances at an index being in it."""
        at, parts = f"[{index}]" if index else "", []
        for type_name, values in zip(self.family.members[group], local.valuations, strict=True):
            for number, value in zip(_variables(self._system, type_name, 1), values, strict=True):
                variable = self._system.states.variables[number]
                named = f"{variable.name} = " if variable.name else ""
                parts.append(f"{type_name}{at}.{named}{variable.spell(value)}")
        whole = ", ".join(parts) if index else " ".join(parts).replace(" = ", "=")
        if group in self._positions:
            return f"{whole or group + at} at step {local.position}"
        return whole or ("" if index else group)
