"""Lets the methods of one portfolio share a network, which the first to ask compiles."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from foeil_smt.automata.symbolic.compiling import Compiler
from foeil_smt.automata.symbolic.network import Network
from foeil_smt.logic.engine_interface import Workspace
from foeil_smt.logic.terms import Term
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import LimitError
from foeil_smt.support.portfolio import Declined

T = TypeVar("T")

_UNDER_WAY = object()
_WORK_OF_A_WAIT = 1000


def network_of_words(workspace: Workspace, term: Term) -> Network:
    def make() -> Network:
        return Compiler(workspace).words(term)

    return shared(workspace.shared, ("words", term), make, workspace.budget)


def network_of_runs(workspace: Workspace, term: Term, end: Term) -> Network:
    def make() -> Network:
        return Compiler(workspace).partial_runs(term, end)

    return shared(workspace.shared, ("runs", term, end), make, workspace.budget)


def shared(
    made: dict[tuple[Any, ...], Any], key: tuple[Any, ...], make: Callable[[], T], budget: Budget
) -> T:
    """The others wait for it, and all decline if it cannot be made."""
    while made.get(key) is _UNDER_WAY:
        budget.tick(_WORK_OF_A_WAIT)
    if key not in made:
        made[key] = _UNDER_WAY
        try:
            made[key] = make()
        except (Declined, LimitError):
            made[key] = None
        finally:
            if made[key] is _UNDER_WAY:
                del made[key]
    result: T | None = made[key]
    if result is None:
        raise Declined
    return result
