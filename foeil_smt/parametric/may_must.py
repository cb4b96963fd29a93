"""May and must abstraction of a formula, for a layout of kept instances and gaps."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

from foeil_smt.logic.pairing import SIGNS
from foeil_smt.logic.system import Letter, PortName, System
from foeil_smt.parametric.family import Family, Unproved
from foeil_smt.parametric.shapes import names_its_steps, nodes
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

_TRUE, _FALSE, _ANY = map(tree.Keyword, ("true", "false", "any"))

Slots = tuple[bool, ...]
"""A group's instances in order: True for one that is kept, False for a gap of one or more."""
Values = Mapping[str, int]
"""The slot of each variable, from 1."""
Places = Mapping[str, Mapping[int, int]]
"""For each open group, the slot of each real instance."""


def _joined(operator: str, parts: Sequence[Formula]) -> Formula:
    if len(parts) > 1:
        return tree.Chain(operator, tuple(parts))
    if operator in ("&", "|"):
        return parts[0] if parts else _TRUE if operator == "&" else _FALSE
    # As a power it is still not read part by part.
    return (
        tree.Power(parts[0].body if tree.is_optional(parts[0]) else parts[0], 1)
        if parts
        else _FALSE
    )


class MayMust:
    """An abstract step has the ports of the kept instances, and a flag for each other port."""

    def __init__(self, family: Family, slots: dict[str, Slots]) -> None:
        self._family = family
        self._slots = {name: (True,) * count for name, count in family.counts.items()}
        self._slots |= {name: slots[group] for name, group in family.groups.items()}

    def system(self) -> System:
        components, counts = {}, {}
        for name, component in self._family.components.items():
            if any(self._slots[name]):
                components[name], counts[name] = component, sum(self._slots[name])
            for port in () if all(self._slots[name]) else component.ports:
                flag = self._flag(name, port.name)
                components[flag.type] = tree.Component(
                    flag.type, (tree.PortDeclaration(flag.name, None),)
                )
        initially = [self.of(test, {}, True) for test in self._family.initially]
        states = [test for test in initially if isinstance(test, tree.State)]
        if len(states) < len(initially):
            raise Unproved("an instance that 'initially' names is not kept")
        return System(components, counts, {}, states)

    def letter(self, ports: Iterable[PortName], slot_of: Places, system: System) -> Letter:
        """The abstraction of a real interaction."""
        found = set()
        for type_name, index, port in ports:
            group = self._family.group(type_name)
            kept = self._kept(type_name, slot_of[group][index] if group in slot_of else index)
            owner = (type_name, kept.index) if kept else (self._flag(type_name, port).type, 1)
            found.add(system.port(*owner, port))
        return tuple(sorted(found))

    @staticmethod
    def _flag(type_name: str, port: str) -> tree.Port:
        return tree.Port(f"another {type_name} at {port}", port, None)

    def _places(self, reference: tree.Reference | None, values: Values) -> list[int]:
        """The slots that it may be in."""
        if isinstance(reference, tree.Variable):
            return [values[reference.name]]
        if reference is None or isinstance(reference, tree.Instance):
            return [reference.index if reference else 1]
        assert not isinstance(reference, tree.Indexed)
        inner, slots = self._places(reference.of, values), self._slots[reference.type]
        if isinstance(reference, tree.Counterpart):
            if max(inner) > len(slots):
                raise Unproved(f"there may be no {reference.type}[{max(inner)}]")
            return inner
        onward = {(place - 1 + reference.step) % len(slots) + 1 for place in inner}
        return sorted(onward.union([place for place in inner if not slots[place - 1]]))

    def _kept(self, type_name: str, place: int) -> tree.Instance | None:
        slots = self._slots[type_name]
        return tree.Instance(type_name, sum(slots[:place])) if slots[place - 1] else None

    def _passes(self, guard: Formula | None, values: Values, may: bool) -> bool:
        if isinstance(guard, tree.Comparison):
            slots, signs = self._slots[guard.left.type], set()
            for a, b in product(
                self._places(guard.left, values), self._places(guard.right, values)
            ):
                in_doubt = a == b and not slots[a - 1] and guard.left != guard.right
                signs |= {-1, 0, 1} if in_doubt else {(a > b) - (a < b)}
            return (any if may else all)(sign in SIGNS[guard.operator] for sign in signs)
        if isinstance(guard, tree.Chain):
            parts = [self._passes(operand, values, may) for operand in guard.operands]
            return all(parts) if guard.operator == "&" else any(parts)
        if isinstance(guard, tree.Unary) and guard.operator == "not":
            return not self._passes(guard.body, values, not may)
        if guard:
            raise Unproved.by(guard, "is no comparison of instances")
        return True

    def of(self, node: Formula, values: Values, may: bool) -> Formula:
        """With `may`, a formula that holds for the abstraction of each word of the node.

        Without, one that holds for the abstraction of no other word.
        """
        self._family.budget.tick()
        match node:
            case tree.Port() | tree.State():
                parts = [self._test(node, place, may) for place in self._places(node.owner, values)]
                return _joined("|" if may else "&", parts)
            case tree.Comparison():
                return _TRUE if self._passes(node, values, may) else _FALSE
            case tree.Exact():
                return self._exact(node, values, may)
            case tree.Unary(operator="!" | "not"):
                return replace(node, body=self.of(node.body, values, not may))
            case tree.Implication():
                premise = self.of(node.premise, values, not may)
                return replace(
                    node, premise=premise, conclusion=self.of(node.conclusion, values, may)
                )
            case tree.Operator(name="never"):
                return replace(node, operands=(self.of(node.operands[0], values, not may),))
            case tree.Operator(name="project"):
                if self.of(node.operands[0], values, True) != self.of(
                    node.operands[0], values, False
                ):
                    return _TRUE if may else _FALSE
            case tree.Operator(name="prefix") if not may:
                # A rest with flags may need more instances than a gap is sure to have.
                body = self.of(node.operands[0], values, may)
                flagged = any(isinstance(p, tree.Port) and not p.owner for p in nodes([body]))
                return tree.Power(body, 1) if flagged else replace(node, operands=(body,))
            case tree.Quantifier(kind="exists" | "forall"):
                some = node.kind == "exists"
                inner = [
                    v
                    for v in self._bindings(node, values)
                    if self._passes(node.guard, v, may == some)
                ]
                return _joined("|" if some else "&", [self.of(node.body, v, may) for v in inner])
            case tree.Quantifier():
                return self._arranged(node, node.variables, values, may)[0]
        return tree.with_children(
            node, tuple([self.of(c, values, may) for c in tree.children(node)])
        )

    def _test(self, node: tree.Port | tree.State, place: int, may: bool) -> Formula:
        if kept := self._kept(node.type, place):
            return replace(node, owner=kept)
        if not may:
            return _FALSE
        return self._flag(node.type, node.name) if isinstance(node, tree.Port) else _ANY

    def _bindings(self, node: tree.Quantifier, values: Values) -> Iterator[Values]:
        names = [variable.name for variable in node.variables]
        for places in product(*[range(1, len(self._slots[v.type]) + 1) for v in node.variables]):
            self._family.budget.tick()
            yield {**values, **dict(zip(names, places, strict=True))}

    def _exact(self, node: tree.Exact, values: Values, may: bool) -> Formula:
        ways: list[list[Formula]] = []
        exact = True

        def gather(party: Formula, values: Values, sure: bool, single: bool) -> None:
            nonlocal exact
            if isinstance(party, tree.Quantifier):
                for inner in self._bindings(party, values):
                    if self._passes(party.guard, inner, True):
                        surely = self._passes(party.guard, inner, False)
                        exact = exact and surely
                        gather(party.body, inner, sure and surely, False)
            elif isinstance(party, tree.Port):
                places = self._places(party.owner, values)
                exact = exact and len(places) == 1 and bool(self._kept(party.type, places[0]))
                ports = [self._test(party, place, True) for place in places]
                if sure and (single or len(ports) == 1):
                    ways.append(ports)
                else:
                    ways.extend([[tree.Unary("?", port)] for port in ports])
            else:
                gather(tree.children(party)[0], values, False, single)

        for party in node.ports:
            gather(party, values, True, True)
        if not (ways and (may or exact)):
            return _FALSE
        return _joined(
            "|", [tree.Exact(ports) for ports in self._family.budget.each(product(*ways))]
        )

    def _arranged(
        self, node: tree.Quantifier, variables: Sequence[tree.Variable], values: Values, may: bool
    ) -> tuple[Formula, bool]:
        """A sequence or shuffle over these variables, and whether it may have no operand."""
        every, symbol = node.kind.startswith("forall"), node.kind[len("forall") :]
        if not variables:
            possible, sure = (self._passes(node.guard, values, own) for own in (True, False))
            if not may and every and possible and not sure:
                return _FALSE, False
            present = possible if may else sure
            return self.of(node.body, values, may) if present else _FALSE, not (every and sure)
        parts: list[Formula] = []
        for place, kept in enumerate(self._slots[variables[0].type], 1):
            part, optional = self._arranged(
                node, variables[1:], {**values, variables[0].name: place}, may
            )
            if not kept and not may:
                part, optional = _FALSE, not every
            elif not kept and symbol == "*":
                part = tree.Unary("+", part)
            elif not kept:
                # One instance of the gap does all of its part, and the others add any of its steps.
                part = tree.Chain("|||", (part, tree.Unary("?", _any_steps_of(part))))
            parts.append(tree.Unary("?", part) if optional else part)
        return _joined(symbol, parts), all(map(tree.is_optional, parts))


def _any_steps_of(node: Formula) -> Formula:
    if not names_its_steps(node):
        return _TRUE
    steps = {repr(part): part for part in nodes([node]) if isinstance(part, tree.Exact)}
    return tree.Unary("+", _joined("|", list(steps.values())))
