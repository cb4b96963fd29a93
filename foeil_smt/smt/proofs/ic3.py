"""IC3, also called PDR (Bradley, "SAT-based model checking without unrolling", 2011).

It learns clauses that hold for ever more steps, until they hold for all. Its generalisation follows
Hassan, Bradley and Somenzi (2013).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from heapq import heappop, heappush
from itertools import count

from foeil_smt.smt.circuit import Literal
from foeil_smt.smt.proofs.lifting import Lifter, valuation
from foeil_smt.smt.proofs.machine import Clause, Cube, Lemma, Machine
from foeil_smt.smt.proofs.symmetry import Symmetry
from foeil_smt.smt.sat import Sat

_QUESTIONS_A_SOLVER = 3000
_MOST_FAILED_IMAGES = 4
_MOST_CTGS_A_LITERAL = 2
_MOST_FAILED_DROPS = 8


class IC3:
    """Strengthens the given lemmas to an inductive invariant that excludes the bad states.

    `_frames[k]` has the cubes that no run of up to k steps reaches, and no later frame has.
    """

    def __init__(self, machine: Machine, lifter: Lifter, given: Sequence[Lemma]) -> None:
        self._machine = machine
        self._lifter = lifter
        self._symmetry = Symmetry(machine) if machine.tuning.symmetry else None
        self._given = [*machine.axioms(), *[machine.circuit.truth(lemma) for lemma in given]]
        self._bits = list(machine.initial)
        self._frames: list[dict[Cube, None]] = [{}, {}]
        self._level: dict[Cube, int] = {}
        self._mirrored: set[Cube] = set()
        self._activity: Counter[Literal] = Counter()
        self._new_solver()

    def _new_solver(self) -> None:
        machine = self._machine
        self._solver = solver = Sat(machine.budget, machine.circuit.variables)
        self._questions = 0
        self._moving, self._bad = solver.fresh(), solver.fresh()
        self._switches = [solver.fresh() for _ in self._frames]
        solver.add_all(machine.circuit.clauses)
        solver.add_all([(-self._moving, *clause) for clause in machine.requirements])
        solver.add_all([(literal,) for literal in self._given])
        for bit, holds in machine.initial.items():
            solver.add(-self._switches[0], bit if holds else -bit)
        for switch, frame in zip(self._switches, self._frames, strict=True):
            for cube in frame:
                self._exclude(switch, cube)
        for cube, _ in self._lifter.escapes:
            self._exclude(self._bad, cube)

    def _exclude(self, switch: Literal, cube: Cube) -> None:
        self._solver.add(-switch, *[-literal for literal in cube])

    def invariant(self) -> list[Clause] | None:
        """The clauses to add to the given lemmas, or None if a bad state can be reached."""
        if self._bad_cube(0) is not None:
            return None
        while True:
            top = len(self._frames) - 1
            while (cube := self._bad_cube(top)) is not None:
                if not self._block(cube, top):
                    return None
            self._frames.append({})
            self._switches.append(self._solver.fresh())
            for level in range(1, top + 1):
                for cube in list(self._frames[level]):
                    if cube in self._frames[level] and self._unreached(cube, level + 1, alone=True):
                        self._learn(cube, level + 1)
                if not self._frames[level]:
                    cubes = [cube for frame in self._frames[level:] for cube in frame]
                    return [Clause(tuple([-literal for literal in cube])) for cube in cubes]

    def _bad_cube(self, level: int) -> Cube | None:
        machine, lifter = self._machine, self._lifter
        while self._solver.solve([*self._switches[level:], self._bad, *machine.bad]):
            if not machine.must_be_stuck:
                return machine.bad
            stuck = lifter.stuck_part(valuation(self._bits, self._solver.holds))
            if stuck is not None:
                return tuple(sorted({*stuck, *machine.bad}))
            self._exclude(self._bad, lifter.escapes[-1][0])
        return None

    def _block(self, root: Cube, top: int) -> bool:
        """Discharge the proof obligation for `root`, and those that it leads to, if possible."""
        order = count()
        obligations = [(top, 0, root)]
        while obligations:
            level, _, cube = obligations[0]
            if self._has_initial_state(cube):
                return False
            if not self._solver.solve([*self._switches[level:], *cube]):
                heappop(obligations)
            elif (needed := self._unreached(cube, level)) is None:
                heappush(obligations, (level - 1, -next(order), self._predecessor(cube)))
            else:
                heappop(obligations)
                general = self._generalised(needed, level)
                level = self._learn_as_far_as_possible(general, level)
                if level < top:
                    heappush(obligations, (level + 1, -next(order), cube))
                elif self._symmetry:
                    self._learn_images(self._symmetry, general, level)
        return True

    def _has_initial_state(self, cube: Cube) -> bool:
        return all(map(self._machine.holds_at_first, cube))

    def _unreached(self, cube: Cube, level: int, *, alone: bool = False) -> Cube | None:
        """Relative induction: the part of `cube` that no step enters from the frame before `level`.

        None if one does. With `alone`, that frame is known to exclude the cube.
        """
        if self._questions > _QUESTIONS_A_SOLVER:
            self._new_solver()
        solver, after = self._solver, self._machine.after
        assumed = [*self._switches[level - 1 :], self._moving]
        if not alone:
            self._questions += 1
            assumed.append(outside := solver.fresh())
            self._exclude(outside, cube)
        entered = solver.solve([*assumed, *map(after, cube)])
        core = set() if entered else solver.core()
        if entered:
            solver.holds(self._moving)  # Fetches the model, which the next clause would discard.
        if not alone:
            solver.add(-outside)
        if entered:
            return None
        needed = [literal for literal in cube if after(literal) in core]
        if self._has_initial_state(tuple(needed)):
            needed.append(next(x for x in cube if not self._machine.holds_at_first(x)))
        return tuple(sorted(needed))

    def _predecessor(self, cube: Cube) -> Cube:
        state, inputs = (
            valuation(v, self._solver.holds) for v in (self._bits, self._machine.inputs)
        )
        return tuple(sorted(self._lifter.lifted(state, inputs, cube)))

    def _generalised(self, cube: Cube, level: int, *, deep: bool = True) -> Cube:
        """Drop literals, the formula's first, so that clauses tend to speak of the components."""
        own, predicates, failures = self._machine.meanings, self._machine.predicates, 0
        for literal in sorted(
            cube, key=lambda x: (abs(x) in predicates, abs(x) in own, self._activity[x])
        ):
            if literal in cube and failures < _MOST_FAILED_DROPS:
                smaller = self._without(literal, cube, level, deep and level > 1)
                cube, failures = smaller or cube, 0 if smaller else failures + 1
        return cube

    def _without(self, literal: Literal, cube: Cube, level: int, deep: bool) -> Cube | None:
        """Try to drop `literal`. Counterexamples to generalisation (CTGs) are blocked first."""
        smaller = tuple([other for other in cube if other != literal])
        if self._has_initial_state(smaller):
            return None
        for _ in range(_MOST_CTGS_A_LITERAL * deep):
            if needed := self._unreached(smaller, level):
                return needed
            ctg = self._predecessor(smaller)
            needed = None if self._has_initial_state(ctg) else self._unreached(ctg, level - 1)
            if not needed:
                return None
            self._learn_as_far_as_possible(
                self._generalised(needed, level - 1, deep=False), level - 1
            )
        return self._unreached(smaller, level)

    def _learn_as_far_as_possible(self, cube: Cube, level: int) -> int:
        while level < len(self._frames) - 1 and self._unreached(cube, level + 1):
            level += 1
        members = set(cube)
        for frame in self._frames[1 : level + 1]:
            self._machine.budget.tick(len(frame) // 8)
            for weaker in [
                other for other in frame if len(other) > len(cube) and members.issubset(other)
            ]:
                del frame[weaker], self._level[weaker]
        self._activity.update(cube)
        self._learn(cube, level)
        return level

    def _learn(self, cube: Cube, level: int) -> None:
        if (known := self._level.get(cube, 0)) < level:
            self._frames[known].pop(cube, None)
            self._frames[level][cube], self._level[cube] = None, level
            self._exclude(self._switches[level], cube)

    def _learn_images(self, symmetry: Symmetry, cube: Cube, level: int) -> None:
        for orbit in symmetry.orbits(cube) if cube not in self._mirrored else ():
            failures = 0
            for image in orbit:
                self._machine.budget.tick()
                if self._level.get(image, 0) >= level:
                    continue
                if not self._has_initial_state(image) and self._unreached(image, level):
                    self._machine.budget.took_effect("symmetry")
                    self._learn(image, level)
                    self._mirrored.add(image)
                elif (failures := failures + 1) > _MOST_FAILED_IMAGES:
                    break
