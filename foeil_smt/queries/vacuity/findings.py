"""What the searches for a vacuous pass report, and how the reports of several counts are joined."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from foeil_smt.syntax.tree import Formula

Vacuity = dict[str, Any]
"""A `kind` and a `message`. One that is about a subformula has its `file`, `line` and `column`."""

NEVER_TAKEN = "never-taken"
"""The kind of a plain warning, which is joined like a vacuity but never shown as one."""

_FOLLOWS_FROM = {
    "short-words": ("no-word",),
    "premise": ("no-word",),
    NEVER_TAKEN: ("no-word", "dead-step"),
    # At a count where a `#(...)` has no instances, there is nothing to find dead.
    "dead-step": (NEVER_TAKEN,),
}
_FAULTS_OF_THE_MODEL = ("start", "dead-step", "hidden-deadlock", "range")


def vacuity(kind: str, message: str, about: Formula | None = None) -> Vacuity:
    return {"kind": kind, "message": message, **(about.span.place.to_json() if about else {})}


def identity(found: Vacuity) -> tuple[object, ...]:
    """What stays the same from count to count."""
    return tuple(found.get(name) for name in ("kind", "file", "line", "column"))


class Findings(NamedTuple):
    """Of one count. `vacuous` is None if the search was cut short."""

    vacuous: list[Vacuity] | None
    never_taken: Sequence[Vacuity] = ()

    def imply(self, sought: Vacuity) -> bool:
        kinds = (sought["kind"], *_FOLLOWS_FROM.get(sought["kind"], ()))
        return any(
            found["kind"] in kinds
            and ("line" not in found or identity(found)[1:] == identity(sought)[1:])
            for found in [*(self.vacuous or ()), *self.never_taken]
        )


def common_to_all(counts: Sequence[Findings]) -> tuple[list[Vacuity] | None, list[str]]:
    """The vacuities that hold at every count, as worded at the last, and the plain warnings.

    A fault of the model that shows at the last count but not at all is such a warning.
    """
    known = [count for count in counts if count.vacuous is not None]
    candidates = {identity(v): v for count in known for v in count.vacuous or ()}
    common = [v for v in candidates.values() if all(count.imply(v) for count in known)]
    warnings = [v["message"] for v in counts[-1].never_taken if all(c.imply(v) for c in counts)]
    warnings += [
        f"at some counts this pass says nothing ({v['kind']}): {v['message']}"
        for v in counts[-1].vacuous or ()
        if v["kind"] in _FAULTS_OF_THE_MODEL and v not in common
    ]
    complete = len(known) == len(counts) or (known and not common)
    return common if complete else None, warnings
