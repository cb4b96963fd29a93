"""Why an interaction cannot run."""

from __future__ import annotations

from typing import Any

from foeil_smt.logic.obstacles import obstacle
from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter, System


def obstacles(system: System, vector: Vector, letter: Letter) -> list[dict[str, Any]]:
    """Each party that cannot take its port, with its state.

    It has the states that the port `needs` or, if its data is at fault, the `reason` in words.
    """
    states, found = system.states, []
    for port in letter:
        if (cause := obstacle(system, vector, port)) is None:
            continue
        name, facts = system.name(port), states.of_port(port)
        layout, _, offset = states.owner(port)
        sources = [move.source for move in layout.declaration(offset).transitions]
        found.append(
            {
                "instance": name.owner,
                "port": name.port,
                "state": states.name(states.current(vector, facts)).state if facts else None,
                "needs": sources if cause.kind == "state" else [],
                **({} if cause.kind == "state" else {"cause": cause.kind, "reason": cause.text}),
            }
        )
    return found


def blockage(
    system: System, vector: Vector, letter: Letter, step: int, line: int
) -> dict[str, Any]:
    """The first step of a given word that cannot run."""
    found = obstacles(system, vector, letter)
    return {"step": step, "line": line, "interaction": system.spell(letter), "obstacles": found}
