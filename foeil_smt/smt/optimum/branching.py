"""Branch and cut on the state equation. Only a bound that is proved exactly closes a branch."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction
from heapq import heappop, heappush
from itertools import count
from math import floor, inf, lcm
from typing import Any

from foeil_smt.logic.engine_interface import Knowledge, Ranked, Workspace, sign_of
from foeil_smt.logic.semirings import BuiltIn
from foeil_smt.logic.system import Letter, Word
from foeil_smt.logic.terms import Term, restricted
from foeil_smt.smt.derivatives.brzozowski import Brzozowski
from foeil_smt.smt.optimum.cuts import TOLERANCE, Cut, detached, violated_cuts
from foeil_smt.smt.optimum.equation import Form, Row, StateEquation
from foeil_smt.smt.optimum.realisation import Realisation, Unsettled
from foeil_smt.smt.optimum.relaxation import Relaxation, Solution
from foeil_smt.smt.values.goals import left_to_value
from foeil_smt.smt.values.valuation import Valuation
from foeil_smt.support.numerals import simplest
from foeil_smt.support.portfolio import Declined

Branch = list[Row]
"""What is assumed of the counts, besides the equation."""

_MOST_SOLUTIONS_WITHOUT_A_WORD = 150
_MOST_UNSETTLED = 12
_DEEPEST_DIVE = 40
_MOST_DIVES_CUT_SHORT = 8
_LONGEST_WORD = 100_000


class BranchAndCut:
    def __init__(
        self,
        workspace: Workspace,
        known: Knowledge,
        equation: StateEquation,
        question: tuple[Term, BuiltIn, str],
    ) -> None:
        self._workspace, self._budget, self._known = workspace, workspace.budget, known
        self._equation, (self._term, self._semiring, self._goal) = equation, question
        weights = {column: each.weight for column, each in equation.interactions.items()}
        self._unit = sign_of(self._goal) * lcm(*{w.denominator for w in weights.values()})
        self.costs = [
            int(weights.get(column, 0) * self._unit) for column in range(equation.columns)
        ]
        self._program = Relaxation(self.costs, equation.rows, self._budget)
        self._derivatives = Brzozowski(workspace)
        self._indices: dict[frozenset[tuple[int, int]], int] = {}
        self._assumed: dict[int, tuple[int | None, int | None]] = {}
        self._landmark_cuts: set[Cut] = set()
        self._open: list[float] = []
        """The bounds of the branches that could be neither closed nor split."""
        self.best: Ranked | None = None
        self.least: float = inf
        """The cost of `best`."""
        self.cuts: dict[Cut, None] = {}
        self.closed: list[Branch] = []
        self.without_a_word = 0
        """How many solutions were set aside because no order of them is a word."""

    def run(self) -> Ranked | None:
        """Dives from the most promising branch, each time to a leaf."""
        order = count()
        heap: list[tuple[float, int, Branch]] = [(-inf, 0, [])]
        # The counts on a cycle have no upper end, so a dive might meet no leaf.
        deepest, cut_short = _DEEPEST_DIVE + self._equation.columns // 4, 0
        while heap:
            branch = heappop(heap)[2]
            for _ in range(deepest):
                cost, parts = self._split(branch)
                if not parts:
                    break
                for part in parts[1:]:
                    heappush(heap, (cost, -next(order), branch + part))
                branch = branch + parts[0]
            else:
                heappush(heap, (cost, next(order), branch))
                cut_short += 1
            if (
                self.without_a_word > _MOST_SOLUTIONS_WITHOUT_A_WORD
                or len(self._open) > _MOST_UNSETTLED
                or (cut_short > _MOST_DIVES_CUT_SHORT and not self.best)
            ):
                break
        if heap or min(self._open, default=inf) < self.least:
            raise Declined("the state equation has solutions that are no words")
        return self.best

    def _split(self, branch: Branch) -> tuple[float, list[Branch]]:
        """The branch's cost, and parts that have between them all its words. None if it is done."""
        solution = self._solved(branch)
        if solution is None:
            self._close(branch, inf if self._program.is_proved_empty() else -inf)
            return inf, []
        if not self._is_beaten(solution):
            if parts := self._fractional(solution.counts) or self._disconnected(solution.counts):
                return solution.cost, parts
            if parts := self._realise([round(n) for n in solution.counts]):
                return solution.cost, parts
        bound = self._program.proved_bound()
        self._close(branch, -inf if bound is None else bound)
        return solution.cost, []

    def _close(self, branch: Branch, bound: float) -> None:
        self.closed.append(branch)
        if bound < self.least:
            self._open.append(bound)

    def _is_beaten(self, solution: Solution) -> bool:
        return solution.cost > self.least - 1 + TOLERANCE * (100 + abs(solution.cost) * 1e-3)

    def _solved(self, branch: Branch) -> Solution | None:
        self._assume(branch)
        while solution := self._program.solve():
            if not branch and (bound := self._program.proved_bound()) is not None:
                self._known.offer_bound(simplest(Fraction(bound, self._unit)), self._goal)
            if self._is_beaten(solution):
                break
            cuts = violated_cuts(self._equation, solution.counts, self._budget)
            if not (fresh := [cut for cut in cuts if cut not in self._landmark_cuts]):
                break
            self._landmark_cuts.update(fresh)
            self.cuts |= dict.fromkeys(fresh)
            flows = self._equation.flows
            self._program.add([Row(flows[v].entering(set(own)), 1, None) for v, own in fresh])
        return solution

    def _assume(self, branch: Branch) -> None:
        ends: dict[int, tuple[int | None, int | None]] = {}
        for form, low, high in self._budget.each(branch):
            if (key := frozenset(form.items())) not in self._indices:
                self._indices[key] = self._program.add([Row(form, None, None)])
            old_low, old_high = ends.get(index := self._indices[key], (None, None))
            lows, highs = (
                [n for n in own if n is not None] for own in ((low, old_low), (high, old_high))
            )
            ends[index] = max(lows, default=None), min(highs, default=None)
        for index in self._assumed.keys() | ends.keys():
            if self._assumed.get(index) != ends.get(index):
                self._program.set_ends(index, *ends.get(index, (None, None)))
        self._assumed = ends

    def _fractional(self, counts: Sequence[float]) -> list[Branch]:
        """Splits on the moves between two values in both directions, or else on one column.

        With symmetric costs, to forbid one direction would only turn the solution round.
        """
        columns = {c for c, n in enumerate(counts) if TOLERANCE < n % 1 < 1 - TOLERANCE}
        if not columns:
            return []
        traffic: dict[tuple[int, int, int], float] = defaultdict(float)
        for variable, flow in self._equation.flows.items():
            for a, b, column in flow.arcs if len(self._equation.markings[variable]) > 2 else ():
                if column in columns and a != b:
                    traffic[variable, min(a, b), max(a, b)] += counts[column]
        pairs = [pair for pair, total in traffic.items() if _is_well_between(total)]
        form: Form = {min(columns, key=lambda column: (abs(counts[column] % 1 - 0.5), column)): 1}
        if pairs:
            variable, *ends = min(pairs, key=lambda pair: abs(traffic[pair] % 1 - 0.5))
            arcs = self._equation.flows[variable].arcs
            form = {column: 1 for a, b, column in arcs if [a, b] == ends or [b, a] == ends}
        below = floor(sum([counts[column] for column in form]))
        return [[Row(form, below + 1, None)], [Row(form, None, below)]]

    def _disconnected(self, counts: Sequence[float]) -> list[Branch]:
        pairs = list(self._equation.loops)
        if cut := detached(self._equation, counts, self._budget):
            self.cuts[cut] = None
            flow, values = self._equation.flows[cut[0]], set(cut[1])
            pairs.append((flow.entering(values), flow.leaving_from(values)))
        for gate, inside in pairs:
            entered, used = (sum([n * counts[c] for c, n in own.items()]) for own in (gate, inside))
            if entered < 0.5 < used:
                return [[Row(gate, 1, None)], [Row(gate, None, 0), Row(inside, None, 0)]]
        return []

    def _realise(self, counts: list[int]) -> list[Branch]:
        """Looks for a word with these counts. If there is none, the parts that have all others."""
        used = {column: counts[column] for column in self._equation.interactions if counts[column]}
        letters: Counter[Letter] = Counter()
        for column, times in used.items():
            letters[self._equation.interactions[column].letter] += times
        if letters.total() > _LONGEST_WORD:
            return []
        term = restricted(self._term, letters, self._workspace.terms)

        def value_of(word: Word) -> Any:
            left = left_to_value(self._derivatives, term, self._semiring, word)
            return Valuation(self._semiring, self._derivatives).value(left, word)

        try:
            realisation = Realisation(self._derivatives, term, letters)
            word = realisation.word(lambda own: value_of(own) != self._semiring.zero)
        except Unsettled:
            return []
        if word is None:
            self.without_a_word += 1
            as_many = [Row({column: 1}, times, None) for column, times in used.items()]
            fewer = [
                [*as_many[:n], Row(row.form, None, (row.low or 0) - 1)]
                for n, row in enumerate(as_many)
            ]
            longer = Row(dict.fromkeys(self._equation.interactions, 1), letters.total() + 1, None)
            return (
                []
                if self.without_a_word > _MOST_SOLUTIONS_WITHOUT_A_WORD
                else [*fewer, [*as_many, longer]]
            )
        value = simplest(value_of(word))
        if value * self._unit < self.least:
            self.best, self.least = Ranked(value, word), int(value * self._unit)
            self._known.offer_best(self.best, self._goal, "smt")
        return []


def _is_well_between(number: float) -> bool:
    return 0.01 < number % 1 < 0.99
