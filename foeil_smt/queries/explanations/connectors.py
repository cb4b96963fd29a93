"""The `#(...)` that a formula's words can take, each with the tests that `&` joins to it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from foeil_smt.logic.system import Letter
from foeil_smt.logic.terms import Kind, Term, flattened, subterms
from foeil_smt.queries.parts import PLAIN_LOGIC, Part, operands_of, operator_of
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Formula

Site = tuple[str, int]
"""Where a `#(...)` is written. The copies of a definition with formula parameters share it."""

_SAME_STEP = (None, *PLAIN_LOGIC)


class Alternative(NamedTuple):
    """One choice of values for a connector's ports: its term, and its ports."""

    term: Term
    letter: Letter
    optional: Letter


class Use(NamedTuple):
    """A `#(...)` at some instances, and what the same step must satisfy besides."""

    connector: Part
    tests: tuple[Part, ...]

    @property
    def site(self) -> Site:
        return _site(self.connector.formula)

    def alternatives(self) -> Iterator[Alternative]:
        whole = self.connector.term
        for term in flattened(whole) if whole.kind is Kind.OR else [whole]:
            for leaf in subterms([term]):
                if leaf.kind in (Kind.EXACT, Kind.CHOICE):
                    yield Alternative(term, leaf.letter, tuple(dict(leaf.options)))


class Connectors:
    """One that is only forbidden or awaited, as under `never` or left of `->`, is left out."""

    def __init__(self, whole: Part) -> None:
        self._whole = whole
        self._written: dict[int, dict[Site, Formula]] = {}
        self._about_one_step: dict[int, bool] = {}

    def written(self, formula: Formula | None = None) -> dict[Site, Formula]:
        """Each as written, even if it has no instances."""
        formula = formula or self._whole.formula
        if id(formula) not in self._written:
            found: dict[Site, Formula] = {}
            if isinstance(formula, tree.Exact):
                found[_site(formula)] = formula
            for operand in _positive_operands(formula):
                found |= self.written(operand)
            self._written[id(formula)] = found
        return self._written[id(formula)]

    def uses(self, is_settled: Callable[[Site], bool] = lambda _: False) -> Iterator[Use]:
        """A quantifier is left early once all the connectors in its body are settled."""
        seen = set()
        stack = [iter([Use(self._whole, ())])]
        while stack:
            if (use := next(stack[-1], None)) is None:
                stack.pop()
                continue
            part, tests = use
            key = part.key, *[test.key for test in tests]
            if key in seen or not self.written(part.formula):
                continue
            seen.add(key)
            if isinstance(part.formula, tree.Exact):
                yield use
            else:
                stack.append(self._inside(part, tests, is_settled))

    def _inside(
        self, part: Part, tests: tuple[Part, ...], is_settled: Callable[[Site], bool]
    ) -> Iterator[Use]:
        if part.operator not in _SAME_STEP:
            tests = ()
        if part.operator == "&":
            operands = list(part.operands())
            joined = [each for each in operands if self._is_about_one_step(each.formula)]
            for operand in operands:
                yield Use(operand, (*tests, *[each for each in joined if each is not operand]))
        elif isinstance(part.formula, tree.Call | tree.Quantifier):
            for operand in part.operands():
                yield Use(operand, tests)
                if all(map(is_settled, self.written(part.formula))):
                    return
        else:
            yield from (Use(part.at(each), tests) for each in _positive_operands(part.formula))

    def _is_about_one_step(self, formula: Formula) -> bool:
        if id(formula) not in self._about_one_step:
            self._about_one_step[id(formula)] = operator_of(formula) in _SAME_STEP and all(
                [self._is_about_one_step(operand) for operand in operands_of(formula)]
            )
        return self._about_one_step[id(formula)]


def _site(connector: Formula) -> Site:
    return connector.span.source.name, connector.span.start


def _positive_operands(formula: Formula) -> tuple[Formula, ...]:
    operator = operator_of(formula)
    if isinstance(formula, tree.Exact) or operator in ("!", "not", "never"):
        return ()
    return operands_of(formula)[-1:] if operator in ("->", "project") else operands_of(formula)
