"""The labels of a symbolic automaton: sets of interactions, as decision diagrams over instances.

The diagrams are our own because the BDD libraries with exact counting abort the process when
memory is capped, and cannot be stopped by a timeout.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from math import prod
from typing import Any

from foeil_smt.logic.system import Letter, System
from foeil_smt.logic.terms import Options
from foeil_smt.support.budget import Budget

IDLE = -1
_MASK_BITS = 512


class Diagram:
    """A node of a decision diagram. Child 0 is for an idle instance, child i for its i-th port.

    Bit k of `sizes` says that some accepted choice, from this level on, has k ports.
    """

    __slots__ = ("children", "level", "sees", "sizes")

    def __init__(self, level: int, children: tuple[Diagram, ...], sizes: int, sees: int) -> None:
        self.level = level
        self.children = children
        self.sizes = sizes
        self.sees = sees


class Guard:
    """The letters of `diagram`, except that membership is reversed for those in `flipped`.

    Named interactions go in `flipped`: as diagrams, each would need a node for every instance.
    """

    __slots__ = ("diagram", "flipped", "sees")

    def __init__(self, diagram: Diagram, flipped: frozenset[Letter], sees: int) -> None:
        self.diagram = diagram
        self.flipped = flipped
        self.sees = sees


Label = Letter | Guard


class _ByWeight:
    """A dictionary of rows, for keys that a user's semiring may have made unhashable."""

    def __init__(self, new_row: Callable[[], list[Diagram]]) -> None:
        self.items: list[tuple[Any, list[Diagram]]] = []
        self._new_row = new_row
        self._buckets: dict[int, list[tuple[Any, list[Diagram]]]] = {}

    def get(self, weight: Any) -> list[Diagram]:
        code = 0
        with suppress(TypeError):
            code = hash(weight)
        bucket = self._buckets.setdefault(code, [])
        for other, row in bucket:
            if (other is None) == (weight is None) and other == weight:
                return row
        bucket.append((weight, self._new_row()))
        self.items.append(bucket[-1])
        return bucket[-1][1]


