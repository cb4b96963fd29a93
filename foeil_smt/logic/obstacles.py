"""Takes a port by reading its declaration, or says in the model's words why it cannot be taken.

This is the reference evaluator's own reading. It does not use the effects that the engines read.
"""

from __future__ import annotations

from typing import NamedTuple

from foeil_smt.logic.system import System
from foeil_smt.logic.variables import Vector
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.expression_printer import print_domain, print_expression
from foeil_smt.syntax.interpreter import Environment, Interpreter, Undefined

_MOST_VALUES_SHOWN = 6


class Obstacle(NamedTuple):
    kind: str
    """`state`, `when`, `range` or `undefined`."""
    text: str
    """Such as `it needs term < Terms, but term = 2`."""


def in_state(interpreter: Interpreter, system: System, vector: Vector) -> Interpreter:
    """An interpreter that reads the states and variables from a vector."""
    states = system.states

    def read(node: ex.Read, instance: int) -> int:
        if node.is_state:
            return vector >> states.fact(node.type, instance, node.name) & 1
        return states.value(vector, states.variable(node.type, instance, node.name))

    return interpreter.reading(read)


def obstacle(system: System, vector: Vector, port: int) -> Obstacle | None:
    """Why the port cannot be taken, if it cannot."""
    outcome = take(system, vector, port)
    return outcome if isinstance(outcome, Obstacle) else None


def take(system: System, vector: Vector, port: int) -> Vector | Obstacle:
    """The vector after one port."""
    states = system.states
    layout, instance, offset = states.owner(port)
    declaration, target = layout.declaration(offset), None
    if declaration.transitions:
        now = layout.states[states.value(vector, states.variable(layout.name, instance))]
        targets = {move.source: move.target for move in declaration.transitions}
        if (target := targets.get(now)) is None:
            return Obstacle("state", f"it needs the state {' or '.join(targets)}, but is in {now}")
    outcome: Vector | Obstacle = vector
    if declaration.when or declaration.assignments:
        bound = layout.arguments(instance, offset)
        try:
            outcome = _guard_and_assign(system, vector, layout.name, declaration, bound)
        except Undefined as error:
            return Obstacle("undefined", error.message)
    if target is None or isinstance(outcome, Obstacle):
        return outcome
    state = states.variable(layout.name, instance)
    return states.with_value(outcome, state, layout.states.index(target))


def _guard_and_assign(
    system: System, vector: Vector, type_name: str, port: tree.PortDeclaration, bound: Environment
) -> Vector | Obstacle:
    states, layout = system.states, system.layouts[type_name]
    if port.when and not in_state(system.interpreter, system, vector).value(port.when, bound):
        return Obstacle("when", _unmet(system, vector, port.when, bound))
    for assignment in port.assignments:
        name, values = assignment.variable, layout.variables[assignment.variable]
        value = in_state(system.interpreter, system, vector).value(assignment.value, bound)
        if not values.has(value):
            shown = values.spell(value) if values.labels or value else _zero(layout.component, name)
            domain = next(v.domain for v in layout.component.variables if v.name == name)
            ends = f"{values.numbers[0]}..{values.numbers[-1]}"
            within = ends if ex.sort_of(domain) == ex.NUMBER else print_domain(domain)
            return Obstacle("range", f"it would set {name} to {shown}, which is outside {within}")
        vector = states.with_value(vector, states.variable(type_name, bound["self"], name), value)
    return vector


def _zero(component: tree.Component, name: str) -> str:
    domain = next(variable.domain for variable in component.variables if variable.name == name)
    return "none" if ex.sort_of(domain).kind == "instance" else "0"


def _unmet(system: System, vector: Vector, guard: ex.Expression, bound: Environment) -> str:
    """The first conjunct that fails, with the values that it reads."""
    states, interpreter = system.states, in_state(system.interpreter, system, vector)
    while isinstance(guard, ex.Operation) and guard.operator == "&":
        guard = next(part for part in guard.operands if not interpreter.value(part, bound))
    shown = {}
    for read in ex.walk(guard, constants=False):
        if isinstance(read, ex.Read):
            number = states.variable(read.type, bound["self"], "" if read.is_state else read.name)
            value = states.variables[number].spell(states.value(vector, number))
            shown[number] = f"is in {value}" if read.is_state else f"{read.name} = {value}"
    values = ", ".join(list(shown.values())[:_MOST_VALUES_SHOWN])
    return f"it needs {print_expression(guard)}" + (f", but {values}" if values else "")
