"""Random components with states, and formulas over the whole language."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from random import Random

from foeil_smt.differential.dice import Dice
from foeil_smt.differential.generator import (
    LARGER_SYSTEMS,
    SMALL_SYSTEMS,
    WEIGHTS,
    FormulaMaker,
    Generated,
    Scope,
    Shapes,
    letters_of,
    model_text,
    random_components,
)
from foeil_smt.support.numerals import Number
from foeil_smt.syntax import tree
from foeil_smt.syntax.resolver import Specification
from foeil_smt.syntax.tree import Formula

_SYSTEMS: tuple[Shapes, ...] = (
    *SMALL_SYSTEMS, [(2, 1)], [(3, 1)], [(2, 2)], [(1, 2), (1, 2)], [(2, 2), (1, 2)],
    *LARGER_SYSTEMS[:2],
)  # fmt: skip
_STATES = {"A": ("off", "on", "mid"), "B": ("low", "on", "high")}
_FALSE = tree.Keyword("false")
_PARAMETERS = (tree.Variable("f"), tree.Variable("g"))


class BehaviourMaker(FormulaMaker):
    """Makes formulas with state tests, optional parties and temporal operators too.

    `taken` has the model's own names, which hide the operators of the same names.
    """

    def __init__(
        self,
        random: Random,
        components: Sequence[tree.Component],
        counts: dict[str, int],
        weights: Sequence[Number],
        taken: frozenset[str] = frozenset(),
    ) -> None:
        super().__init__(random, components, counts, weights)
        self._states = {c.name: c.states for c in components if c.states}
        self._taken = taken
        self._parameters: Scope = ()
        self._take_any_formula: set[str] = set()

    @classmethod
    def over(
        cls, random: Random, model: Specification, counts: dict[str, int], weights: Sequence[Number]
    ) -> BehaviourMaker:
        names = [*model.order, *model.port_owners, *model.state_owners, *model.variable_owners]
        return cls(random, list(model.components.values()), counts, weights, frozenset(names))

    def define_template(self, name: str, instances: Scope) -> None:
        """Add a definition with formula parameters.

        Its quantifiers bind the same names as those of its callers, which tests that none is
        captured.
        """
        self._parameters = _PARAMETERS[: self.pick((1, 1, 2))]
        self.define(name, instances)
        parameters, self._parameters = self._parameters + instances, ()
        self.definitions[-1] = replace(self.definitions[-1], parameters=parameters)
        self._take_any_formula.add(name)

    def formula(self, size: int, scope: Scope = (), *, named: bool = False) -> Formula:
        if size <= 1 and self._parameters and self.chance(70):
            return tree.Call(self.pick(self._parameters).name)
        if size <= 1 or not self.chance(40):
            return super().formula(size, scope, named=named)
        shape = self.pick(("?", "?", "temporal", "temporal", "temporal", "^", "prefix", "project"))
        if self.definitions and self.chance(30):
            return self._call(self.definitions[-1], scope)
        if shape == "?":
            sizes = [size // 2, (size + 1) // 2] + [1] * self.pick((0, 0, 1, 2))
            parts = [self.formula(n, scope, named=named) for n in sizes]
            parts = [tree.Unary("?", part) if self.chance(60) else part for part in parts]
            return tree.Chain(self.pick(("*", "*", "|||")), tuple(parts))
        if shape == "^":
            least, body = self.pick((1, 1, 2)), self.formula(size - 1, scope, named=named)
            return tree.Power(body, least, least + self.pick((1, 1, 2)))
        if shape == "prefix":
            return self._applied(shape, self.formula(size - 1, scope, named=named))
        if named and self.chance(85):
            parts = [self.formula(size // 2, scope, named=True), self._property(size // 2, scope)]
            return tree.Chain("&", tuple(parts))
        return self._projection(size, scope) if shape == "project" else self._temporal(size, scope)

    def unfolded(self, node: tree.Operator) -> Formula:
        first, last = node.operands[0], node.operands[-1]
        match node.name:
            case "always" | "never":
                fault = tree.Unary("not", first) if node.name == "always" else first
                return tree.Unary("not", self._applied("eventually", fault))
            case "eventually":
                return self._applied("until", tree.Keyword("true"), first)
            case "unless":
                ways = self._applied("until", first, last), self._applied("always", first)
                return tree.Chain("|", ways)
            case "until":
                ways = self._applied("unless", first, last), self._applied("eventually", last)
                return tree.Chain("&", ways)
        return tree.Chain("*", (tree.Keyword("any"), self._applied("until", _FALSE, first)))

    def _applied(self, name: str, *operands: Formula) -> Formula:
        return operands[-1] if name in self._taken else tree.Operator(name, operands)

    def _property(self, size: int, scope: Scope) -> Formula:
        return self._projection(size, scope) if self.chance(20) else self._temporal(size, scope)

    def _projection(self, size: int, scope: Scope) -> Formula:
        kept = self._interaction(self.pick((0, 0, 1)), scope)
        return self._applied("project", kept, self.formula(max(2, size - 1), scope))

    def _temporal(self, size: int, scope: Scope) -> Formula:
        name = self.pick(list(tree.TEMPORAL))
        operands = tree.TEMPORAL[name]
        sizes = [(size - 1 + n) // operands for n in range(operands)]
        return self._applied(name, *[self._at_a_position(n, scope) for n in sizes])

    def _at_a_position(self, size: int, scope: Scope) -> Formula:
        if size <= 1 and not self._parameters and self.chance(70):
            return self._interaction(self.pick((0, 0, 1)), scope)
        if size <= 1 or self.chance(45):
            return self.formula(size, scope)
        shape = self.pick(("->", "->", "temporal", "not", "&", "|"))
        if shape == "temporal":
            return self._temporal(size, scope)
        if shape == "not":
            return tree.Unary("not", self._at_a_position(size - 1, scope))
        parts = self._at_a_position(1, scope), self._temporal(size - 1, scope)
        return tree.Implication(*parts) if shape == "->" else tree.Chain(shape, parts)

    def _constraint(self, size: int, scope: Scope) -> Formula:
        return self._property(size, scope) if self.chance(40) else super()._constraint(size, scope)

    def _call(self, definition: tree.Definition, scope: Scope) -> Formula:
        def argument(parameter: tree.Variable) -> tree.Reference | Formula:
            if parameter.type:
                return self._reference(parameter.type, scope)
            if definition.name in self._take_any_formula and self.chance(35):
                return self.formula(2, scope)
            return self._interaction(0, scope)

        return tree.Call(definition.name, tuple([argument(p) for p in definition.parameters]))

    def _interaction(self, depth: int, scope: Scope) -> Formula:
        if depth == 0 and self._states and self.chance(40):
            return self._state(scope)
        return super()._interaction(depth, scope)

    def _state(self, scope: Scope) -> Formula:
        name = self.pick(list(self._states))
        return tree.State(name, self.pick(self._states[name]), self._reference(name, scope))

    def _exact(self, scope: Scope) -> Formula:
        step = super()._exact(scope)
        if self.chance(30):
            step = tree.Exact(tuple(self._party(scope) for _ in range(self.pick((1, 2, 2, 3)))))
        if not (self._states and self.chance(15)):
            return step
        test = self._state(scope)
        return tree.Chain("&", (step, tree.Unary("!", test) if self.chance(40) else test))

    def _party(self, scope: Scope) -> Formula:
        variables, guard = self._binding(scope) if self.chance(35) else ((), None)
        party: Formula = self._port(scope + variables)
        party = tree.Unary("?", party) if self.chance(55) else party
        return tree.Quantifier("forall", variables, guard, party) if variables else party

    def _reference(self, type_name: str, scope: Scope) -> tree.Reference:
        fits = [v for v in scope if self._counts[v.type] <= self._counts[type_name]]
        others = [variable for variable in fits if variable.type != type_name]
        reference = super()._reference(type_name, scope)
        if others and self.chance(60):
            reference = tree.Counterpart(type_name, self._reference(self.pick(others).type, scope))
        if "prev" not in self._taken and self._counts[type_name] > 1 and self.chance(10):
            return tree.Next(reference, type_name, -1)
        return reference


def random_behaviour(random: Random, semiring: str) -> Generated:
    """A model that mostly has states, and at times a tie, `initially` or formula parameters."""
    dice = Dice(random)
    shapes = dice.pick(_SYSTEMS)
    plain, counts = random_components(random, semiring, shapes)
    components = [_with_states(each, dice) if dice.chance(80) else each for each in plain]
    initially = [
        tree.State(c.name, dice.pick(c.states), tree.Instance(c.name, index + 1))
        for c in components
        for index in range(counts[c.name])
        if c.states and dice.chance(20)
    ]
    maker = BehaviourMaker(random, components, counts, WEIGHTS[semiring])
    one = (tree.Variable("x0", "A"),)
    if dice.chance(15):
        maker.define("part", one)
    for name in ("shape", "outer")[: dice.pick((0, 0, 0, 0, 1, 1, 2))]:
        maker.define_template(name, one if dice.chance(30) else ())
    tie = {"B": "A"} if counts.get("B") == counts["A"] and dice.chance(80) else {}
    text = model_text([*components, *maker.definitions], {**counts, **tie}, initially)
    return Generated(text, maker, letters_of(shapes))


def _with_states(component: tree.Component, dice: Dice) -> tree.Component:
    """Give a component states, in a cycle through its ports so that long words run."""
    states = _STATES[component.name][: dice.pick((2, 2, 3))]
    ports = []
    for number, port in enumerate(component.ports):
        moves = {states[number % len(states)]: states[(number + 1) % len(states)]}
        for state in states:
            if dice.chance(70 if len(component.ports) == 1 else 40):
                moves[state] = dice.pick(states)
        transitions = tuple(tree.Transition(*move) for move in moves.items())
        ports.append(port if number and dice.chance(15) else replace(port, transitions=transitions))
    return replace(component, ports=tuple(ports))