class Guards:
    def __init__(self, system: System, budget: Budget) -> None:
        self.states = system.states
        self._system = system
        self._budget = budget
        self._depth = sum(system.counts[name] for name, ps in system.port_names.items() if ps)
        self._no, self._yes = Diagram(self._depth, (), 0, 0), Diagram(self._depth, (), 1, 0)
        self._diagrams: dict[tuple[int, tuple[Diagram, ...]], Diagram] = {}
        self._guards: dict[tuple[Diagram, frozenset[Letter]], Guard] = {}
        self._meets: dict[tuple[Diagram, Diagram], Diagram] = {}
        self._complements = {self._no: self._yes, self._yes: self._no}
        self._counts = {self._no: 0, self._yes: 1}
        self._examples: dict[Guard, Letter | None] = {}
        self._bits: dict[int | Letter, int] = {}
        self.everything = self._guard(self._yes)
        self.nothing = self._guard(self._no)

    @cached_property
    def width(self) -> int:
        """How many bits a vector of states has."""
        return max([f.shift + f.ones.bit_length() for f in self.states.fields], default=0)

    @cached_property
    def instances(self) -> list[range]:
        return self._system.instances()

    @cached_property
    def _level_of(self) -> list[int]:
        return [level for level, ports in enumerate(self.instances) for _ in ports]

    def bit(self, subject: int | Letter) -> int:
        """The bit of a port or a named letter in a `sees` mask, shared once all are in use."""
        if subject not in self._bits:
            self._bits[subject] = 1 << len(self._bits) % _MASK_BITS
        return self._bits[subject]

    def mask(self, letter: Letter) -> int:
        """What sees none of these bits treats `letter` like the blank letter, `()`."""
        mask = self._bits.get(letter, 0)
        for port in letter:
            mask |= self._bits.get(port, 0)
        return mask

    def any_port(self, ports: Iterable[int]) -> Guard:
        """The letters that have one of these ports."""
        by_level: dict[int, set[int]] = {}
        for port in ports:
            by_level.setdefault(self._level_of[port], set()).add(port)
        return self.join_all([self.among(self.instances[n], own) for n, own in by_level.items()])

    def among(self, instance: range, ports: Collection[int]) -> Guard:
        """The letters in which an instance is idle, if `IDLE` is in `ports`, or takes one."""
        children = [self._yes if port in ports else self._no for port in (IDLE, *instance)]
        return self._guard(self._diagram(self._level_of[instance.start], tuple(children)))

    def choices(
        self, letter: Letter, options: Options, times: Callable[[Any, Any], Any]
    ) -> list[tuple[Guard, Any]]:
        """The letters of a CHOICE, by the weight of the options taken. None is the weight 1."""
        offers: list[dict[int, Any]] = [{IDLE: None} for _ in self.instances]
        for port in letter:
            offers[self._level_of[port]] = {port: None}
        for port, weight in options:
            offers[self._level_of[port]][port] = weight
        tails: list[tuple[Diagram, Any]] = [(self._yes, None)]
        for level in reversed(range(self._depth)):
            ports = (IDLE, *self.instances[level])
            rows = _ByWeight(lambda: [self._no] * len(ports))  # noqa: B023
            for port, own in offers[level].items():
                for tail, rest in self._budget.each(tails):
                    total = rest if own is None else own if rest is None else times(own, rest)
                    row, at = rows.get(total), 0 if port == IDLE else port - ports[1] + 1
                    row[at] = tail if row[at] is self._no else self._join(row[at], tail)
            tails = [(self._diagram(level, tuple(row)), weight) for weight, row in rows.items]
        return [(self._guard(diagram), weight) for diagram, weight in tails]

    def only(self, letters: Sequence[Letter]) -> Guard:
        return self._guard(self._no, frozenset(letters))

    def unflipped(self, guard: Guard) -> Guard:
        return self._guard(guard.diagram)

    def complement(self, guard: Guard) -> Guard:
        return self._guard(self._complement(guard.diagram), guard.flipped)

    def meet(self, a: Guard, b: Guard) -> Guard:
        diagram = self._meet(a.diagram, b.diagram)
        self._budget.tick(1 + len(a.flipped) + len(b.flipped))
        flipped = [
            letter
            for letter in a.flipped | b.flipped
            if (self.contains(a, letter) and self.contains(b, letter))
            != self._accepts(diagram, letter)
        ]
        return self._guard(diagram, frozenset(flipped))

    def meet_all(self, guards: Sequence[Guard]) -> Guard:
        if len(guards) < 2:
            return guards[0] if guards else self.everything
        half = len(guards) // 2
        return self.meet(self.meet_all(guards[:half]), self.meet_all(guards[half:]))

    def join_all(self, guards: Sequence[Guard]) -> Guard:
        if len(guards) == 1:
            return guards[0]
        return self.complement(self.meet_all([self.complement(guard) for guard in guards]))

    def without(self, guard: Guard, letters: Sequence[Letter]) -> Guard:
        return self.meet(guard, self.complement(self.only(letters))) if letters else guard

    def contains(self, label: Label, letter: Letter) -> bool:
        if isinstance(label, tuple):
            return label == letter
        return self._accepts(label.diagram, letter) != (letter in label.flipped)

    def example(self, label: Label) -> Letter:
        """A letter of a nonempty label, with as few ports as possible."""
        if isinstance(label, tuple):
            return label
        if label not in self._examples:
            self._examples[label] = next(self.letters(label), None)
        return self._examples[label] or ()

    def is_empty(self, guard: Guard) -> bool:
        if guard.flipped:
            return not self.example(guard)
        return self._sizes_from(0, guard.diagram) < 2

    def count(self, label: Label) -> int:
        if isinstance(label, tuple):
            return 1
        total = self.paths_from(0, label.diagram) - self._accepts(label.diagram, ())
        return total + sum(1 if self.contains(label, x) else -1 for x in label.flipped)

    def letters(self, label: Label) -> Iterator[Letter]:
        if isinstance(label, tuple):
            yield label
            return
        yield from sorted(x for x in label.flipped if self.contains(label, x))
        sizes = self._sizes_from(0, label.diagram)
        for size in range(1, sizes.bit_length()):
            for letter in self._letters_of_size(label.diagram, size):
                if letter not in label.flipped:
                    yield letter

    def cubes(self, guard: Guard) -> Iterator[list[tuple[bool, list[int]]]]:
        """The diagram as a sum of products. A factor is "one of these ports" or "none of them"."""
        stack: list[tuple[Diagram, list[tuple[bool, list[int]]]]] = [(guard.diagram, [])]
        while stack:
            node, cube = stack.pop()
            if node is self._yes:
                yield cube
            for child in dict.fromkeys(node.children):
                busy = child is not node.children[0]
                pairs = zip(self.instances[node.level], node.children[1:], strict=True)
                stack.append(
                    (child, [*cube, (busy, [p for p, c in pairs if (c is child) == busy])])
                )

    def minterms(self, whole: Guard, tests: Sequence[Guard]) -> Iterator[Guard]:
        """Cut `whole` by the tests, lazily: k tests make 2^k parts, and a search may need one."""
        stack = [(whole, 0)]
        while stack:
            guard, decided = stack.pop()
            if self.is_empty(guard):
                continue
            if decided == len(tests):
                yield guard
                continue
            for side in (tests[decided], self.complement(tests[decided])):
                stack.append((self.meet(guard, side), decided + 1))

    def _letters_of_size(self, root: Diagram, size: int) -> Iterator[Letter]:
        stack: list[tuple[int, Diagram, Letter]] = [(0, root, ())]
        while stack:
            self._budget.tick()
            level, node, chosen = stack.pop()
            if not self._sizes_from(level, node) >> (size - len(chosen)) & 1:
                continue
            if len(chosen) == size:
                yield chosen
                continue
            if not node.sizes & ((1 << size - len(chosen)) - 1):
                # No port is to spare for the instances that the diagram skips.
                level = node.level
            ports = self.instances[level]
            idle, *busy = self.children(node, level)
            stack.append((level + 1, idle, chosen))
            stack += [(level + 1, c, (*chosen, p)) for p, c in zip(ports, busy, strict=True)][::-1]

    def _guard(self, diagram: Diagram, flipped: frozenset[Letter] = frozenset()) -> Guard:
        if (diagram, flipped) not in self._guards:
            sees = diagram.sees
            for letter in flipped:
                sees |= self.bit(letter)
            self._guards[diagram, flipped] = Guard(diagram, flipped, sees)
        return self._guards[diagram, flipped]

    def _diagram(self, level: int, children: tuple[Diagram, ...]) -> Diagram:
        idle = children[0]
        if children.count(idle) == len(children):
            return idle
        if (level, children) not in self._diagrams:
            self._budget.tick(len(children))
            sizes, sees = self._sizes_from(level + 1, idle), idle.sees
            for port, child in zip(self.instances[level], children[1:], strict=True):
                sizes |= self._sizes_from(level + 1, child) << 1
                if child is not idle:
                    sees |= child.sees | self.bit(port)
            self._diagrams[level, children] = Diagram(level, children, sizes, sees)
        return self._diagrams[level, children]

    def children(self, node: Diagram, level: int) -> tuple[Diagram, ...]:
        return node.children if node.level == level else (node,) * (len(self.instances[level]) + 1)

    def _sizes_from(self, level: int, node: Diagram) -> int:
        """The sizes of the letters from `level` on, where each skipped instance may add a port."""
        sizes, skipped, stride = node.sizes, node.level - level, 1
        while skipped:
            stride = min(stride, skipped)
            sizes |= sizes << stride
            skipped -= stride
            stride *= 2
        return sizes

    def paths_from(self, level: int, node: Diagram) -> int:
        if node not in self._counts:
            self._budget.tick()
            self._counts[node] = sum([self.paths_from(node.level + 1, c) for c in node.children])
        if node is self._no:
            return 0
        return self._counts[node] * prod(len(p) + 1 for p in self.instances[level : node.level])

    def _accepts(self, node: Diagram, letter: Letter) -> bool:
        if node.children:
            used = {self._level_of[port]: port for port in letter}
            while node.children:
                port = used.get(node.level)
                choice = 0 if port is None else port - self.instances[node.level].start + 1
                node = node.children[choice]
        return node is self._yes

    def _complement(self, node: Diagram) -> Diagram:
        if node not in self._complements:
            other = self._diagram(node.level, tuple([self._complement(c) for c in node.children]))
            self._complements[node], self._complements[other] = other, node
        return self._complements[node]

    def _join(self, a: Diagram, b: Diagram) -> Diagram:
        return self._complement(self._meet(self._complement(a), self._complement(b)))

    def _meet(self, a: Diagram, b: Diagram) -> Diagram:
        if a is b or b is self._yes or a is self._no:
            return a
        if a is self._yes or b is self._no:
            return b
        if (a, b) not in self._meets:
            self._budget.tick()
            level = min(a.level, b.level)
            pairs = zip(self.children(a, level), self.children(b, level), strict=True)
            self._meets[a, b] = self._diagram(level, tuple([self._meet(x, y) for x, y in pairs]))
        return self._meets[a, b]
