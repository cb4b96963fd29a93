"""Why a lasso is a counterexample: the conjuncts that fail, and who is left out of its loop."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import Any

from foeil_smt.logic.liveness import Lasso
from foeil_smt.logic.ltl import Connective, subformulas
from foeil_smt.logic.system import System
from foeil_smt.logic.terms import Term
from foeil_smt.queries.endless.forms import liveness_of, part_of
from foeil_smt.queries.endless.replay import ReplayedRun
from foeil_smt.queries.fields import Fields
from foeil_smt.queries.parts import Part
from foeil_smt.queries.requests.preparation import Question

_MOST_SHOWN = 10


def explain_lasso(question: Question, run: ReplayedRun, lasso: Lasso, result: Fields) -> None:
    conjuncts: list[dict[str, Any]] = []
    starved: list[dict[str, Any]] = []
    explanation = result.explanation = {
        "kind": "lasso", "complete": False, "conjuncts": conjuncts, "starved": starved,
        "fair": None,
    }  # fmt: skip
    failing = part_of(question, 1).conjuncts(only=lambda part: not run.satisfies(part))
    for conjunct in islice(map(Part.opened, failing), _MOST_SHOWN if lasso.word else 0):
        conjuncts.append(conjunct.to_json())
    named = {instance for conjunct in conjuncts for instance in conjunct["instances"].values()}
    # A violation with no `release` is over after some steps, and no fairness excludes those.
    parts = subformulas(question.derived(liveness_of).violations)
    can_starve = any(part.connective is Connective.RELEASE for part in parts)
    for found in islice(_starved(question, run, lasso, named), _MOST_SHOWN * can_starve):
        starved.append(found)
    if starved:
        explanation["fair"] = _with_fairness_to(starved[0], question)
    explanation["complete"] = True


def _starved(
    question: Question, run: ReplayedRun, lasso: Lasso, named: set[str]
) -> Iterator[dict[str, Any]]:
    """Instances that could act and never do, those that the failing conjuncts name first.

    If there are none, the same for ports.
    """
    system, make = question.system, question.workspace.terms
    taken = {port for letter in lasso.loop for port in letter}

    def among(candidates: list[tuple[range, str | None]]) -> Iterator[dict[str, Any]]:
        candidates.sort(key=lambda each: system.name(each[0][0]).owner not in named)
        for ports, port in candidates if lasso.loop else ():
            if taken.isdisjoint(ports) and (
                kind := _unfair(run, make.either(*map(make.port, ports)))
            ):
                yield {"instance": system.name(ports[0]).owner, "port": port, "fairness": kind}

    is_any = False
    for found in among([(ports, None) for ports in system.instances()]):
        is_any = True
        yield found
    if not is_any:
        yield from among(_families(system))


def _families(system: System) -> list[tuple[range, str | None]]:
    return [
        (ports, name)
        for layout in system.layouts.values()
        for instance in range(1, layout.count + 1)
        for name in layout.families
        if (ports := layout.family(instance, name))
    ]


def _unfair(run: ReplayedRun, test: Term) -> str | None:
    """The weaker kind of fairness to such steps that excludes a loop which has none."""
    enabled = [run.is_enabled(position, test) for position in run.looping_states]
    return "weak" if all(enabled) else "strong" if any(enabled) else None


def _with_fairness_to(starved: dict[str, Any], question: Question) -> str:
    """The assumptions so far, and one more for all the instances of that type."""
    type_name, port, kind = (
        starved["instance"].partition("[")[0],
        starved["port"],
        starved["fairness"],
    )
    model = question.specification
    taken = {*model.order, *model.port_owners, *model.state_owners, *model.variable_owners}
    name = next(x for n in range(len(taken) + 1) if (x := "x" + "x" * n) not in taken)
    added = f"forall {name}: {type_name}. {kind}({port or 'acts'}({name}))"
    earlier = [
        text if text.isidentifier() else f"({text})" for text in question.request.formulas[2:]
    ]
    return " & ".join([*earlier, added])
