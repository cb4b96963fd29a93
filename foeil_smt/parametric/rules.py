"""The steps of a system as guarded rules: some instances, their ports, and a condition."""

from __future__ import annotations

from typing import NamedTuple

from foeil_smt.parametric.family import Family, Unproved
from foeil_smt.parametric.shapes import Claim, is_a_test, is_one_step, names_its_steps
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

_MOST_RULES = 5000


class Advance(NamedTuple):
    """The instance of a variable moves on in its operand of a shuffle."""

    variable: tree.Variable
    sources: frozenset[int]
    target: int


class Rule(NamedTuple):
    step: tree.Exact
    variables: tuple[tree.Variable, ...] = ()
    conditions: tuple[Claim, ...] = ()
    advances: tuple[Advance, ...] = ()


class _Positions(NamedTuple):
    """The steps with which a pattern can begin and end."""

    first: list[int]
    last: list[int]
    optional: bool = False


class Rules:
    """Each step of the system follows a rule. If `exact`, any such steps are a word."""

    def __init__(self, family: Family, system: Formula | None) -> None:
        if system is None:
            raise Unproved("no conjunct of it lists the system's steps with #(...)")
        self._family = family
        self.positions: dict[str, int] = {}
        """For a group whose instances each have an operand of a shuffle: how many they have."""
        loop = system.body if isinstance(system, tree.Unary) and system.operator == "+" else None
        self.exact = bool(loop and is_one_step(loop))
        self.rules = self._within(system, alone=True)
        if len(self.rules) > _MOST_RULES:
            raise Unproved(f"the system has more than {_MOST_RULES:,} kinds of step")

    def _within(self, node: Formula, *, alone: bool) -> list[Rule]:
        """With `alone`, two words of the node never overlap, and none is cut short."""
        self._family.budget.tick()
        match node:
            case tree.Exact():
                return [Rule(node)]
            case tree.Chain(operator="&"):
                driver = next(filter(names_its_steps, node.operands))
                tests = [Claim(o) for o in node.operands if o is not driver and is_a_test(o)]
                own = tuple(tests) if is_one_step(driver) else ()
                return [
                    r._replace(conditions=r.conditions + own)
                    for r in self._within(driver, alone=alone)
                ]
            case tree.Quantifier():
                shuffled = node.kind.endswith("|||")
                rules = self._with_positions(node) if alone and not is_one_step(node.body) else None
                guard = (Claim(node.guard),) if node.guard else ()
                return [
                    rule._replace(
                        variables=node.variables + rule.variables,
                        conditions=guard + rule.conditions,
                    )
                    for rule in rules or self._within(node.body, alone=alone and not shuffled)
                ]
        alone = alone and not isinstance(node, tree.Operator)
        return [rule for child in tree.children(node) for rule in self._within(child, alone=alone)]

    def _with_positions(self, node: tree.Quantifier) -> list[Rule] | None:
        """Rules that follow each instance through the Glushkov automaton of the quantifier's body.

        An instance that has finished the body may begin it again.
        """
        variable, group = node.variables[0], self._family.group(node.variables[0].type)
        steps: list[Formula] = []
        sources: list[set[int]] = []

        def link(before: list[int], after: list[int]) -> None:
            for position in after:
                sources[position - 1].update(before)

        def walk(part: Formula) -> _Positions | None:
            if is_one_step(part):
                steps.append(part)
                sources.append(set())
                return _Positions([len(steps)], [len(steps)])
            inner = [walk(child) for child in tree.children(part)]
            own = [each for each in inner if each]
            symbol = part.operator if isinstance(part, tree.Chain | tree.Unary) else ""
            if len(own) < len(inner) or symbol not in ("*", "|", "+", "?"):
                return None
            if symbol == "|":
                return _Positions(
                    [p for s in own for p in s.first], [p for s in own for p in s.last]
                )
            first: list[int] = []
            last: list[int] = []
            for index, each in enumerate(own):
                link(last, each.first)
                first += each.first if all(s.optional for s in own[:index]) else []
                last = each.last + (last if each.optional else [])
            link(last if symbol == "+" else [], first)
            return _Positions(first, last, symbol == "?")

        found = (
            walk(node.body) if len(node.variables) == 1 and group not in self.positions else None
        )
        if found is None:
            return None
        link([0, *found.last], found.first)
        self.positions[group] = 1 + len(steps)
        return [
            rule._replace(advances=(Advance(variable, frozenset(sources[position - 1]), position),))
            for position, step in enumerate(steps, 1)
            for rule in self._within(step, alone=False)
        ]
