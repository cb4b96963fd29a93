"""For the evaluator: whether a word is the beginning of a longer word of a formula.

The rest need not run: in it any instance may take any port, and the variables may have any values
before and after each step. Sequences, shuffles and choices are taken apart. For anything else the
short rests are tried, which settles the matter only if one fits, or if there are no longer words.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, product
from math import inf, prod

from foeil_smt.logic.binding import Binder, Bindings, Junction, Operand, Trail
from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

_MOST_RESTS_TRIED = 3_000
_ALIKE = 8
_Named = list[tuple[tree.Exact, Bindings]]


class Undecided(Exception):
    """No short rest fits, and a longer one might."""


class Continuations:
    def __init__(self, binder: Binder, holds: Callable[[Formula, Trail, Bindings], bool]) -> None:
        self._binder = binder
        self._holds = holds
        self._known: dict[tuple[int, Bindings, Trail], bool | None] = {}
        self._longest: dict[tuple[int, Bindings], float] = {}

    def goes_on(self, node: Formula, word: Trail, bindings: Bindings) -> bool:
        """Whether some nonempty rest makes `word`, which may be empty, a word of the formula."""
        self._binder.budget.tick()
        key = id(node), bindings, word
        if key not in self._known:
            self._known[key] = None
            with suppress(Undecided):
                fits = len(word) < self._most(node, bindings)
                self._known[key] = fits and self._goes_on(node, word, bindings)
        if (known := self._known[key]) is None:
            raise Undecided
        return known

    def _goes_on(self, node: Formula, word: Trail, bindings: Bindings) -> bool:
        match node:
            case tree.Call():
                body, arguments = self._binder.expand(node, bindings)
                return self.goes_on(body, word, arguments)
            case tree.Unary(operator="[]") | tree.Operator(name="prefix"):
                return self.goes_on(tree.children(node)[0], word, bindings)
            case tree.Unary(operator="+"):
                ends = [n for n in range(1, len(word) + 1) if self._holds(node, word[:n], bindings)]
                return self._any_goes_on([(node.body, word[n:], bindings) for n in [0, *ends]])
            case tree.Power():
                # A further copy is like the one before it, so more than this many add nothing.
                copies = min(node.most or node.exponent, len(word) + 1)
                optional = [copy >= node.exponent for copy in range(copies)]
                return self._in_parts(
                    Junction("*", [(node.body, bindings)] * copies, optional), word
                )
            case tree.Chain() | tree.Quantifier():
                junction = self._binder.junction(node, bindings)
                if junction.symbol == "|":
                    return self._any_goes_on([(f, word, inner) for f, inner in junction.operands])
                if junction.symbol != "&":
                    return self._in_parts(junction, word)
        return self._try_rests(node, word, bindings)

    def _any_goes_on(self, attempts: Iterable[tuple[Formula, Trail, Bindings]]) -> bool:
        undecided = False
        for attempt in attempts:
            try:
                if self.goes_on(*attempt):
                    return True
            except Undecided:
                undecided = True
        if undecided:
            raise Undecided
        return False

    def _in_parts(self, junction: Junction, word: Trail) -> bool:
        """Each operand that stays gets a part, which is a word of it or the beginning of one."""
        symbol = junction.symbol
        # What is left of the word, and whether some operand has gone on past its end.
        left_over = {(word, False): None}
        for (formula, bindings), optional in zip(junction.operands, junction.optional, strict=True):
            after = dict(left_over) if optional else {}
            for remaining, went_on in left_over:
                ends: list[tuple[Trail, Trail]] = [(remaining, ()), ((), remaining)]
                for part, rest in chain(ends, self._binder.cuts(symbol, remaining)):
                    if part and self._holds(formula, part, bindings):
                        after[rest, went_on] = None
                    if (symbol == "|||" or not rest) and self.goes_on(formula, part, bindings):
                        after[rest, True] = None
            left_over = after
        return ((), True) in left_over

    def _try_rests(self, node: Formula, word: Trail, bindings: Bindings) -> bool:
        steps = []
        for step in self._free_steps(node, bindings):
            if self._holds(node, (*word, step), bindings):
                return True
            steps.append(step)
            if len(steps) > _MOST_RESTS_TRIED:
                raise Undecided
        length, tried = 1, len(steps)
        while steps and len(word) + (length := length + 1) <= self._most(node, bindings):
            for rest in product(steps, repeat=length):
                if self._holds(node, word + rest, bindings):
                    return True
                if (tried := tried + length) > _MOST_RESTS_TRIED:
                    raise Undecided
        return False

    def _free_steps(
        self, node: Formula, bindings: Bindings
    ) -> Iterator[tuple[Vector, Letter, Vector]]:
        """The values of a variable that the formula does not read make no difference."""
        binder, states = self._binder, self._binder.system.states
        read_before: list[int] = []
        read_after: list[int] = []
        for leaf, inner in self._leaves((node, bindings)):
            if isinstance(leaf, tree.State):
                read_after.append(states.variable_of(binder.fact(leaf, inner)))
            families = binder.parties(leaf, inner).families if isinstance(leaf, tree.Exact) else ()
            for part, own in [(leaf, inner), *[family[:2] for family in families]]:
                found = read_after if isinstance(part, tree.Condition) else read_before
                for expression in tree.expressions(part):
                    found += binder.variables_read(expression, own)
        for before in self._vectors(read_before):
            for letter in self.letters(node, bindings, before):
                for after in self._vectors(read_after):
                    yield before, letter, after

    def _vectors(self, variables: list[int]) -> Iterator[Vector]:
        """Each choice of values for these. Of many, those come first in which all are alike."""
        states, distinct = self._binder.system.states, list(dict.fromkeys(variables))
        ranges = [states.variables[variable].values for variable in distinct]
        is_large = len(ranges) > 1 and prod(map(len, ranges)) > _MOST_RESTS_TRIED
        alike = [[r[min(n, len(r) - 1)] for r in ranges] for n in range(_ALIKE if is_large else 0)]
        for values in chain(alike, product(*ranges)):
            self._binder.budget.tick(1 + len(values) // 8)
            vector = states.initial
            for variable, value in zip(distinct, values, strict=True):
                vector = states.with_value(vector, variable, value)
            yield vector

    def letters(self, node: Formula, bindings: Bindings, before: Vector) -> Iterator[Letter]:
        """Interactions, among which are all that a word of the formula can have after a vector."""
        binder, seen = self._binder, set[Letter]()
        named = self._interactions((node, bindings), {})
        every = [[(), *[(port,) for port in ports]] for ports in binder.system.instances()]
        for choices in [every] if named is None else (self._choices(*f, before) for f in named):
            for chosen in product(*choices):
                binder.budget.tick(1 + len(chosen) // 8)
                letter = binder.system.letter(chain(*chosen))
                if letter and letter not in seen:
                    seen.add(letter)
                    yield letter

    def _choices(self, node: tree.Exact, bindings: Bindings, before: Vector) -> list[list[Letter]]:
        """For each party, what it may add to an interaction."""
        required, optional, families = self._binder.parties(node, bindings)
        choices: list[list[Letter]] = [[tuple(required)]]
        choices += [[(), (port,)] for port in sorted(optional)]
        for party, inner, is_optional in families:
            ports: list[Letter] = [(port,) for port in self._binder.ports(party, inner, before)]
            choices.append([(), *ports] if is_optional else ports)
        return choices

    def _interactions(
        self, operand: Operand, known: dict[tuple[int, Bindings], _Named | None]
    ) -> _Named | None:
        """The `#(...)` of which each step of each word is one, if there are such."""
        node, bindings = operand
        if isinstance(node, tree.Exact):
            return [(node, bindings)]
        if (id(node), bindings) not in known:
            parts = [self._interactions(part, known) for part in self._parts(operand)]
            named = [part for part in parts if part is not None]
            found = None
            if self._is_conjunction(operand):
                found = min(named, key=len, default=None)
            elif self._is_monotone(node) and len(named) == len(parts):
                found = list({(id(f), b): (f, b) for part in named for f, b in part}.values())
            known[id(node), bindings] = found
        return known[id(node), bindings]

    def _most(self, node: Formula, bindings: Bindings) -> float:
        """No word of the formula is longer."""
        key = id(node), bindings
        if key not in self._longest:
            parts = [self._most(*part) for part in self._parts((node, bindings))]
            most: float = inf
            match node:
                case tree.Port() | tree.State() | tree.Exact() | tree.Unary(operator="!"):
                    most = 1
                case tree.Acts() | tree.Condition(reads_state=True):
                    most = 1
                case tree.Implication(of_interactions=True) | tree.Keyword(word="any"):
                    most = 1
                case tree.Keyword(word="false"):
                    most = 0
                case tree.Comparison() | tree.Condition() if not self._binder.passes(
                    node, bindings
                ):
                    most = 0
                case tree.Power():
                    most = parts[0] * (node.most or node.exponent)
                case tree.Chain() | tree.Quantifier():
                    symbol = self._binder.junction(node, bindings).symbol
                    widths = {"&": min(parts, default=inf), "|": max(parts, default=0)}
                    most = widths.get(symbol, sum(parts))
                case tree.Call() | tree.Unary(operator="[]") | tree.Operator(name="prefix"):
                    most = parts[0]
            self._longest[key] = most
        return self._longest[key]

    def _parts(self, operand: Operand) -> list[Operand]:
        node, bindings = operand
        self._binder.budget.tick()
        if isinstance(node, tree.Chain | tree.Quantifier):
            return self._binder.junction(node, bindings).operands
        if isinstance(node, tree.Call):
            return [self._binder.expand(node, bindings)]
        return [] if isinstance(node, tree.Exact) else [(f, bindings) for f in tree.children(node)]

    def _leaves(self, root: Operand) -> Iterator[Operand]:
        stack, seen = [root], set()
        while stack:
            node, bindings = operand = stack.pop()
            if (id(node), bindings) not in seen:
                seen.add((id(node), bindings))
                stack += (parts := self._parts(operand))
                if not parts:
                    yield operand

    def _is_conjunction(self, operand: Operand) -> bool:
        node, bindings = operand
        joined = isinstance(node, tree.Chain | tree.Quantifier) and node
        return bool(joined and self._binder.junction(joined, bindings).symbol == "&")

    @staticmethod
    def _is_monotone(node: Formula) -> bool:
        """Whether each step of its words is a step of a word of an operand."""
        match node:
            case tree.Unary(operator="+" | "[]") | tree.Operator(name="prefix"):
                return True
        return isinstance(node, tree.Call | tree.Chain | tree.Quantifier | tree.Power)
