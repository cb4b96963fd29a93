"""Why a formula has no word: the bound, a part that has none, or a step that cannot run."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from copy import copy
from functools import cached_property
from itertools import islice

from foeil_smt.logic.engine_interface import Lengths
from foeil_smt.logic.grounding import Grounder
from foeil_smt.logic.semirings import BOOLEAN
from foeil_smt.logic.states import States
from foeil_smt.logic.system import interaction_text, word_text
from foeil_smt.logic.terms import ANY, FALSE, READING, Kind, Term
from foeil_smt.queries.explanations.obstacles import obstacles
from foeil_smt.queries.explanations.probe import Probe
from foeil_smt.queries.explanations.waiting import StuckRun
from foeil_smt.queries.fields import Fields
from foeil_smt.queries.parts import Part, located
from foeil_smt.queries.requests.preparation import Question
from foeil_smt.reports.deadlocks import wait_reason
from foeil_smt.reports.text import counted, obstacle_text
from foeil_smt.syntax import tree
from foeil_smt.syntax.printer import print_reference
from foeil_smt.syntax.tree import Formula

_SECONDS_AFTER_A_NO = 0.25
_ALTERNATIVES_TRIED = 20
_MONOTONE = ("^", "+", "[]", "prefix", "eventually", "always")


def explain_no_word(question: Question, engine: str, result: Fields) -> None:
    """Add the cause to an answer that there is no word. That is often expected, so it is brief."""
    with question.budget.allowance(seconds=_SECONDS_AFTER_A_NO):
        if cause := why_no_word(Probe(question, engine), question.formulas[0]):
            explanation = result.explanation or {"kind": "no-word", "complete": True}
            result.explanation = explanation | {"cause": cause}


def why_no_word(probe: Probe, formula: Formula) -> str | None:
    """The reason why a formula has no word among the lengths asked about, if one is found."""
    question = probe.question
    blame = _Blame(probe)
    grounder = question.grounder
    if question.request.semiring is not BOOLEAN:
        grounder = Grounder(question.system, question.workspace.terms, BOOLEAN)
    whole = Part.whole(formula, grounder)
    term, lengths = whole.term, question.request.lengths
    if lengths != Lengths() and (word := probe.shortest(term, Lengths())):
        if len(word) > lengths.most:
            return f"its shortest word has {len(word)} steps"
        if longer := probe.shortest(term, Lengths(lengths.least)):
            among = f"of its words of {lengths.least} steps or more"
            return f"the shortest {among} has {len(longer)}" if len(longer) > lengths.most else None
        return f"each of its words has fewer than {lengths.least} steps"
    if question.request.weighted and probe.has_a_word(term, lengths):
        return None
    return blame.part_without_a_word(whole) or blame.step_that_cannot_run(whole)


class _Blame:
    def __init__(self, probe: Probe) -> None:
        self._probe = probe
        self._question = probe.question

    @cached_property
    def _without_states(self) -> Probe:
        """A probe of the system in which every word runs, as a part need not run from the start."""
        if not self._question.system.states:
            return self._probe
        system = copy(self._question.system)
        system.states = States((), system.interpreter)
        return Probe(self._question.about(system), self._probe.engine)

    def part_without_a_word(self, part: Part) -> str | None:
        """The cause, if the part would have no word even if every step could run."""
        needs_every_operand = _needs_every_operand(part.formula)
        if part.term.stateful:
            return self._first_cause(_needed_operands(part)) if needs_every_operand else None
        if not self._is_empty(part.term):
            return None
        if isinstance(part.formula, tree.Exact):
            return self._clash(part)
        operands = islice(
            _needed_operands(part), None if needs_every_operand else _ALTERNATIVES_TRIED
        )
        return self._first_cause(operands) or self._own_cause(part)

    def _first_cause(self, parts: Iterable[Part]) -> str | None:
        for part in parts:
            if cause := self.part_without_a_word(part):
                return cause
        return None

    def _is_empty(self, term: Term) -> bool:
        if term is FALSE or not term.operands:
            return term is FALSE
        return not self._without_states.has_a_word(term, Lengths())

    def _own_cause(self, part: Part) -> str | None:
        node, counts, at = part.formula, self._question.system.counts, part.bindings_text("at")
        if isinstance(node, tree.Quantifier) and not any(part.operands()):
            types = dict.fromkeys(v.type for v in node.variables if not v.domain)
            sizes = " for " * bool(types) + ", ".join(f"{t} = {counts[t]}" for t in types)
            return (
                f"the range of {located(node)} is empty{sizes}{at}, "
                f"and '{node.kind}' over an empty range is false"
            )
        if isinstance(node, tree.Comparison | tree.Condition):
            return f"{located(node)} is false{at}"
        if part.operator in ("&", "forall"):
            return f"the conjuncts of {located(node)} have no word in common{at}"
        if isinstance(node, tree.Call | tree.Keyword):
            return None
        return f"nothing satisfies {located(node)}{at}"

    def _clash(self, connector: Part) -> str:
        """Why a `#(...)` stands for no interaction."""
        system = self._question.system
        where = located(connector.formula) + connector.bindings_text("at")
        first_of: dict[str, tree.Port] = {}
        for port, party in _required_ports(connector):
            owner = f"{port.type}[{system.index(port.owner, party.environment)}]"
            if (other := first_of.setdefault(owner, port)).name == port.name:
                continue
            cause = f"{where} names two ports of {owner}, {other.name} and {port.name}"
            x, y = (print_reference(p.owner) if p.owner else owner for p in (other, port))
            variables = [p.owner and tree.innermost(p.owner) for p in (other, port)]
            if x == y or not any(isinstance(each, tree.Variable) for each in variables):
                return f"{cause}, and an instance takes part with one at most"
            return f"{cause}, as {x} = {y}; narrow the range with 'where {x} != {y}'"
        if tree.uses_data(connector.formula) or any(port.values for port in first_of.values()):
            return f"{where} has a 'when' that cannot hold, or a value outside its type"
        return f"{where} has no party, as the range of its broadcast is empty"

    def _dead_end(self, whole: Part) -> str | None:
        """Where a shortest stuck run ends, as an example of what stops the formula's runs."""
        question = self._question
        if (word := question.automata.stuck_run(whole.term, None, Lengths())) is None:
            return None
        stuck = StuckRun(question, whole, word)
        stuck.find_waits()
        for wait in [wait for instance in stuck.instances for wait in instance["waits_for"]][:1]:
            run = word_text(question.system.spell_word(word))
            when = f"after {run}" if word else "at the start"
            return (
                f"none of its words runs. For example, {when} "
                f"it offers {interaction_text(wait['interaction'])}, but {wait_reason(wait)}"
            )
        return None

    def step_that_cannot_run(self, whole: Part) -> str | None:
        system, make = self._question.system, self._question.workspace.terms
        if not system.states:
            return None
        if whole.term.stateful and (cause := self._dead_end(whole)):
            return cause
        known: dict[tuple[Term, bool], Term] = {}

        def untested(part: Term, passing: bool) -> Term:
            """The part without its state tests: over-approximated if `passing`, and else under."""
            if part.kind in READING:
                return ANY if passing else FALSE
            if not part.stateful:
                return part
            if (part, passing) not in known:
                inner = passing != (part.kind is Kind.NOT)
                known[part, passing] = make.rebuilt(
                    part, [untested(t, inner) for t in part.operands]
                )
            return known[part, passing]

        word = self._without_states.shortest(untested(whole.term, True), Lengths())
        if word is None:
            return None
        vectors = [system.states.initial, *system.states.run(word)]
        if len(vectors) > len(word) or whole.term.looks_back:
            return "no word that runs passes its tests of states and variables"
        number, letter = len(vectors), word[len(vectors) - 1]
        reasons = "; ".join(map(obstacle_text, obstacles(system, vectors[-1], letter)[:3]))
        return (
            f"none of its words runs. In a shortest one, of {counted(len(word), 'step')}, "
            f"step {number}, {interaction_text(system.spell(letter))}, cannot run: {reasons}"
        )


def _needed_operands(part: Part) -> Iterator[Part]:
    """The operands that may be to blame if the part has no word."""
    node = part.formula
    if isinstance(node, tree.Chain) and not all(map(tree.is_optional, node.operands)):
        yield from (part.at(each) for each in node.operands if not tree.is_optional(each))
    elif isinstance(node, tree.Call | tree.Chain | tree.Quantifier) or part.operator in _MONOTONE:
        yield from part.operands()


def _required_ports(party: Part) -> Iterator[tuple[tree.Port, Part]]:
    if isinstance(party.formula, tree.Port):
        yield party.formula, party
    elif isinstance(party.formula, tree.Exact):
        for each in party.formula.ports:
            yield from _required_ports(party.at(each))
    elif isinstance(party.formula, tree.Quantifier):
        for inner in party.operands():
            yield from _required_ports(inner)


def _needs_every_operand(node: Formula) -> bool:
    if isinstance(node, tree.Chain):
        return node.operator != "|" and not all(map(tree.is_optional, node.operands))
    return not isinstance(node, tree.Quantifier) or node.kind.startswith("forall")
