"""Random declarations with data: constants, tables, types, variables and families of ports."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from random import Random
from typing import NamedTuple

from foeil_smt.differential.data.expressions import (
    BOOL,
    NUMBER,
    ExpressionWriter,
    Operand,
    Vocabulary,
)
from foeil_smt.differential.dice import Dice
from foeil_smt.differential.generator import WEIGHTS
from foeil_smt.syntax import tree

_MOOD = "Mood"


class _Domain(NamedTuple):
    text: str
    sort: str
    values: Sequence[str]
    starts: Sequence[str]
    """Expressions for an initial value."""


class _Shape(NamedTuple):
    name: str
    instances: int
    ports: str
    variables: str


# The evaluator can try every short word of most of them.
_SYSTEMS = (
    [_Shape("A", 1, "pq", "xy")],
    [_Shape("A", 1, "pqr", "xy")],
    [_Shape("A", 1, "pqr", "xyz")],
    [_Shape("A", 2, "p", "x")],
    [_Shape("A", 2, "pq", "xy")],
    [_Shape("A", 1, "pq", "x"), _Shape("B", 1, "s", "u")],
    [_Shape("A", 2, "p", "xy"), _Shape("B", 1, "s", "u")],
    [_Shape("A", 3, "p", "x")],
)
_NUMBERS = (
    _Domain("0..2", NUMBER, ("0", "1", "2"), ("1", "2", "index(self) - 1")),
    _Domain("0..K", NUMBER, ("0", "1", "K"), ("K", "1")),
    _Domain("Level", NUMBER, ("1", "2", "3"), ("2", "index(self)", "row[self] % 3 + 1")),
    _Domain("-1..1", NUMBER, ("-1", "0", "1"), ("0", "2 - index(self)")),
    _Domain("0..1", NUMBER, ("0", "1"), ("1", "index(self) % 2")),
    _Domain("-2..K + 1", NUMBER, ("-2", "-1", "0", "1", "2", "3"), ("0", "1", "-index(self) + 1")),
)
_TRUTH = _Domain("bool", BOOL, ("false", "true"), ("true", "index(self) = 1"))
_MOODS = _Domain(
    _MOOD, _MOOD, ("calm", "eager", "cross"), ("eager", "if index(self) = 1 then cross else calm")
)
_COLOURS = _Domain("{red, green}", "colour", ("red", "green"), ("green",))
_TRANSITIONS = ("off -> on | on -> off", "off -> on | on -> on", "off -> off | on -> off",
                "off -> on", "on -> off")  # fmt: skip
# Assignments that keep a number going round, or run it into the end of its range.
_COUNTING = ("{} + 1", "{} + 1", "({} + 1) % 3", "{} - 1", "1 - {}", "2 * {}", "{} / 2")

_DEFINITIONS = (
    "let above(a: A, k: 0..K) = {x(a) - k}",
    "let highest(a: A) = {forall other: A. above(other, 0) <= x(a)}",
    "let middling(a: A) = x(a) > 0 & not x(a) = 2",
)
_USES_OF_DEFINITIONS = (
    Operand("above({}, 1)", NUMBER, reads_state=True),
    Operand("highest({})", BOOL, reads_state=True),
    Operand("middling({})", BOOL, reads_state=True),
)


class DataModel(NamedTuple):
    """A model's text, and what a writer of formulas must know of it."""

    text: str
    letters: int
    """The size of the alphabet."""
    components: list[tree.Component]
    """With the names of the ports, and nothing more."""
    counts: dict[str, int]
    parameters: dict[str, list[list[Operand]]]
    """By family of ports, the values of each parameter."""
    vocabulary: Vocabulary


def random_data_model(random: Random, semiring: str) -> DataModel:
    return _ModelWriter(random, semiring).model()


