"""Resolves the names in a formula, and checks that each operator has operands of its kind."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import LimitError, ModelError
from foeil_smt.support.limits import MAX_NESTING
from foeil_smt.syntax import tree
from foeil_smt.syntax.names import Level, Names, Variables, own_name_wins
from foeil_smt.syntax.tokens import too_deep
from foeil_smt.syntax.tree import Formula, Reference
from foeil_smt.syntax.warnings import check_spelling, warn

_MAX_EXPANDED_NODES = 500_000
_PLAIN_LOGIC = ("not", "¬", "[]", "&", "|", "exists", "forall")


class Resolved(NamedTuple):
    formula: Formula
    level: Level


class Scope(NamedTuple):
    names: Names
    variables: Variables
    parameters: dict[str, Resolved]
    """What each formula parameter stands for."""
    depth: int = 0
    at_a_position: bool = False
    """Under a temporal operator `not` is plain logic, even on an interaction formula."""
    expanding: bool = False

    def inside(self, operator: str, depth: int = 1) -> Scope:
        positional = self.at_a_position and operator in _PLAIN_LOGIC
        return self._replace(depth=self.depth + depth, at_a_position=positional)


class FormulaResolver:
    def __init__(self, names: Names, warnings: list[str], budget: Budget) -> None:
        self._names = names
        self._warnings = warnings
        self._budget = budget
        self._free = tree.FreeVariables()
        self._expanded = 0

    def resolve(self, node: Formula, parameters: tuple[tree.Variable, ...] = ()) -> Resolved:
        """A formula parameter is read as an interaction, which fits wherever a formula can."""
        unknown = {
            p.name: Resolved(tree.Call(p.name), Level.INTERACTION) for p in parameters if not p.type
        }
        scope = Scope(self._names, self._names.bind(parameters, {}), unknown)
        resolved = self._formula(node, scope._replace(at_a_position=bool(unknown)))
        check_spelling(node, self._warnings)
        return resolved

    def _formula(self, node: Formula | Reference, scope: Scope) -> Resolved:
        self._budget.tick()
        self._expanded += scope.expanding
        if scope.depth > MAX_NESTING:
            raise too_deep(node.span)
        match node:
            case tree.Call():
                return self._named(node, scope)
            case tree.Port():
                return Resolved(scope.names.member(node, scope.variables), Level.INTERACTION)
            case tree.Exact():
                parties = tuple([self._party(party, scope) for party in node.ports])
                self._warn_of_a_clash(parties)
                return Resolved(replace(node, ports=parties), Level.INTERACTION)
            case tree.Keyword():
                levels = {"false": Level.INDICES, "any": Level.INTERACTION, "true": Level.SEQUENCE}
                return Resolved(node, levels[node.word])
            case tree.Constant():
                return Resolved(node, Level.SEQUENCE)
            case tree.Comparison():
                return Resolved(self._comparison(node, scope), Level.INDICES)
            case tree.Unary():
                return self._unary(node, scope)
            case tree.Power():
                body = self._formula(node.body, scope.inside("^")).formula
                return Resolved(replace(node, body=body), Level.SEQUENCE)
            case tree.Chain():
                return self._chain(node, scope.inside(node.operator, depth=0))
            case tree.Implication():
                premise, left = self._formula(node.premise, scope)
                conclusion, right = self._formula(node.conclusion, scope)
                both = left == right == Level.INTERACTION
                implication = tree.Implication(premise, conclusion, both, span=node.span)
                return Resolved(implication, max(left, right))
            case tree.Quantifier():
                inner, guard = self._range(node, scope)
                body, level = self._formula(node.body, inner)
                level = level if node.kind in _PLAIN_LOGIC else Level.SEQUENCE
                return Resolved(replace(node, guard=guard, body=body), level)
        raise ModelError(
            f"a formula is due here, but '{node.span.text[:60]}' is an instance",
            node.span.place,
            "a port is written port(x) or Type[1].port",
        )

    def _chain(self, node: tree.Chain, scope: Scope) -> Resolved:
        if node.operator in _PLAIN_LOGIC:
            parts = [self._formula(operand, scope) for operand in node.operands]
            chain = replace(node, operands=tuple([part.formula for part in parts]))
            return Resolved(chain, max([part.level for part in parts]))
        operands = [
            replace(operand, body=self._formula(operand.body, scope.inside("?")).formula)
            if tree.is_optional(operand)
            else self._formula(operand, scope).formula
            for operand in node.operands
        ]
        return Resolved(replace(node, operands=tuple(operands)), Level.SEQUENCE)

    def _unary(self, node: tree.Unary, scope: Scope) -> Resolved:
        operator = node.operator
        if operator == "?":
            raise ModelError(
                "'?' stands only on an operand of '*' or '|||', as in F * G?: there is no empty "
                "word, so something else must remain when the part is absent",
                node.span.place,
                "for some of the instances write 'exists*' or 'exists|||'; "
                "to make a whole quantifier optional put it in brackets",
            )
        body, level = self._formula(node.body, scope.inside(operator))
        if operator == "¬":
            operator = "!" if level == Level.INTERACTION else "not"
        elif operator == "!":
            _require_an_interaction("'!'", level, node, "write 'not' to say that a formula fails")
        elif operator == "not" and level == Level.INTERACTION and not scope.at_a_position:
            warn(
                self._warnings,
                "'not' on an interaction formula also holds for every longer word",
                node.span,
                "write '!' to mean one interaction for which it fails",
            )
        unary = tree.Unary(operator, body, span=node.span)
        return Resolved(unary, level if operator in ("!", "[]") else Level.SEQUENCE)

    def _named(self, node: tree.Call, scope: Scope) -> Resolved:
        if node.name in scope.parameters:
            if node.arguments:
                message = f"the parameter '{node.name}' stands for a formula, and takes no argument"
                hint = "apply the port where the definition is used, and pass that"
                raise ModelError(message, node.span.place, hint)
            formula, level = scope.parameters[node.name]
            return Resolved(replace(formula, span=node.span), level)
        if definition := scope.names.definition(node.name):
            return self._call(node, definition, scope)
        if node.name in tree.OPERATORS and not scope.names.owners(node.name):
            return Resolved(self._operator(node, scope), Level.SEQUENCE)
        return Resolved(scope.names.member(node, scope.variables), Level.INTERACTION)

    def _operator(self, node: tree.Call, scope: Scope) -> Formula:
        name, wanted = node.name, tree.OPERATORS[node.name]
        usage = f"write {name}({'F, G' if wanted == 2 else 'F'})"
        _require_arguments(node, wanted, usage)
        inner = scope.inside(name)._replace(at_a_position=name in tree.TEMPORAL)
        operands = [self._formula(argument, inner) for argument in node.arguments]
        if name == "project":
            hint = "it selects the steps to keep, as in project(p | q, (p * q)+)"
            _require_an_interaction("the first operand of 'project'", operands[0].level, node, hint)
        return tree.Operator(name, tuple([part.formula for part in operands]), span=node.span)

    def _call(self, node: tree.Call, definition: tree.Definition, scope: Scope) -> Resolved:
        name, parameters = node.name, definition.parameters
        signature = ", ".join([f"{p.name}: {p.type}" if p.type else p.name for p in parameters])
        hint = f"it is defined as {name}" + (f"({signature})" if parameters else " alone")
        hint = own_name_wins(name) or hint
        _require_arguments(node, len(parameters), hint)
        call = tree.Call(name, (), definition, span=node.span)
        formulas: dict[str, Resolved] = {}
        for written, parameter in zip(node.arguments, parameters, strict=True):
            if parameter.type:
                instance = scope.names.reference(written, scope.variables, hint)
                if instance.type != parameter.type:
                    found = f"'{instance.span.text}' has type {instance.type}"
                    raise ModelError(f"{found}, not {parameter.type}", instance.span.place, hint)
                call.arguments += (instance,)
                call.instances += (instance,)
            else:
                _require_a_formula(written, parameter, scope, hint)
                inner = scope.inside(name)._replace(at_a_position=True)
                formulas[parameter.name] = self._formula(written, inner)
                call.arguments += (formulas[parameter.name].formula,)
        if formulas:
            return self._specialised(call, formulas, scope)
        return Resolved(call, scope.names.model.levels[name])

    def _specialised(
        self, call: tree.Call, formulas: dict[str, Resolved], scope: Scope
    ) -> Resolved:
        """Gives the call a definition of its own, whose parameters are all instances.

        The free variables of the formulas are passed along under primed names, which no
        quantifier of the definition can capture.
        """
        if self._expanded > _MAX_EXPANDED_NODES:
            raise LimitError(
                f"formula parameters expand past the limit of {_MAX_EXPANDED_NODES:,} nodes",
                call.span.place,
            )
        generic = call.definition
        passed: Variables = {}
        parameters = {}
        for name, (formula, level) in formulas.items():
            free = self._free.of(formula)
            passed |= free
            hidden = tree.Definition(
                name, _variables(free), formula, False, tree.has_temporal_operator(formula)
            )
            parameters[name] = Resolved(tree.Call(name, (), hidden, _variables(free, "'")), level)
        names = replace(scope.names, horizon=generic.span.start)
        inner = Scope(names, names.bind(generic.parameters, {}), parameters, expanding=True)
        try:
            body, level = self._formula(names.model.templates[call.name], inner)
        except ModelError as error:
            use = f"this is for the use of '{call.name}' at {call.span.place}"
            hint = error.hint if scope.expanding else f"{error.hint}; {use}"
            raise type(error)(error.message, error.place, hint) from None
        call.definition = replace(
            generic,
            parameters=(*[p for p in generic.parameters if p.type], *_variables(passed, "'")),
            body=body,
            is_temporal=tree.has_temporal_operator(body),
        )
        call.instances += _variables(passed)
        return Resolved(call, level)

    def _party(self, node: Formula, scope: Scope) -> Formula:
        if scope.depth > MAX_NESTING:
            raise too_deep(node.span)
        if tree.is_optional(node):
            return replace(node, body=self._party(node.body, scope))
        if isinstance(node, tree.Quantifier):
            if node.kind != "forall":
                hint = f"put '{node.kind}' before the '#'; inside it, 'forall' makes a broadcast"
                raise ModelError(f"'{node.kind}' cannot stand in '#(...)'", node.span.place, hint)
            inner, guard = self._range(node, scope)
            return replace(node, guard=guard, body=self._party(node.body, inner))
        party = self._formula(node, scope).formula
        if isinstance(party, tree.State):
            message = f"'#(...)' takes ports, but '{party.name}' is a state"
            hint = f"write #(...) & {party.span.text}, which tests the state after the step"
            raise ModelError(message, node.span.place, hint)
        if not isinstance(party, tree.Port):
            name = party.span.text.partition("(")[0].strip()
            what = "stands for a formula" if name in scope.parameters else "is a definition"
            what = "is an operator" if isinstance(party, tree.Operator) else what
            raise ModelError(f"'#(...)' takes ports, but '{name}' {what}", node.span.place)
        return party

    def _warn_of_a_clash(self, parties: tuple[Formula, ...]) -> None:
        first_of: dict[tuple[str, str], str] = {}
        for port in parties:
            if not isinstance(port, tree.Port):
                continue
            other = first_of.setdefault((port.type, repr(port.owner)), port.name)
            if other != port.name:
                message = f"this interaction never holds: it has '{other}' of the same instance"
                hint = "an instance takes part with one port at most"
                warn(self._warnings, message, port.span, hint)

    def _range(self, node: tree.Quantifier, scope: Scope) -> tuple[Scope, Formula | None]:
        inner = scope._replace(variables=scope.names.bind(node.variables, scope.variables))
        return inner.inside(node.kind), self._guard(node.guard, inner) if node.guard else None

    def _guard(self, node: Formula, scope: Scope) -> Formula:
        if scope.depth > MAX_NESTING:
            raise too_deep(node.span)
        if isinstance(node, tree.Unary):
            return tree.Unary("not", self._guard(node.body, scope.inside("not")), span=node.span)
        if isinstance(node, tree.Chain):
            operands = [self._guard(operand, scope) for operand in node.operands]
            return replace(node, operands=tuple(operands))
        return self._formula(node, scope).formula

    def _comparison(self, node: tree.Comparison, scope: Scope) -> Formula:
        left, right = [scope.names.reference(s, scope.variables) for s in (node.left, node.right)]
        if left.type != right.type:
            message = f"cannot compare an instance of {left.type} with one of {right.type}"
            hint = f"both sides must have one type; to compare indices write {left.type}[...]"
            raise ModelError(message, node.span.place, hint)
        return replace(node, left=left, right=right)


def _variables(types: Variables, suffix: str = "") -> tuple[tree.Variable, ...]:
    return tuple([tree.Variable(name + suffix, type_name) for name, type_name in types.items()])


def _require_arguments(node: tree.Call, wanted: int, hint: str) -> None:
    if len(node.arguments) != wanted:
        number = f"{wanted} argument{'s' * (wanted != 1)}"
        message = f"'{node.name}' takes {number}, not {len(node.arguments)}"
        raise ModelError(message, node.span.place, hint)


def _require_an_interaction(who: str, level: Level, node: Formula, hint: str) -> None:
    if level != Level.INTERACTION:
        subject = "a sequence" if level == Level.SEQUENCE else "no port"
        message = f"{who} needs an interaction formula, but this one speaks of {subject}"
        raise ModelError(message, node.span.place, hint)


def _require_a_formula(
    written: Formula | Reference, parameter: tree.Variable, scope: Scope, hint: str
) -> None:
    if isinstance(written, tree.Call):
        name, names = written.name, scope.names
        is_formula = name in scope.parameters or names.owners(name) or names.definition(name)
        is_instance = name == "prev" if written.arguments else name in scope.variables
        if is_formula or not is_instance:
            return
    elif not isinstance(written, Reference):
        return
    raise ModelError(
        f"'{parameter.name}' stands for a formula, but '{written.span.text}' is an instance",
        written.span.place,
        f"{hint}; a parameter that takes an instance has a type, as in {parameter.name}: Type",
    )
