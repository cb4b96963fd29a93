"""A protocol whose words must have certain steps, and the cheapest way to meet those demands.

These reach the counting constraints of the SMT engine, and the explanation of a conflict.
"""

from __future__ import annotations

from random import Random
from typing import Any

from foeil_smt.differential.cases import Case
from foeil_smt.differential.families.protocols import Protocol
from foeil_smt.differential.triviality import substantial

_COSTS = ("1", "0", "2", "3", "5", "7", "1/2", "4/3")
_DEMANDS = (
    "forall y: W. {p}(y) ||| true",
    "exists y: W. {p}(y) ||| true",
    "exists y: W. {p}(y) ||| {q}(y) ||| true",
    "exists y: W. ({p}(y) * {q}(y)) ||| true",
    "true * W[1].{p}",
    "W[2].{p} ||| true",
    "W[1].{p} ||| W[2].{q} ||| true",
    "s ||| true",
    "t ||| t ||| true",
    "(exists||| y: W. {p}(y)) ||| true",
)


def case(random: Random) -> Case:
    protocol = Protocol(random, _COSTS)
    options: dict[str, Any] = {"max_length": protocol.pick((3, 4, 4, 5))}
    if protocol.chance(25):
        return Case(protocol.model, "sat", (_demanding(protocol, 3, rules=1),), options)
    options["semiring"] = protocol.pick(("min-plus", "max-plus"))
    usual, other = ("min", "max") if options["semiring"] == "min-plus" else ("max", "min")
    options["goal"] = other if protocol.chance(10) else usual
    options |= {"top": 3} if protocol.chance(15) else {}

    def draw() -> Case:
        formula = _demanding(protocol, protocol.pick((1, 2, 2)), rules=protocol.chance(15))
        return Case(protocol.model, "optimize", (formula,), options)

    return substantial(draw, protocol)


def _demanding(protocol: Protocol, demands: int, rules: int) -> str:
    system = protocol.system()
    if protocol.chance(40):
        system = f"(exists x: W. {' | '.join(protocol.steps)})+"
    conjuncts = [
        protocol.pick(_DEMANDS).format(p=protocol.pick("abc"), q=protocol.pick("abc"))
        for _ in range(demands)
    ]
    conjuncts += [protocol.rule() for _ in range(rules)]
    return " & ".join([system, *[f"[{conjunct}]" for conjunct in conjuncts]])
