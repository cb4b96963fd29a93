"""Ports and `#(...)` to ground terms, with their values, conditions and weights."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator
from math import prod
from typing import Any, NamedTuple

from foeil_smt.logic import pairing
from foeil_smt.logic.expression_grounding import ExpressionGrounder, Ratio
from foeil_smt.logic.exprs import ONE, ZERO, Expr
from foeil_smt.logic.ranges import Ranges
from foeil_smt.logic.semirings import BOOLEAN, Semiring, element, multiply_all
from foeil_smt.logic.system import System
from foeil_smt.logic.terms import ANY, FALSE, Kind, Term, Terms
from foeil_smt.syntax import tree
from foeil_smt.syntax.interpreter import Environment, Values
from foeil_smt.syntax.tree import Formula

_MOST_LISTED = 2_000
"""The parties' values are multiplied out up to so many cases, or as many as one party has."""


class _Party(NamedTuple):
    """The ports that a party may take, each with the condition before the step for it."""

    ports: list[int]
    conditions: tuple[Expr, ...]
    optional: bool
    chooses: bool
    """Whether any port will do. Otherwise the conditions exclude each other."""


class _Case(NamedTuple):
    condition: Expr
    required: tuple[int, ...] = ()
    optional: tuple[int, ...] = ()


class InteractionGrounder:
    def __init__(
        self, system: System, terms: Terms, semiring: Semiring[Any], *, paired: bool
    ) -> None:
        self._system = system
        self._terms = terms
        self._semiring = semiring
        self._boolean = semiring is BOOLEAN
        self._paired = paired
        self._make = system.states.exprs
        self._ranges = Ranges(system, terms.budget)
        self.expressions = ExpressionGrounder(system.states, system.interpreter, terms.budget)
        self._ports: dict[tuple[str, str], list[int]] = {}
        self._weights: dict[int, Any] = {}
        self._positions: dict[tuple[Any, ...], tuple[list[int], tuple[Expr, ...]]] = {}
        self.met: dict[Term, None] = {}
        """Every `#(...)` met, even in a part that was then simplified away."""

    def port(self, node: tree.Port, environment: Environment) -> Term:
        """The steps that have the port, as a Boolean term."""
        if not node.family:
            return self._terms.port(self._plain_port(node, environment))
        return self._takes(self._party(node, environment, optional=False))

    def exact(self, node: tree.Exact, environment: Environment) -> Term:
        plain = [p for p in node.ports if isinstance(p, tree.Port) and not p.family]
        when = self.expressions.condition(node.when, environment) if node.when else ONE
        if len(plain) == len(node.ports):
            return self._term(_Case(when, tuple([self._plain_port(p, environment) for p in plain])))
        if self._paired and self._boolean and (broadcast := self._broadcast(node, environment)):
            self.met[broadcast] = None
            self._terms.budget.took_effect("pairing")
            return self._guarded(broadcast, self._terms.before(when))
        required: list[int] = []
        optional: list[int] = []
        varying = []
        for port, inner, is_optional in self._members(node.ports, environment):
            if not port.family:
                (optional if is_optional else required).append(self._plain_port(port, inner))
                continue
            party = self._party(port, inner, optional=is_optional)
            if party.conditions == (ONE,) or (is_optional and party.chooses):
                (optional if is_optional else required).extend(party.ports)
            else:
                varying.append(party)
        fixed = _Case(when, tuple(required), tuple(optional))
        groups = self._groups(varying)
        if prod(map(len, groups)) > max([_MOST_LISTED, *map(len, groups)]):
            return self._unlisted(fixed, varying)
        cases = [fixed]
        for group in groups:
            self._terms.budget.tick(len(cases) * len(group))
            cases = [self._both(case, other) for case in cases for other in group]
            cases = [case for case in cases if case.condition is not ZERO]
        alternatives = [self._term(case) for case in cases]
        return self._terms.combine(Kind.OR, alternatives, boolean=self._boolean)

    def _members(
        self, parties: Iterable[Formula], environment: Environment
    ) -> Iterator[tuple[tree.Port, Environment, bool]]:
        """Each port with broadcasts spelled out, and whether it is optional."""
        for party in parties:
            if isinstance(party, tree.Quantifier):
                for inner in self._ranges.range_of(party, environment):
                    yield from self._members([party.body], inner)
            else:
                yield tree.port_of(party), environment, tree.is_optional(party)

    def _plain_port(self, node: tree.Port, environment: Environment) -> int:
        return self._system.port(node.type, self._system.index(node.owner, environment), node.name)

    def _party(self, node: tree.Port, environment: Environment, *, optional: bool) -> _Party:
        system = self._system
        family = system.family(node.type, system.index(node.owner, environment), node.name)
        if not node.values:
            return _Party(list(family), (ONE,) * len(family), optional, True)
        values = tuple([self.expressions.ratio(value, environment) for value in node.values])
        if (key := (node.type, node.name, values)) not in self._positions:
            self._positions[key] = self._places(values, system.parameters[node.type, node.name])
        positions, conditions = self._positions[key]
        return _Party([family[position] for position in positions], conditions, optional, False)

    def _places(
        self, values: tuple[Ratio, ...], types: tuple[Values, ...]
    ) -> tuple[list[int], tuple[Expr, ...]]:
        """The positions in a family that the values can have, and when they have each."""
        make, found = self._make, [(0, ONE)]
        for value, (numbers, _) in zip(values, types, strict=True):
            whole, is_whole = self.expressions.whole(value)
            reach = range(max(whole.low, numbers.start), min(whole.high + 1, numbers.stop))
            pairs = [
                (place * len(numbers) + n - numbers.start, make.all_of([so_far, is_whole, test]))
                for n in self._terms.budget.each(reach)
                for test in [make.equal(whole, n)]
                for place, so_far in self._terms.budget.each(found)
            ]
            found = sorted([pair for pair in pairs if pair[1] is not ZERO], key=lambda p: p[0])
        return [place for place, _ in found], tuple([condition for _, condition in found])

    def _groups(self, parties: list[_Party]) -> list[list[_Case]]:
        """The cases of each group of parties that get the same values, and so vary as one."""
        together: dict[object, list[_Party]] = {}
        for number, party in enumerate(parties):
            together.setdefault(number if party.chooses else party.conditions, []).append(party)
        groups = []
        for members in together.values():
            conditions = members[0].conditions
            cases = [
                _Case(
                    condition,
                    tuple([party.ports[n] for party in members if not party.optional]),
                    tuple([party.ports[n] for party in members if party.optional]),
                )
                for n, condition in enumerate(conditions)
            ]
            if all(party.optional for party in members):
                cases.append(_Case(self._make.negation(self._make.any_of(conditions))))
            groups.append(cases)
        return groups

    def _both(self, a: _Case, b: _Case) -> _Case:
        condition = self._make.all_of([b.condition, a.condition])
        return _Case(condition, a.required + b.required, a.optional + b.optional)

    def _unlisted(self, fixed: _Case, parties: list[_Party]) -> Term:
        """Any of the parties' ports, with a test of which go together. Its size is their sum."""
        terms, siblings = self._terms, self._system.siblings
        needed = [party for party in parties if not party.optional]
        tests = [self._takes(party) for party in needed]
        settled = {siblings(party.ports[0]) for party in needed if party.ports}
        settled |= set(map(siblings, fixed.required))
        offers: dict[int, list[Expr]] = {port: [ONE] for port in fixed.optional}
        for party in parties:
            for port, condition in zip(party.ports, party.conditions, strict=True):
                offers.setdefault(port, []).append(condition)
        for port, conditions in terms.budget.each(offers.items()):
            if siblings(port) not in settled:
                forbidden = terms.before(self._make.negation(self._make.any_of(conditions)))
                tests.append(terms.negation(terms.both(terms.port(port), forbidden)))
        choice = self._term(fixed._replace(optional=tuple(offers)))
        return self._guarded(choice, terms.both(*tests))

    def _takes(self, party: _Party) -> Term:
        terms = self._terms
        ways = [
            terms.port(port) if when is ONE else terms.both(terms.port(port), terms.before(when))
            for port, when in zip(party.ports, party.conditions, strict=True)
        ]
        return terms.either(*ways)

    def _term(self, case: _Case) -> Term:
        system, terms = self._system, self._terms
        letter = system.letter(case.required)
        if letter is None or case.condition is ZERO:
            return FALSE
        free: list[int] = []
        if case.optional:
            busy = set(map(system.siblings, letter))
            free = [
                port for port in sorted(set(case.optional)) if system.siblings(port) not in busy
            ]
        term = terms.choice(letter, tuple([(port, None) for port in free]))
        if term is not FALSE:
            self.met[term] = None
        if not self._boolean:
            zero, one = self._semiring.zero, self._semiring.one
            weight = multiply_all(self._semiring, [self._weight(port) for port in letter])
            if weight == zero:
                return FALSE
            weights = [(port, self._weight(port)) for port in free]
            options = [(port, None if own == one else own) for port, own in weights if own != zero]
            term = terms.choice(letter, tuple(options), None if weight == one else weight)
        return term if case.condition is ONE else self._guarded(term, terms.before(case.condition))

    def _guarded(self, term: Term, test: Term) -> Term:
        if test is ANY:
            return term
        test = test if self._boolean else self._terms.test(test)
        return self._terms.combine(Kind.AND, [term, test], boolean=self._boolean)

    def _weight(self, port: int) -> Any:
        if port not in self._weights:
            self._weights[port] = element(self._semiring, self._system.weight(port))
        return self._weights[port]

    def _broadcast(self, node: tree.Exact, environment: Environment) -> Term | None:
        """A few ports and one plain broadcast, made from slices and not party by party."""
        system, wide = self._system, [p for p in node.ports if not isinstance(p, tree.Port)]
        parts = pairing.broadcast_range(wide[0]) if pairing.is_plain_broadcast(node) else None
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
            [self._plain_port(p, environment) for p in node.ports if isinstance(p, tree.Port)]
        )
        self._terms.budget.tick(len(ports) // pairing.PARTIES_A_NODE)
        ports.sort()
        for own in few or ():
            siblings = system.siblings(own)
            if bisect_left(ports, siblings.start) != bisect_left(ports, siblings.stop):
                return None
            insort(ports, own)
        return self._terms.exact(tuple(ports)) if ports and few is not None else None
