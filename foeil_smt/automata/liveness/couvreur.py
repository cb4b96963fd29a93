"""Couvreur's on-the-fly search (1999) for a strongly connected set that has a fair violation.

For strong fairness, a finished component loses the states that enable what it never takes, and
is searched again (Lichtenstein and Pnueli, 1985).
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator

from foeil_smt.automata.liveness.product import Link, Node, Product

Links = Callable[[Node], list[Link]]

_FINISHED = -1


def fair_component(
    product: Product, starts: Iterable[Node], links_of: Links, *, ends: bool = True
) -> Collection[Node] | None:
    """Nodes in which a loop can have all the marks that it needs or, with `ends`, one last node."""
    position: dict[Node, int] = {}
    live: list[Node] = []
    roots: list[list[int]] = []  # Each has its position, its inner marks, and those of its way in.
    path: list[tuple[int, Iterator[Link]]] = [(-2, iter([((), 0, start) for start in starts]))]
    while path:
        own, links = path[-1]
        for _, marks, target in links:
            at = position.get(target)
            if at is None:
                onward = links_of(target)
                if ends and not onward and product.is_an_end(target):
                    return [target]
                at = position[target] = len(live)
                live.append(target)
                roots.append([at, 0, marks])
                # Loops are closed first, and then the steps with the most marks are tried.
                onward.sort(key=lambda link: (link[2] not in position, -link[1].bit_count()))
                path.append((at, iter(onward)))
                break
            if at != _FINISHED:
                while roots[-1][0] > at:
                    _, inner, way_in = roots.pop()
                    marks |= inner | way_in
                roots[-1][1] |= marks
                if not product.missing(roots[-1][1]):
                    return set(live[roots[-1][0] :])
        else:
            path.pop()
            if roots and roots[-1][0] == own:
                marks, members = roots.pop()[1], live[own:]
                del live[own:]
                position.update(dict.fromkeys(members, _FINISHED))
                may_be_fair = len(members) > 1 and not product.required & ~marks
                if may_be_fair and (
                    found := _without_the_unfair(product, members, marks, links_of)
                ):
                    return found
    return None


def _without_the_unfair(
    product: Product, members: list[Node], marks: int, links_of: Links
) -> Collection[Node] | None:
    never_taken = product.missing(marks) << product.fair.count
    kept = dict.fromkeys([node for node in members if not links_of(node)[0][1] & never_taken])

    def inner_links(node: Node) -> list[Link]:
        return [link for link in links_of(node) if link[2] in kept]

    return fair_component(product, kept, inner_links, ends=False)
