"""Checks a model's statements: all that can be checked without the counts and constants."""

from __future__ import annotations

from dataclasses import replace

from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import LimitError, ModelError, suggest
from foeil_smt.support.limits import MAX_CHECK_COMBINATIONS, MAX_INSTANCES
from foeil_smt.support.numerals import Number
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.components import declare_component
from foeil_smt.syntax.expression_parser import literal_value
from foeil_smt.syntax.expression_tree import NUMBER, TRUTH
from foeil_smt.syntax.expressions import Context
from foeil_smt.syntax.formula_parser import positive, require_ascending
from foeil_smt.syntax.formulas import FormulaResolver
from foeil_smt.syntax.names import Declarations, Global, Names, Written
from foeil_smt.syntax.sorts import require, require_no_state
from foeil_smt.syntax.tree import Formula, Span


class StatementResolver:
    def __init__(self, model: Declarations, later: dict[str, Global], budget: Budget) -> None:
        self._model = model
        self._names = Names(model, later)
        self._ahead = Context(Names(model, later, looks_ahead=True), {})
        self._warnings: list[str] = []
        self._formulas = FormulaResolver(self._names, self._warnings, budget)
        self._expressions = self._formulas.expressions
        self._counted: set[str] = set()
        self._semiring_is_chosen = False
        self._starts: dict[tuple[str, str], tree.State] = {}

    def declare(self, statement: tree.Statement) -> None:
        model, span = self._model, statement.span
        if isinstance(statement, Global):
            model.require_new(statement)
        match statement:
            case tree.Component():
                declare_component(statement, self._ahead.names, self._expressions, self._warnings)
            case ex.ConstantDeclaration():
                self._constant(statement)
            case ex.NamedDomain():
                meaning = self._expressions.domain(statement.meaning, self._ahead)
                model.add(replace(statement, meaning=meaning))
            case tree.Counts():
                self._instances(statement)
            case tree.Initially():
                for test in statement.tests:
                    self._start_in(self._initial_state(test))
            case tree.SemiringChoice():
                if self._semiring_is_chosen:
                    raise ModelError("the semiring is chosen twice", span.place)
                model.semiring, self._semiring_is_chosen = statement, True
            case tree.Definition():
                self._definition(statement)
            case tree.Check():
                self._check(statement)
        if self._warnings:
            model.warnings_by_statement[span.source.name, span.start] = self._warnings[:]
            self._warnings.clear()

    def adopt_defaults(self, imported: Declarations) -> None:
        """The counts, first states and semiring of an imported file. The importer's own win."""
        model = self._model
        given = {*model.instances, *model.ties, *model.count_expressions}
        model.instances |= {t: n for t, n in imported.instances.items() if t not in given}
        model.ties |= {t: other for t, other in imported.ties.items() if t not in given}
        counts = imported.count_expressions
        model.count_expressions |= {t: count for t, count in counts.items() if t not in given}
        model.semiring = model.semiring or imported.semiring
        for test in imported.initially:
            self._start_in(test)

    def _constant(self, constant: ex.ConstantDeclaration) -> None:
        typed = self._expressions.typed(constant.value, self._ahead)
        if typed.sort.kind not in (NUMBER.kind, TRUTH.kind):
            require(typed, NUMBER, "a constant is a number, a truth value or a table of these")
        value = require_no_state(typed, "a constant", "write let name = {...}")
        self._model.add(replace(constant, value=value, sort=typed.sort))

    def _definition(self, definition: tree.Definition) -> None:
        model, name = self._model, definition.name
        model.written[name] = Written(definition.body, self._names.so_far())
        parameters, context = self._expressions.bind(
            definition.parameters, Context(self._names, {})
        )
        body = definition.body
        is_braced = isinstance(body, tree.Condition) and body.spelling == "braces"
        if isinstance(body, tree.Condition) and is_braced and not definition.is_sentence:
            value = self._expressions.typed(body.expression, context)
            if value.sort != TRUTH and not value.sort.depth:
                body = tree.Condition(value.expression, value.reads_state, span=body.span)
                model.add(replace(definition, parameters=parameters, body=body))
                return
        body, model.levels[name] = self._formulas.resolve(body, parameters)
        temporal = tree.has_temporal_operator(body)
        model.add(replace(definition, parameters=parameters, body=body, is_temporal=temporal))

    def _initial_state(self, written: Formula) -> tree.State:
        name = written.name if isinstance(written, tree.Call) else ""
        if self._names.kind_of(name) == "variable":
            hint = f"a variable starts at the value in its declaration, as in var {name}: T = value"
        elif isinstance(test := self._formulas.resolve(written).formula, tree.State):
            return test
        else:
            hint = "write initially state(Type[1])"
        message = f"'initially' takes states, but {written.span.quoted} is not one"
        raise ModelError(message, written.span.place, hint)

    def _start_in(self, test: tree.State) -> None:
        owner = test.owner or tree.Instance(test.type, 1)
        earlier = self._starts.setdefault((test.type, repr(owner)), test)
        if earlier.name != test.name:
            raise two_initial_states(earlier, test)
        self._model.initially.append(test)

    def _instances(self, counts: tree.Counts) -> None:
        model, name, written = self._model, counts.type, counts.expression
        self._names.require_type(name, counts.span)
        _count_once(name, counts.span, self._counted, "the instances of")
        for table in (model.instances, model.ties, model.count_expressions):
            table.pop(name, None)
        if written is None:
            model.instances[name] = counts.first
        elif (number := literal_value(written)) is not None:
            model.instances[name] = _count(number, written.span)
        elif isinstance(written, ex.Name) and self._is_a_tie(written):
            self._names.require_type(written.text, written.span)
            self._tie(name, written.text, counts.span)
        else:
            context = Context(self._names, {})
            model.count_expressions[name] = self._expressions.static(
                written, NUMBER, context, "a number of instances"
            )

    def _is_a_tie(self, name: ex.Name) -> bool:
        is_bare = not (name.arguments or name.subscripts or name.owner)
        return is_bare and not (
            self._names.constant(name.text) or self._names.definition(name.text)
        )

    def _tie(self, name: str, leader: str, span: Span) -> None:
        ties, chain = self._model.ties, [name, leader]
        while chain[-1] in ties and chain[-1] not in chain[:-1]:
            chain.append(ties[chain[-1]])
        if chain[-1] in chain[:-1]:
            message = f"the tie is circular: {' follows '.join(chain)}"
            raise ModelError(message, span.place, "give one of these types a number")
        ties[name] = leader

    def _check(self, check: tree.Check) -> None:
        ranges, constants, seen = [], [], set[str]()
        for sweep in check.constants:
            if constant := self._names.constant(sweep.name):
                _count_once(sweep.name, sweep.span, seen, "the values of")
                constants.append(_constant_range(sweep, constant))
                continue
            if self._model.constants and not self._names.is_component(sweep.name):
                known = [*self._model.components, *self._model.constants]
                hint = self._names.defined_later(sweep.name)
                hint = hint or suggest(sweep.name, known, "types and constants")
                message = f"unknown component type or constant '{sweep.name}'"
                raise ModelError(message, sweep.span.place, hint)
            self._names.require_type(sweep.name, sweep.span)
            _count_once(sweep.name, sweep.span, seen, "the instances of")
            ranges.append(_counts(sweep))
        formulas = tuple([self._formulas.resolve(formula).formula for formula in check.formulas])
        self._model.checks.append(
            replace(check, formulas=formulas, ranges=tuple(ranges), constants=tuple(constants))
        )


