"""Moore's partition refinement (1956), and trimming, for automata with numbered states."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence


def equivalence_classes(
    classes: Sequence[Hashable], signature: Callable[[int, Sequence[Hashable]], Hashable]
) -> list[int]:
    """Split the states' classes until they are stable. They are numbered by their first states.

    `signature` says where a state's letters lead, in terms of the classes so far.
    """
    while True:
        numbers: dict[Hashable, int] = {}
        refined = [
            numbers.setdefault((own, signature(state, classes)), len(numbers))
            for state, own in enumerate(classes)
        ]
        if len(numbers) == len(set(classes)):
            return refined
        classes = refined


def coreachable(successors: Iterable[Iterable[int]], finals: Iterable[int]) -> set[int]:
    """The states from which a final one can be reached."""
    sources: dict[int, list[int]] = {}
    for source, targets in enumerate(successors):
        for target in set(targets):
            sources.setdefault(target, []).append(source)
    useful = set(stack := list(finals))
    while stack:
        fresh = set(sources.get(stack.pop(), ())) - useful
        useful |= fresh
        stack += fresh
    return useful
