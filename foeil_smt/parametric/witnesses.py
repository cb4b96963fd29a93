"""For view abstraction: the instances that must be kept for a test to stay true among fewer."""

from __future__ import annotations

from collections.abc import Sequence

from foeil_smt.parametric.family import Family, Unproved, offset
from foeil_smt.parametric.rules import Rule
from foeil_smt.parametric.shapes import Claim, connective_on_a_step, is_existential, nodes
from foeil_smt.parametric.stepping import require_single_broadcasts
from foeil_smt.syntax import expression_tree as ex
from foeil_smt.syntax import tree
from foeil_smt.syntax.tree import Expression, Formula

_MOST_COUNTED = 4
_OPPOSITES = {">": "<=", ">=": "<", "<": ">=", "<=": ">"}


class Witnesses:
    """Each method raises Unproved if no bounded number of instances will do."""

    def __init__(self, family: Family, rules: Sequence[Rule]) -> None:
        self._family = family
        self._broadcasts = any(map(family.binds_an_open_type, nodes([r.step for r in rules])))

    def for_a_step(self, rule: Rule) -> int:
        require_single_broadcasts(rule, self._family)
        for node in nodes([rule.step]):
            if isinstance(node, tree.Quantifier):
                self._require_no_neighbours(node, node.variables)
        conditions = [*rule.conditions]
        conditions += [Claim(tree.Condition(rule.step.when))] if rule.step.when else []
        variables = [*rule.variables, *[v for own in conditions for v in self._of(own)]]
        # An interaction needs a party, and a broadcast may be its only source.
        lone = self._broadcasts and not any(isinstance(p, tree.Port) for p in rule.step.ports)
        return lone + self._width(variables, [rule.step, *[c.formula for c in rule.conditions]])

    def for_a_test(self, claim: Claim) -> int:
        return self._width(self._of(claim), [claim.formula])

    def require_none(self, test: Formula) -> None:
        """The test must come out the same among the pinned instances alone."""
        family = self._family
        for node in nodes([test]):
            if family.binds_an_open_type(node) or any(
                map(family.is_about_all, tree.expressions(node))
            ):
                raise Unproved.by(node, "is about all instances, where views keep only a few")
        self._of(Claim(test))

    def _width(self, variables: list[tree.Variable], formulas: list[Formula]) -> int:
        """How many instances they are, with the neighbours that the formulas name."""
        places = {variable.name: {0} for variable in variables}
        for reference in self._family.chains(formulas):
            if isinstance(root := tree.innermost(reference), tree.Variable) and root.name in places:
                places[root.name].add(offset(reference) or 0)
        return sum(len(places[v.name]) for v in variables if v.type in self._family.groups)

    def _of(self, claim: Claim, *, of_all: bool = False) -> list[tree.Variable]:
        """A variable for each witness. With `of_all`, the test stands under a `forall`."""
        node, family = claim.formula, self._family
        if isinstance(node, tree.Exact) and (
            self._broadcasts or any(map(family.binds_an_open_type, nodes([node])))
        ):
            raise Unproved.by(node, "is a test of a whole interaction, and there are broadcasts")
        if isinstance(node, tree.Condition):
            return self._of_condition(node.expression, claim.holds, of_all)
        if isinstance(node, tree.Quantifier):
            some = is_existential(claim)
            own, of_all = self._bound(node, node.variables, some, of_all), of_all or not some
            parts = [Claim(node.body, claim.holds), *[Claim(g, some) for g in [node.guard] if g]]
        else:
            own, parts = [], (connective_on_a_step(claim) or (True, []))[1]
        return own + [variable for part in parts for variable in self._of(part, of_all=of_all)]

    def _of_condition(self, node: Expression, holds: bool, of_all: bool) -> list[tree.Variable]:
        if not self._family.is_about_all(node):
            return []
        own: list[tree.Variable] = []
        match node:
            case ex.Operation(operator="&" | "|" | "->" | "!"):
                negated = {"->": len(node.operands) - 1, "!": 1}.get(node.operator, 0)
                parts = [(part, holds == (i >= negated)) for i, part in enumerate(node.operands)]
            case ex.Aggregate(kind="exists" | "forall"):
                some = holds == (node.kind == "exists")
                own = self._bound(
                    tree.Condition(node, span=node.span), node.variables, some, of_all
                )
                parts = [(node.body, holds), *[(guard, some) for guard in [node.guard] if guard]]
                of_all = of_all or not some
            case ex.Operation(
                operator=">" | ">=" | "<" | "<=",
                operands=(ex.Aggregate(kind="count") as count, ex.Literal(value=int(limit))),
            ) if limit < _MOST_COUNTED and not any(map(self._family.is_about_all, ex.parts(count))):
                relation = node.operator if holds else _OPPOSITES[node.operator]
                where = tree.Condition(count, span=count.span)
                each = self._bound(where, count.variables, relation in (">", ">="), of_all)
                return each * (limit + (relation == ">"))
            case _:
                raise Unproved.by(node, "needs the number of instances, which a view does not have")
        return own + [v for part, sign in parts for v in self._of_condition(part, sign, of_all)]

    def _bound(
        self, node: Formula, variables: Sequence[tree.Variable], some: bool, of_all: bool
    ) -> list[tree.Variable]:
        """The witnesses of one quantifier: its variables if it asks for `some`, and else none."""
        own = [variable for variable in variables if variable.type in self._family.groups]
        if not some:
            self._require_no_neighbours(node, own)
            return []
        if own and of_all:
            raise Unproved.by(node, "asks for an instance for each of some others")
        return own

    def _require_no_neighbours(self, node: Formula, variables: Sequence[tree.Variable]) -> None:
        for reference in self._family.chains([node]):
            if offset(reference) is not None and tree.innermost(reference) in variables:
                raise Unproved.by(node, "speaks of the neighbours of all instances")
