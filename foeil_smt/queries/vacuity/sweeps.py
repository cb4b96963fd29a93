"""What a question that was asked at several counts says nothing about."""

from __future__ import annotations

from collections.abc import Sequence

from foeil_smt.queries.vacuity.search import Vacuity

_IMPLIED_BY_NO_WORD = ("short-words", "premise")


def common_to_all(found: Sequence[list[Vacuity] | None]) -> list[Vacuity] | None:
    """Those that hold at every count, as worded at the last. None is a search cut short."""
    known = [each for each in found if each is not None]
    candidates = {identity(vacuity): vacuity for each in known for vacuity in each}
    common = [v for v in candidates.values() if all(_holds(v, each) for each in known)]
    return common if len(known) == len(found) or (known and not common) else None


def identity(vacuity: Vacuity) -> tuple[object, ...]:
    return tuple(vacuity.get(name) for name in ("kind", "file", "line", "column"))


def _holds(vacuity: Vacuity, at_one_count: list[Vacuity]) -> bool:
    return any(
        identity(other) == identity(vacuity)
        or (other["kind"] == "no-word" and vacuity["kind"] in _IMPLIED_BY_NO_WORD)
        for other in at_one_count
    )
