"""Why a formula has no word: the bound, a part that has none, or a step that cannot run."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from copy import copy
from functools import cached_property
from itertools import islice

from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.logic.grounding import Environment, Grounder
from foeil_smt.logic.semirings import BOOLEAN
from foeil_smt.logic.states import States
from foeil_smt.logic.system import interaction_text
from foeil_smt.logic.terms import ANY, FALSE, Kind, Term
from foeil_smt.queries.explanations.obstacles import obstacles
from foeil_smt.queries.explanations.probe import Probe
from foeil_smt.queries.fields import Fields
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.reports.text import counted, obstacle_text
from foeil_smt.syntax import tree
from foeil_smt.syntax.printer import print_reference
from foeil_smt.syntax.tree import Formula
from foeil_smt.syntax.warnings import quoted

_SECONDS_AFTER_A_NO = 0.25
_ALTERNATIVES_TRIED = 20
_Part = tuple[Formula, Environment]


def located(formula: Formula) -> str:
    return f"{quoted(formula)} ({formula.span.place})"


def explain_no_word(question: Question, engine: str, result: Fields) -> None:
    """For a query whose answer is that there is no word. That is often expected, so be brief."""
    with question.budget.allowance(seconds=_SECONDS_AFTER_A_NO):
        if cause := why_no_word(Probe(question, engine), question.formulas[0]):
            explanation = result.explanation or {"kind": "no-word", "complete": True}
            result.explanation = explanation | {"cause": cause}


def why_no_word(probe: Probe, formula: Formula) -> str | None:
    question = probe.question
    blame = _Blame(probe)
    term, lengths = blame.grounder.ground(formula, {}), question.request.lengths
    if lengths != Lengths() and (word := probe.shortest(term, Lengths())):
        if len(word) > lengths.most:
            return f"its shortest word has {len(word)} steps"
        if longer := probe.shortest(term, Lengths(lengths.least)):
            among = f"of its words of {lengths.least} steps or more"
            return f"the shortest {among} has {len(longer)}" if len(longer) > lengths.most else None
        return f"each of its words has fewer than {lengths.least} steps"
    if question.request.weighted and probe.has_a_word(term, lengths):
        return None
    return blame.part_without_a_word(formula, {}) or blame.step_that_cannot_run(term)


class _Blame:
    def __init__(self, probe: Probe) -> None:
        self._probe = probe
        self._question = question = probe.question
        self.grounder = question.grounder
        if question.request.semiring is not BOOLEAN:
            self.grounder = Grounder(question.system, question.workspace.terms, BOOLEAN)

    @cached_property
    def _without_states(self) -> Probe:
        """Where every word runs: a part need not run from the initial states."""
        if not self._question.system.states:
            return self._probe
        system = copy(self._question.system)
        system.states = States((), {})
        return Probe(self._question.about(system), self._probe.engine)

    def part_without_a_word(self, node: Formula, environment: Environment) -> str | None:
        """The cause, if the node would have no word even if every step could run."""
        term = self.grounder.ground(node, environment)
        if term.stateful:
            needed = self._parts(node, environment) if _needs_every_part(node) else ()
            return self._first_cause(needed)
        if not self._is_empty(term):
            return None
        if isinstance(node, tree.Exact):
            return self._clash(node, environment)
        parts = self._parts(node, environment)
        if not _needs_every_part(node):
            parts = islice(parts, _ALTERNATIVES_TRIED)
        return self._first_cause(parts) or self._own_cause(node, environment)

    def _first_cause(self, parts: Iterable[_Part]) -> str | None:
        for node, environment in parts:
            if cause := self.part_without_a_word(node, environment):
                return cause
        return None

    def _is_empty(self, term: Term) -> bool:
        if term is FALSE or not term.operands:
            return term is FALSE
        return not self._without_states.has_a_word(term, Lengths())

    def _parts(self, node: Formula, environment: Environment) -> Iterator[_Part]:
        """Those whose lack of a word could be the node's."""
        match node:
            case tree.Call():
                yield self.grounder.expand(node, environment)
            case tree.Quantifier():
                for inner in self.grounder.range_of(node, environment):
                    yield node.body, dict(inner)
            case tree.Chain():
                optional = all(map(tree.is_optional, node.operands))
                for operand in node.operands:
                    if optional or not tree.is_optional(operand):
                        yield (operand.body if tree.is_optional(operand) else operand), environment
            case (
                tree.Power()
                | tree.Unary(operator="+" | "[]")
                | tree.Operator(name="prefix" | "eventually" | "always")
            ):
                yield tree.children(node)[0], environment

    def _own_cause(self, node: Formula, environment: Environment) -> str | None:
        counts = self._question.system.counts
        if isinstance(node, tree.Quantifier) and not any(self._parts(node, environment)):
            sizes = ", ".join(dict.fromkeys(f"{v.type} = {counts[v.type]}" for v in node.variables))
            return (
                f"the range of {located(node)} is empty for {sizes}{_at(node, environment)}, "
                f"and '{node.kind}' over an empty range is false"
            )
        if isinstance(node, tree.Comparison):
            return f"{located(node)} is false{_at(node, environment)}"
        if isinstance(node, tree.Chain | tree.Quantifier) and _operator(node) in ("&", "forall"):
            return (
                f"the conjuncts of {located(node)} have no word in common{_at(node, environment)}"
            )
        if isinstance(node, tree.Call | tree.Keyword):
            return None
        return f"nothing satisfies {located(node)}{_at(node, environment)}"

    def _clash(self, node: tree.Exact, environment: Environment) -> str:
        system, where = self._question.system, located(node) + _at(node, environment)
        first_of: dict[str, tree.Port] = {}
        for port, inner in self._required_ports(node, environment):
            owner = f"{port.type}[{system.index(port.owner, inner)}]"
            if (other := first_of.setdefault(owner, port)).name == port.name:
                continue
            cause = f"{where} names two ports of {owner}, {other.name} and {port.name}"
            x, y = (print_reference(p.owner) if p.owner else owner for p in (other, port))
            variables = [p.owner and tree.innermost(p.owner) for p in (other, port)]
            if x == y or not any(isinstance(each, tree.Variable) for each in variables):
                return f"{cause}, and an instance takes part with one at most"
            return f"{cause}, as {x} = {y}; narrow the range with 'where {x} != {y}'"
        return f"{where} has no party, as the range of its broadcast is empty"

    def _required_ports(
        self, node: Formula, environment: Environment
    ) -> Iterator[tuple[tree.Port, Environment]]:
        if isinstance(node, tree.Port):
            yield node, environment
        elif isinstance(node, tree.Exact):
            for party in node.ports:
                yield from self._required_ports(party, environment)
        elif isinstance(node, tree.Quantifier):
            for part in self._parts(node, environment):
                yield from self._required_ports(*part)

    def step_that_cannot_run(self, term: Term) -> str | None:
        system, make = self._question.system, self._question.workspace.terms
        if not system.states:
            return None

        known: dict[tuple[Term, bool], Term] = {}

        def untested(part: Term, passing: bool) -> Term:
            """Has every word that the part has in any states, or else only those."""
            if part.kind is Kind.STATE:
                return ANY if passing else FALSE
            if not part.stateful:
                return part
            if (part, passing) not in known:
                inner = passing != (part.kind is Kind.NOT)
                known[part, passing] = make.rebuilt(
                    part, [untested(t, inner) for t in part.operands]
                )
            return known[part, passing]

        word = self._without_states.shortest(untested(term, True), Lengths())
        if word is None:
            return None
        vectors = [system.states.initial, *system.states.run(word)]
        if len(vectors) > len(word):
            return "no word that runs passes its state tests"
        number, letter = len(vectors), word[len(vectors) - 1]
        reasons = "; ".join(map(obstacle_text, obstacles(system, vectors[-1], letter)[:3]))
        return (
            f"none of its words runs. In a shortest one, of {counted(len(word), 'step')}, "
            f"step {number}, {interaction_text(system.spell(letter))}, cannot run: {reasons}"
        )


def _operator(node: tree.Chain | tree.Quantifier) -> str:
    return node.operator if isinstance(node, tree.Chain) else node.kind


def _needs_every_part(node: Formula) -> bool:
    if isinstance(node, tree.Chain):
        return node.operator != "|" and not all(map(tree.is_optional, node.operands))
    return not isinstance(node, tree.Quantifier) or node.kind.startswith("forall")


def _at(node: Formula, environment: Environment) -> str:
    free = tree.FreeVariables().of(node)
    values = [f"{name} = {free[name]}[{environment[name]}]" for name in free]
    return " at " + ", ".join(values) if values else ""
