"""What each step of a word costs, and which ports make that up."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from foeil_smt.logic.semirings import BOOLEAN, element, multiply_all
from foeil_smt.logic.system import Word
from foeil_smt.queries.fields import Fields
from foeil_smt.queries.requests.preparation import Question


def explain_cost(question: Question, word: Word, result: Fields) -> None:
    from foeil_smt.automata.following import WeightedFollower

    semiring, system = question.request.semiring, question.system
    if semiring is BOOLEAN or result.value == semiring.zero:
        return
    steps: list[dict[str, Any]] = []
    explanation = result.explanation = {"kind": "cost", "complete": False, "steps": steps}
    follower = question.automata.follower(question.terms[0], semiring)
    costs = follower.step_weights(word) if isinstance(follower, WeightedFollower) else None
    total = semiring.one
    for number, (letter, cost) in enumerate(zip(word, costs or (), strict=False), 1):
        question.budget.tick()
        total = semiring.times(total, cost)
        weights = {}
        # The ports explain a step's cost only if they make it up, without constants or copies.
        with suppress(ValueError):
            for port in letter:
                if (weight := system.weight(port)) is not None:
                    weights[str(system.name(port))] = element(semiring, weight)
        by_ports = multiply_all(semiring, weights.values()) == cost
        steps.append(
            {
                "step": number,
                "cost": semiring.format(cost),
                "ports": {port: semiring.format(w) for port, w in weights.items() if by_ports},
                "total": semiring.format(total),
            }
        )
    result.costs = costs
    explanation |= {"complete": True, "whole_value": total == result.value}
