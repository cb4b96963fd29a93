"""Subformulas with values for their free variables: what explanations and warnings point at."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from foeil_smt.logic.grounding import Environment, Grounder
from foeil_smt.logic.terms import Term
from foeil_smt.support.numerals import format_number
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.interpreter import Interpreter
from foeil_smt.syntax.printer import print_formula
from foeil_smt.syntax.tree import Formula
from foeil_smt.syntax.warnings import quoted

PLAIN_LOGIC = ("[]", "&", "|", "->", "!", "not", "exists", "forall")
"""The operators whose operands speak of the same word, or the same step, as they do."""


def operator_of(formula: Formula) -> str | None:
    """The operator at the top of a formula, as it is written: `&`, `forall`, `never` and so on."""
    match formula:
        case tree.Chain(operator=name) | tree.Unary(operator=name):
            return name
        case tree.Quantifier(kind=name) | tree.Operator(name=name):
            return name
        case tree.Implication():
            return "->"
        case tree.Power():
            return "^"
    return None


def operands_of(formula: Formula) -> tuple[Formula, ...]:
    """What a formula is made of. A definition's body counts, and a `where` or a `?` does not."""
    if isinstance(formula, tree.Call):
        return (formula.definition.body,)
    if isinstance(formula, tree.Quantifier):
        return (formula.body,)
    return tuple([each.body if tree.is_optional(each) else each for each in tree.children(formula)])


def located(formula: Formula) -> str:
    return f"{quoted(formula)} ({formula.span.place})"


def name_of(formula: Formula) -> str:
    """A sentence's name, or else the formula in quotes."""
    text = quoted(formula)
    return text[1:-1] if text[1:-1].isidentifier() else text


class Part(NamedTuple):
    """A subformula at some instances. `definition` names the innermost one that it lies in."""

    formula: Formula
    environment: Environment
    grounder: Grounder
    free: tree.FreeVariables
    definition: str | None = None

    @staticmethod
    def whole(formula: Formula, grounder: Grounder) -> Part:
        return Part(formula, {}, grounder, tree.FreeVariables())

    @property
    def term(self) -> Term:
        return self.grounder.ground(self.formula, self.environment)

    @property
    def operator(self) -> str | None:
        return operator_of(self.formula)

    @property
    def key(self) -> tuple[object, ...]:
        """Equal for two visits to one node with the same values, so that a walk can skip one."""
        return id(self.formula), *[self.environment[name] for name in self.free.of(self.formula)]

    def at(self, formula: Formula) -> Part:
        """Another formula in the same scope."""
        return self._replace(formula=formula)

    def operands(self) -> Iterator[Part]:
        """A chain's operands, a quantifier's body at each instance, or a definition's body."""
        if isinstance(self.formula, tree.Call):
            body, arguments = self.grounder.expand(self.formula, self.environment)
            yield self._replace(formula=body, environment=arguments, definition=self.formula.name)
        elif isinstance(self.formula, tree.Quantifier):
            for inner in self.grounder.range_of(self.formula, self.environment):
                yield self._replace(formula=self.formula.body, environment=dict(inner))
        else:
            yield from map(self.at, operands_of(self.formula))

    def opened(self) -> Part:
        """The same part, without the names and the square brackets around it."""
        part = self
        while isinstance(part.formula, tree.Call) or part.operator == "[]":
            (part,) = part.operands()
        return part

    def conjuncts(
        self, *, by_instance: bool = True, only: Callable[[Part], bool] = lambda _: True
    ) -> Iterator[Part]:
        """The parts that `&` joins, and `forall` too if `by_instance`, each once and as written.

        A conjunction that `only` refuses is skipped whole, without a look at its instances.
        """
        joining = ("&", "forall") if by_instance else ("&",)
        seen = set()
        stack = [iter([self])]
        while stack:
            if (part := next(stack[-1], None)) is None:
                stack.pop()
                continue
            inner = part.opened()
            if inner.key in seen or not only(inner):
                continue
            seen.add(inner.key)
            if inner.operator in joining:
                stack.append(inner.operands())
            else:
                yield part

    def bindings(self) -> dict[str, str]:
        """What each free variable stands for, such as `{"p": "Phil[2]", "t": "3"}`."""
        variables = self.free.variables(self.formula).items()
        return {name: _spelled(each, self.environment[name]) for name, each in variables}

    def bindings_text(self, preposition: str) -> str:
        values = ", ".join(f"{name} = {value}" for name, value in self.bindings().items())
        return f" {preposition} {values}" if values else ""

    def to_json(self) -> dict[str, Any]:
        opened = self.opened()
        return {
            "formula": print_formula(self.formula),
            "definition": opened.definition,
            "instances": self.bindings(),
            **opened.formula.span.place.to_json(),
        }


def _spelled(variable: tree.Variable, value: int) -> str:
    domain = ex.domain_of(variable)
    if (sort := ex.sort_of(domain)).kind == "instance":
        return f"{sort.name}[{value}]" if value else "none"
    if sort == ex.NUMBER:
        return format_number(value)
    return Interpreter({}).values(domain, {}).spell(value)
