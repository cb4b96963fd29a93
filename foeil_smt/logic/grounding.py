"""A tree and instance counts to a ground term. The formula must have passed `fitting`."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any

from foeil_smt.logic import lowering, pairing
from foeil_smt.logic.lowering import Case, Cases
from foeil_smt.logic.semirings import BOOLEAN, Semiring, element, multiply_all
from foeil_smt.logic.system import System
from foeil_smt.logic.terms import ANY, FALSE, TRUE, Kind, Term, Terms
from foeil_smt.support.errors import ModelError
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

Environment = dict[str, int]
_Shortcut = Term | Formula | pairing.Clash | None

_KINDS = {
    "|": Kind.OR, "exists": Kind.OR,
    "&": Kind.AND, "forall": Kind.AND,
    "*": Kind.SEQUENCE, "forall*": Kind.SEQUENCE, "exists*": Kind.SOME_SEQUENCE,
    "|||": Kind.SHUFFLE, "forall|||": Kind.SHUFFLE, "exists|||": Kind.SOME_SHUFFLE,
}  # fmt: skip
_KEYWORDS = {"any": ANY, "true": TRUE, "false": FALSE}


class Grounder:
    def __init__(
        self,
        system: System,
        terms: Terms,
        semiring: Semiring[Any],
        *,
        paired: bool = True,
        merging: bool = True,
    ) -> None:
        """`merging` makes one test of many, which suits automata, but repeats them in a circuit."""
        self._paired = paired
        self._merging = paired and merging
        self._system = system
        self._terms = terms
        self._semiring = semiring
        self._boolean = semiring is BOOLEAN
        self._tests = (
            self
            if self._boolean
            else Grounder(system, terms, BOOLEAN, paired=paired, merging=merging)
        )
        self._free = tree.FreeVariables()
        self._cache: dict[tuple[int, ...], Term] = {}
        self._positions = lowering.Positions(terms)
        self._cases: dict[tuple[int, ...], Cases] = {}
        self._paired_nodes: list[list[pairing.Clash]] = []
        """The caches go by the identity of nodes, so these must live on."""
        self._shortcuts: dict[int, tuple[Formula, _Shortcut]] = {}
        self._ports: dict[tuple[str, str], list[int]] = {}
        self._weights: dict[tuple[tuple[str, str], ...], Any] = {}
        self.interactions: dict[Term, None] = {}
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
            case tree.Exact():
                return self._exact(node, environment)
            case tree.Chain() if any(map(tree.is_optional, node.operands)):
                parts = [
                    (self.ground(operand.body, environment), True)
                    if tree.is_optional(operand)
                    else (self.ground(operand, environment), False)
                    for operand in node.operands
                ]
                return lowering.chain(terms, _KINDS[node.operator], parts, boolean=self._boolean)
            case tree.Chain():
                operands = [self.ground(operand, environment) for operand in node.operands]
                return terms.combine(_KINDS[node.operator], operands, boolean=self._boolean)
            case tree.Call():
                body, arguments = self.expand(node, environment)
                return self.ground(body, arguments)
            case tree.Port():
                return terms.port(self._port(node, environment))
            case tree.State():
                states, index = self._system.states, self._system.index(node.owner, environment)
                fact = states.fact(node.type, index, node.name)
                return terms.state(fact, states.test(fact))
            case tree.Operator() if self._boolean:
                return self._operator(node, environment, True)
            case tree.Operator():
                return terms.test(self._tests.ground(node, environment))
            case tree.Quantifier():
                if self._paired and id(node) not in self._shortcuts:
                    self._shortcuts[id(node)] = node, self._shortcut(node)
                match self._shortcuts.get(id(node), (node, None))[1]:
                    case Term() as term:
                        return self._test(term)
                    case tree.Chain() | tree.Quantifier() as rewritten:
                        return self.ground(rewritten, environment)
                    case pairing.Clash() as halves:
                        return self._sequence_of_a_pair(halves, environment)
                operands = [self.ground(node.body, e) for e in self.range_of(node, environment)]
                inner = self._merging and self._boolean and environment and node.kind == "forall"
                if inner and (merged := pairing.none_occurs(terms, operands)):
                    return merged
                return terms.combine(_KINDS[node.kind], operands, boolean=self._boolean)
            case tree.Unary(operator="+"):
                once = self.ground(node.body, environment)
                return once if self._boolean and once.kind is Kind.PLUS else terms.plus(once)
            case tree.Unary(operator="[]"):
                return self._test(self._tests.ground(node.body, environment))
            case tree.Unary():
                fails = terms.negation(self._tests.ground(node.body, environment))
                return self._test(terms.both(ANY, fails) if node.operator == "!" else fails)
            case tree.Comparison():
                return TRUE if self._passes(node, environment) else FALSE
            case tree.Implication():
                return self._implication(node, environment)
            case tree.Power():
                once, most = self.ground(node.body, environment), node.most or node.exponent
                return lowering.powers(terms, once, node.exponent, most, boolean=self._boolean)
            case tree.Keyword():
                return _KEYWORDS[node.word]
            case tree.Constant():
                weight = self._semiring.from_number(node.value)
                if weight == self._semiring.zero:
                    return FALSE
                return TRUE if weight == self._semiring.one else terms.constant(node.value, weight)

    def _shortcut(self, node: tree.Quantifier) -> _Shortcut:
        found: _Shortcut = self._tests._without_pairs(node)
        if self._boolean and not found:
            found = pairing.narrowed(node, self._free) or pairing.halves(node, self._free)
        if found:
            self._terms.budget.took_effect("pairing")
        return found

    def _sequence_of_a_pair(self, halves: pairing.Clash, environment: Environment) -> Term:
        first, second = [
            [
                self.ground(part.formula, environment | {variable.name: index + 1})
                for index in range(self._system.counts[variable.type])
            ]
            for variable, part in zip(halves.variables, halves.parts, strict=True)
        ]
        return pairing.some_pair(self._terms, Kind.SEQUENCE, first, second, halves.signs())

    def _without_pairs(self, node: tree.Quantifier) -> Term | None:
        found = pairing.clashes(node, self._free)
        if not found:
            return None
        self._paired_nodes.append(found)
        try:
            steps = [Case(self._clash(clash), True) for clash in found]
        except ModelError:
            return None  # A guard may keep `Type[x]` in range, for the pairs that pass it.
        return self._positions.nowhere(steps)

    def _clash(self, clash: pairing.Clash) -> Term:
        def step(name: str | None, index: int = 0) -> Term:
            values = {name: index} if name else {}
            parts = [part for part in clash.parts if part.variable == name]
            cases = [self._at_a_position(part.formula, values, part.holds) for part in parts]
            return self._positions.every(cases).term

        counts = self._system.counts
        rows = [[step(v.name, i + 1) for i in range(counts[v.type])] for v in clash.variables]
        if len(rows) == 2:
            some = pairing.some_pair(self._terms, Kind.AND, rows[0], rows[1], clash.signs())
        else:
            some = self._terms.either(*rows[0])
        return some if (others := step(None)) is ANY else self._terms.both(others, some)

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

    def _operator(self, node: tree.Operator, environment: Environment, holds: bool) -> Term:
        """The words for which the operator holds, or else those for which it fails."""
        terms, positions = self._terms, self._positions
        first, last = node.operands[0], node.operands[-1]

        def at(formula: Formula, holds: bool = True) -> Cases:
            return self._at_a_position(formula, environment, holds)

        match node.name:
            case "always" if holds:
                return positions.everywhere(at(first), at(first, False))
            case "always":
                return positions.somewhere(at(first, False))
            case "eventually" | "never":
                occurs = holds == (node.name == "eventually")
                return (positions.somewhere if occurs else positions.nowhere)(at(first))
            case "nextstep":
                second = terms.sequence([ANY, positions.whole(at(first, holds))])
                return second if holds else terms.either(ANY, second)
            case "until" | "unless":
                # One fails just when the other holds of `not G` and `not F & not G`.
                before = at(first) if holds else at(last, False)
                goal = at(last) if holds else [positions.every([at(first, False), before])]
                term = positions.until(before, goal)
                if holds == (node.name == "until"):
                    return term
                failures = at(first, False) if holds else at(last)
                return terms.either(term, positions.everywhere(before, failures))
            case "prefix":
                term = terms.prefix(self.ground(first, environment))
            case _:
                kept = self.ground(first, environment)
                term = lowering.projection(terms, kept, self.ground(last, environment))
        return term if holds else terms.negation(term)

    def _at_a_position(self, node: Formula, environment: Environment, holds: bool) -> Cases:
        """The ways for the formula to hold at a position, or else to fail there."""
        self._terms.budget.tick()
        key = (id(node), holds, *[environment[name] for name in self._free.of(node)])
        if key not in self._cases:
            self._cases[key] = self._part_by_part(node, environment, holds)
        return self._cases[key]

    def _part_by_part(self, node: Formula, environment: Environment, holds: bool) -> Cases:
        at, positions = self._at_a_position, self._positions
        match node:
            case tree.Call():
                return at(*self.expand(node, environment), holds)
            case tree.Unary(operator="not" | "[]"):
                return at(node.body, environment, holds == (node.operator == "[]"))
            case tree.Chain(operator="&" | "|"):
                parts = [at(operand, environment, holds) for operand in node.operands]
                one_is_enough = holds == (node.operator == "|")
            case tree.Quantifier(kind="exists" | "forall"):
                parts = [at(node.body, inner, holds) for inner in self.range_of(node, environment)]
                one_is_enough = holds == (node.kind == "exists")
            case tree.Implication():
                premise = at(node.premise, environment, not holds)
                parts, one_is_enough = [premise, at(node.conclusion, environment, holds)], holds
            case tree.Operator() if node.name in tree.TEMPORAL:
                return [Case(self._operator(node, environment, holds))]
            case _:
                temporal = tree.children(node) and tree.has_temporal_operator(node)
                read = positions.suffix if temporal else positions.beginning
                return [read(self.ground(node, environment), holds)]
        if one_is_enough:
            return list(dict.fromkeys([case for part in parts for case in part]))
        return [positions.every(parts)]

    def _exact(self, node: tree.Exact, environment: Environment) -> Term:
        ports = {self._port(p, environment): p for p in node.ports if isinstance(p, tree.Port)}
        if len(ports) < len(node.ports):
            return self._with_other_parties(node, environment)
        letter = self._system.letter(ports)
        if letter is None:
            return FALSE
        self.interactions[plain := self._terms.exact(letter)] = None
        if self._boolean:
            return plain
        weight, semiring = self._weight(ports.values()), self._semiring
        if weight == semiring.zero:
            return FALSE
        return plain if weight == semiring.one else self._terms.exact(letter, weight)

    def _with_other_parties(self, node: tree.Exact, environment: Environment) -> Term:
        system, terms = self._system, self._terms
        if self._paired and self._boolean and (broadcast := self._broadcast(node, environment)):
            self.interactions[broadcast] = None
            terms.budget.took_effect("pairing")
            return broadcast
        required: dict[int, tree.Port] = {}
        optional: dict[int, tree.Port] = {}
        for party in node.ports:
            self._gather(party, environment, required, optional)
        letter = system.letter(required)
        if letter is None:
            return FALSE
        busy = {system.siblings(port) for port in letter} if optional else set()
        free = [port for port in sorted(optional) if system.siblings(port) not in busy]
        plain = terms.choice(letter, tuple([(port, None) for port in free]))
        if plain is not FALSE:
            self.interactions[plain] = None
        if self._boolean:
            return plain
        zero, one = self._semiring.zero, self._semiring.one
        weight = self._weight(required.values())
        if weight == zero:
            return FALSE
        weights = [(port, self._weight([optional[port]])) for port in free]
        options = [(port, None if own == one else own) for port, own in weights if own != zero]
        return terms.choice(letter, tuple(options), None if weight == one else weight)

    def _broadcast(self, node: tree.Exact, environment: Environment) -> Term | None:
        """A few ports and one plain broadcast, made from slices and not party by party."""
        system, wide = self._system, [p for p in node.ports if not isinstance(p, tree.Port)]
        parts = pairing.broadcast_range(wide[0]) if len(wide) == 1 else None
        if parts is None:
            return None
        port = tree.port_of(wide[0])
        if (key := (port.type, port.name)) not in self._ports:
            numbers = range(1, system.counts[port.type] + 1)
            self._ports[key] = [system.port(port.type, index, port.name) for index in numbers]
        ports: list[int] = []
        for part in parts(lambda reference: system.index(reference, environment)):
            ports += self._ports[key][part]
        few = system.letter(
            [self._port(p, environment) for p in node.ports if isinstance(p, tree.Port)]
        )
        self._terms.budget.tick(len(ports) // pairing.PARTIES_A_NODE)
        ports.sort()
        for own in few or ():
            siblings = system.siblings(own)
            if bisect_left(ports, siblings.start) != bisect_left(ports, siblings.stop):
                return None
            insort(ports, own)
        return self._terms.exact(tuple(ports)) if ports and few is not None else None

    def _gather(
        self,
        party: Formula,
        environment: Environment,
        required: dict[int, tree.Port],
        optional: dict[int, tree.Port],
    ) -> None:
        if isinstance(party, tree.Port):
            required[self._port(party, environment)] = party
        elif isinstance(party, tree.Quantifier):
            for inner in self.range_of(party, environment):
                self._gather(party.body, inner, required, optional)
        else:
            port = tree.port_of(party)
            optional[self._port(port, environment)] = port

    def _weight(self, ports: Iterable[tree.Port]) -> Any:
        semiring, weights = self._semiring, self._system.weights
        names = tuple([(port.type, port.name) for port in ports])
        if names not in self._weights:
            factors = [element(semiring, weights[name]) for name in names]
            self._weights[names] = multiply_all(semiring, factors)
        return self._weights[names]

    def expand(self, call: tree.Call, environment: Environment) -> tuple[Formula, Environment]:
        pairs = zip(call.definition.parameters, call.instances, strict=True)
        return call.definition.body, {p.name: self._system.index(a, environment) for p, a in pairs}

    def range_of(self, node: tree.Quantifier, outer: Environment) -> Iterator[Environment]:
        """Yields one dictionary again and again, with other values."""
        names = [variable.name for variable in node.variables]
        counts = [self._system.counts[variable.type] for variable in node.variables]
        inner = dict(outer)
        for indices in product(*[range(1, count + 1) for count in counts]):
            self._terms.budget.tick()
            inner.update(zip(names, indices, strict=True))
            if node.guard is None or self._passes(node.guard, inner):
                yield inner

    def _passes(self, guard: Formula, environment: Environment) -> bool:
        """From left to right, so that one comparison may keep the next within its type."""
        if isinstance(guard, tree.Comparison):
            left = self._system.index(guard.left, environment)
            right = self._system.index(guard.right, environment)
            return (left > right) - (left < right) in pairing.SIGNS[guard.operator]
        if not isinstance(guard, tree.Chain):
            return not self._passes(tree.children(guard)[0], environment)
        decisive = guard.operator == "|"
        for operand in guard.operands:
            if self._passes(operand, environment) == decisive:
                return decisive
        return not decisive

    def _port(self, node: tree.Port, environment: Environment) -> int:
        return self._system.port(node.type, self._system.index(node.owner, environment), node.name)
