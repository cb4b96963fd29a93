"""A tree and instance counts to a ground term. The formula must have passed `fitting`."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import Any

from foeil_smt.logic.fitting import Definitions, FreeVariables
from foeil_smt.logic.semirings import BOOLEAN, Semiring, element, multiply_all
from foeil_smt.logic.system import Letter, System
from foeil_smt.logic.terms import ANY, FALSE, TRUE, Kind, Term, Terms
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

Environment = dict[str, int]

_KINDS = {
    "|": Kind.OR, "exists": Kind.OR,
    "&": Kind.AND, "forall": Kind.AND,
    "*": Kind.SEQUENCE, "forall*": Kind.SEQUENCE, "exists*": Kind.SOME_SEQUENCE,
    "|||": Kind.SHUFFLE, "forall|||": Kind.SHUFFLE, "exists|||": Kind.SOME_SHUFFLE,
}  # fmt: skip
_KEYWORDS = {"any": ANY, "true": TRUE, "false": FALSE}
_SIGNS = {"=": (0,), "!=": (-1, 1), "<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}


class Grounder:
    def __init__(
        self, definitions: Definitions, system: System, terms: Terms, semiring: Semiring[Any]
    ) -> None:
        self._definitions = definitions
        self._system = system
        self._terms = terms
        self._semiring = semiring
        self._boolean = semiring is BOOLEAN
        self._tests = self if self._boolean else Grounder(definitions, system, terms, BOOLEAN)
        self._free = FreeVariables()
        self._cache: dict[tuple[int, ...], Term] = {}
        self.interactions: set[Letter] = set()
        """Every `#(...)` met, even in a part that was then simplified away."""

    def ground(self, node: Formula, environment: Environment) -> Term:
        self._terms.budget.tick()
        key = (id(node), *[environment[name] for name in self._free.of(node)])
        term = self._cache.get(key)
        if term is None:
            term = self._cache[key] = self._ground(node, environment)
        return term

    def _ground(self, node: Formula, environment: Environment) -> Term:
        terms = self._terms
        match node:
            case tree.Chain():
                operands = [self.ground(operand, environment) for operand in node.operands]
                return terms.combine(_KINDS[node.operator], operands, boolean=self._boolean)
            case tree.Call():
                body, arguments = self.expand(node, environment)
                return self.ground(body, arguments)
            case tree.Exact():
                return self._exact(node, environment)
            case tree.Port():
                return terms.port(self._port(node, environment))
            case tree.Quantifier():
                operands = [self.ground(node.body, e) for e in self.range_of(node, environment)]
                return terms.combine(_KINDS[node.kind], operands, boolean=self._boolean)
            case tree.Unary(operator="+"):
                return terms.plus(self.ground(node.body, environment))
            case tree.Unary(operator="[]"):
                return self._test(self._tests.ground(node.body, environment))
            case tree.Unary():
                fails = terms.negation(self._tests.ground(node.body, environment))
                return self._test(terms.both(ANY, fails) if node.operator == "!" else fails)
            case tree.Comparison():
                left, right = (
                    self._index(node.left, environment),
                    self._index(node.right, environment),
                )
                return TRUE if (left > right) - (left < right) in _SIGNS[node.operator] else FALSE
            case tree.Implication():
                return self._implication(node, environment)
            case tree.Power():
                return terms.power(self.ground(node.body, environment), node.exponent)
            case tree.Keyword():
                return _KEYWORDS[node.word]
            case tree.Constant():
                weight = self._semiring.from_number(node.value)
                if weight == self._semiring.zero:
                    return FALSE
                return TRUE if weight == self._semiring.one else terms.constant(node.value, weight)

    def _test(self, term: Term) -> Term:
        return term if self._boolean else self._terms.test(term)

    def _implication(self, node: tree.Implication, environment: Environment) -> Term:
        terms, boolean = self._terms, self._boolean
        premise = self._tests.ground(node.premise, environment)
        holds = self.ground(node.conclusion, environment)
        if not boolean:
            holds = terms.combine(Kind.AND, [terms.test(premise), holds], boolean=False)
        either = terms.combine(
            Kind.OR, [self._test(terms.negation(premise)), holds], boolean=boolean
        )
        if node.of_interactions:
            return terms.combine(Kind.AND, [ANY, either], boolean=boolean)
        return either

    def _exact(self, node: tree.Exact, environment: Environment) -> Term:
        ports = {self._port(port, environment): port for port in node.ports}
        letter = self._system.letter(ports)
        if letter is None:
            return FALSE
        self.interactions.add(letter)
        if self._boolean:
            return self._terms.exact(letter)
        semiring, weights = self._semiring, self._system.weights
        weight = multiply_all(
            semiring, [element(semiring, weights[p.type, p.name]) for p in ports.values()]
        )
        if weight == semiring.zero:
            return FALSE
        return self._terms.exact(letter, None if weight == semiring.one else weight)

    def expand(self, call: tree.Call, environment: Environment) -> tuple[Formula, Environment]:
        definition = self._definitions[call.name]
        pairs = zip(definition.parameters, call.arguments, strict=True)
        return definition.body, {p.name: self._index(a, environment) for p, a in pairs}

    def range_of(self, node: tree.Quantifier, outer: Environment) -> Iterator[Environment]:
        """Yields one dictionary again and again, with other values."""
        names = [variable.name for variable in node.variables]
        counts = [self._system.counts[variable.type] for variable in node.variables]
        inner = dict(outer)
        for indices in product(*[range(1, count + 1) for count in counts]):
            inner.update(zip(names, indices, strict=True))
            if node.guard is None or self._tests.ground(node.guard, inner) is TRUE:
                yield inner

    def _index(self, reference: tree.Reference, environment: Environment) -> int:
        if isinstance(reference, tree.Variable):
            return environment[reference.name]
        if isinstance(reference, tree.Instance):
            return reference.index
        return self._index(reference.of, environment) % self._system.counts[reference.type] + 1

    def _port(self, node: tree.Port, environment: Environment) -> int:
        index = self._index(node.owner, environment) if node.owner else 1
        return self._system.port(node.type, index, node.name)