class _ModelWriter(Dice):
    def __init__(self, random: Random, semiring: str) -> None:
        super().__init__(random)
        self._weights = [str(weight) for weight in WEIGHTS[semiring]]
        self._shapes = self.pick(_SYSTEMS)
        count = self._shapes[0].instances
        instances = [f"A[{index + 1}]" for index in range(count)]
        self._domains = [*_NUMBERS, _TRUTH, _TRUTH, _MOODS]
        self._domains += [_Domain("A?", "A", ["none", *instances], ("self",))] * 2
        self._domains += [_Domain("A", "A", instances, ("self", "next(self)"))] * (count > 1)
        self._fields: dict[str, list[Operand]] = {}
        self._families: dict[str, list[list[Operand]]] = {}
        constants = [Operand("K", NUMBER), Operand("size(A)", NUMBER)]
        constants += [Operand(name, _MOOD) for name in _MOODS.values]
        fields = {shape.name: [Operand("index({})", NUMBER)] for shape in self._shapes}
        self._vocabulary = Vocabulary(tuple(constants), fields, ("row",)).with_name("A[1]", "A")

    def model(self) -> DataModel:
        def table(entries: Sequence[str]) -> str:
            return f"[{', '.join(self.pick(entries) for _ in range(3))}]"

        lines = [
            "const K = 2",
            f"const row = {table(('1', '0', '2', '3', '-1'))}",
            f"const fee = [{', '.join(table(self._weights) for _ in range(3))}]",
            "type Level = 1..K + 1",
            f"type {_MOOD} = {{calm, eager, cross}}",
        ]
        choices = []
        for shape in self._shapes:
            text, ports = self._component(shape)
            lines.append(text)
            choices.append((ports + 1) ** shape.instances)
        count = self._shapes[0].instances
        lines.append(f"instances A = {self.pick((count, count, f'max({count}, K - 2)'))}")
        if self.chance(30):
            lines += _DEFINITIONS
            self._fields["A"] += _USES_OF_DEFINITIONS
        fields = {
            name: [*own, *self._fields[name]] for name, own in self._vocabulary.fields.items()
        }
        return DataModel(
            "\n".join(lines) + "\n",
            prod(choices) - 1,
            [
                tree.Component(own.name, tuple(tree.PortDeclaration(p, None) for p in own.ports))
                for own in self._shapes
            ],
            {shape.name: shape.instances for shape in self._shapes},
            self._families,
            self._vocabulary._replace(fields=fields),
        )

    def _component(self, shape: _Shape) -> tuple[str, int]:
        """Its text, and how many ports an instance has."""
        variables = {name: self.pick(self._domains) for name in shape.variables}
        variables[shape.variables[0]] = self.pick(_NUMBERS)
        operands = [*self._vocabulary.operands]
        if "z" in variables and self.chance(40):
            variables["z"] = _COLOURS
            operands += [Operand(name, _COLOURS.sort) for name in _COLOURS.values]
        members = []
        for name, domain in variables.items():
            fits = shape.name == "A" or domain.sort != "A"
            start = f" = {self.pick(domain.starts)}" if fits and self.chance(40) else ""
            members.append(f"var {name}: {domain.text}{start}")
            operands.append(Operand(name, domain.sort, reads_state=True))
        has_states = shape.name == "A" and self.chance(35)
        operands += [Operand("on", BOOL, reads_state=True)] * has_states
        self._fields[shape.name] = [
            own._replace(text=f"{own.text}({{}})")
            for own in operands
            if own.reads_state and own.sort != _COLOURS.sort
        ]
        vocabulary = self._vocabulary._replace(operands=tuple(operands))
        vocabulary = vocabulary.with_name("self", shape.name)
        family = self.pick(shape.ports) if self.chance(60) else None
        ports = 0
        for name in shape.ports:
            parameters = self._parameters(shape, list(variables.values())) if name == family else {}
            ports += prod(len(domain.values) for domain in parameters.values())
            self._families[name] = [
                [Operand(value, domain.sort) for value in domain.values]
                for domain in parameters.values()
            ]
            first = name == shape.ports[0]
            transitions = ""
            if has_states and (first or self.chance(60)):
                transitions = f": {self.pick(_TRANSITIONS[:2] if first else _TRANSITIONS)}"
            head = name + self._signature(parameters) + transitions
            members.append(head + self._effect(vocabulary, variables, parameters, free=not first))
        return f"component {shape.name} {{\n  " + ",\n  ".join(members) + "\n}", ports

    def _parameters(self, shape: _Shape, own: list[_Domain]) -> dict[str, _Domain]:
        """Mostly of the type of a variable, which can then take the value."""
        small = [domain for domain in own if len(domain.values) <= 3 and domain is not _COLOURS]
        parameters = {"v": self.pick([*small, *small, _NUMBERS[4]])}
        if shape.instances == 1 and self.chance(20):
            parameters["w"] = self.pick((_TRUTH, _NUMBERS[4]))
        return parameters

    def _signature(self, parameters: dict[str, _Domain]) -> str:
        """The parameters and the weight."""
        weights = ["", self.pick(self._weights), f"fee[{self.pick((1, 2, 3))}][self]"]
        if "v" in parameters and parameters["v"].sort == NUMBER:
            weights += ["fee[self][v % 3 + 1]"] * 3
        elif "v" in parameters and parameters["v"].sort == BOOL:
            weights += [f"(if v then {self.pick(self._weights)} else fee[2][2])"] * 2
        listed = ", ".join(f"{name}: {domain.text}" for name, domain in parameters.items())
        weight = self.pick(weights)
        return f"[{listed}]" * bool(listed) + f" = {weight}" * bool(weight)

    def _effect(
        self,
        vocabulary: Vocabulary,
        variables: dict[str, _Domain],
        parameters: dict[str, _Domain],
        *,
        free: bool,
    ) -> str:
        """A port's `when` and `do`. Unless it is `free` they are tame, so that long words run."""
        passed = [Operand(name, domain.sort) for name, domain in parameters.items()]
        writer = ExpressionWriter(
            self.random, vocabulary._replace(operands=(*vocabulary.operands, *passed * 2))
        )
        assignments = []
        for _ in range(self.pick((1, 1, 2, 2, 3, 0) if free else (1, 1, 2))):
            name, domain = self.pick(list(variables.items()))
            usual = [each.text for each in passed if each.sort == domain.sort] * 4
            if domain.sort == NUMBER:
                usual.append(self.pick(_COUNTING).format(name))
            elif domain.sort == BOOL:
                usual.append(f"!{name}")
            elif domain.sort == "A":
                usual.append(self.pick(("none", "A[1]", "next(A[1])")))
            value = writer.of_sort(domain.sort, self.pick((0, 1, 1, 2)))
            assignments.append(f"{name} := {self.pick([value, *usual * (1 if free else 4)])}")
        when = self.chance(55 if free else 10)
        text = f" when {writer.condition(self.pick((0, 0, 1, 2)))}" if when else ""
        return text + f" do {'; '.join(assignments)}" * bool(assignments)