def _count_once(name: str, span: Span, seen: set[str], what: str) -> None:
    if name in seen:
        raise ModelError(f"{what} {name} are given twice", span.place)
    seen.add(name)


def _count(number: Number, span: Span) -> int:
    count = positive(number, span, "a number of instances")
    if count > MAX_INSTANCES:
        message = f"{count:,} is past the limit of {MAX_INSTANCES:,} instances of a type"
        raise LimitError(message, span.place)
    return count


def _counts(sweep: tree.ConstantRange) -> tree.Counts:
    ranges = []
    for stretch in sweep.stretches:
        first = _count(stretch.first, stretch.span)
        if stretch.last is None:
            if len(sweep.stretches) > 1:
                message = "an open range cannot stand in a list of counts"
                raise ModelError(message, stretch.span.place, "give it a check of its own")
            return tree.Counts(sweep.name, first, None, span=sweep.span)
        require_ascending(first, last := _count(stretch.last, stretch.span), stretch.span)
        ranges.append(range(first, last + 1))
    further = tuple(ranges[1:])
    return tree.Counts(sweep.name, ranges[0][0], ranges[0][-1], further=further, span=sweep.span)


def _constant_range(
    sweep: tree.ConstantRange, constant: ex.ConstantDeclaration
) -> tree.ConstantRange:
    for stretch in sweep.stretches:
        first, last, span = stretch.first, stretch.last, stretch.span
        if constant.sort != (TRUTH if isinstance(first, bool) else NUMBER):
            message = f"'{sweep.name}' is {constant.sort}, so it cannot be {span.quoted}"
            raise ModelError(message, span.place)
        if last is None:
            message = f"the constant '{sweep.name}' cannot have an open range"
            raise ModelError(message, span.place, "give both ends; only a type's count can be open")
        require_ascending(first, last, span)
        if first != last and not (isinstance(first, int) and isinstance(last, int)):
            raise ModelError("a range has whole numbers at its ends", span.place)
        if last - first >= MAX_CHECK_COMBINATIONS:
            message = f"this check is past the limit of {MAX_CHECK_COMBINATIONS:,} combinations"
            raise LimitError(message, span.place)
    return sweep


def two_initial_states(first: tree.State, second: tree.State) -> ModelError:
    return ModelError(
        f"an instance of {first.type} has two initial states: '{first.name}' and '{second.name}'",
        second.span.place,
        f"an instance is in one state at a time; the other is at line {first.span.place.line}",
    )
