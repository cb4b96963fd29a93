"""Why an interaction cannot run."""

from __future__ import annotations

from typing import Any

from foeil_smt.logic.states import Vector
from foeil_smt.logic.system import Letter, System


def obstacles(system: System, vector: Vector, letter: Letter) -> list[dict[str, Any]]:
    """Each party that cannot take its port, with the state it is in and those that it needs."""
    states, found = system.states, []
    for port in letter:
        if (moves := states.moves(port)) and states.after(vector, (port,)) is None:
            now = states.name(states.current(vector, states.of_port(port)))
            found.append(
                {
                    "instance": now.owner,
                    "port": system.name(port).port,
                    "state": now.state,
                    "needs": [states.name(fact).state for fact in moves],
                }
            )
    return found


def blockage(
    system: System, vector: Vector, letter: Letter, step: int, line: int
) -> dict[str, Any]:
    """The first step of a given word that cannot run."""
    found = obstacles(system, vector, letter)
    return {"step": step, "line": line, "interaction": system.spell(letter), "obstacles": found}
