"""The searches of endless runs on a compiled graph, as a method of the portfolio."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

from foeil_smt.logic.engine_interface import Knowledge, Lengths, Workspace
from foeil_smt.logic.liveness import Aim, BestLoop, Lasso, Liveness, LostAims
from foeil_smt.logic.terms import Term, subterms
from foeil_smt.support.portfolio import Declined, Method

if TYPE_CHECKING:
    from foeil_smt.automata.liveness.graphs import RunGraph

T = TypeVar("T")

_WORK_AT_FULL_WEIGHT = 150_000
_LATER_WEIGHT = 0.25


def lasso(
    workspace: Workspace, _: Knowledge, term: Term, liveness: Liveness, lengths: Lengths
) -> Method[Lasso | None]:
    def ask(graph: RunGraph) -> Lasso | None:
        from foeil_smt.automata.liveness.lassos import find_lasso

        return short_enough(find_lasso(graph, liveness), lengths)

    return _method(workspace, term, liveness.tests, ask)


def lost_aims(
    workspace: Workspace, _: Knowledge, term: Term, aims: Sequence[Aim]
) -> Method[LostAims | None]:
    def ask(graph: RunGraph) -> LostAims | None:
        from foeil_smt.automata.liveness.aims import find_lost_aims

        return find_lost_aims(graph, aims)

    return _method(workspace, term, [aim.test for aim in aims], ask)


def best_loop(
    workspace: Workspace, _: Knowledge, term: Term, per: Term, goal: str
) -> Method[BestLoop | None]:
    def ask(graph: RunGraph) -> BestLoop | None:
        from foeil_smt.automata.liveness.ratios import find_best_loop

        return find_best_loop(graph, per, goal)

    return Method(_method(workspace, term, [per, *_priced_ports(workspace, term)], ask).run)


def short_enough(found: Lasso | None, lengths: Lengths) -> Lasso | None:
    """For a search that knows no bound. A lasso that is too long leaves the question open."""
    if found and len(found.word) > lengths.most:
        raise Declined
    return found


def _priced_ports(workspace: Workspace, term: Term) -> list[Term]:
    """Tests that tell apart the letters of one event whose costs differ."""
    from foeil_smt.automata.symbolic.steps import StepCompiler

    system = workspace.system
    ports: Sequence[int] = range(system.port_count)
    if StepCompiler(system, workspace.budget).names_its_steps(term):
        ports = sorted({port for leaf in subterms([term]) for port, _ in leaf.options})
    return [workspace.terms.port(port) for port in ports if system.weight(port)]


def _method(
    workspace: Workspace, term: Term, tests: Sequence[Term], ask: Callable[[RunGraph], T]
) -> Method[T]:
    budget, started = workspace.budget, workspace.budget.work

    def run() -> T:
        from foeil_smt.automata.liveness.graphs import CompiledGraph
        from foeil_smt.automata.symbolic.compiling import Compiler

        return ask(CompiledGraph(workspace, Compiler(workspace).runs(term, tests)))

    # What it has not found soon is seldom found before the decision diagrams have an answer.
    return Method(run, lambda: 1 if budget.work - started < _WORK_AT_FULL_WEIGHT else _LATER_WEIGHT)
