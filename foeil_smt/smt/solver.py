"""The Z3 driver. Constraints go in as text, which loads many times faster than Python objects."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from math import inf
from typing import Any

import z3

from foeil_smt.smt.circuit import AtMost, Circuit, Literal
from foeil_smt.smt.watching import watched
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import OutOfBudget
from foeil_smt.support.numerals import parse_number

_BATCH = 10_000


class TooSlow(Exception):
    """A solver has used the time that it was allowed."""


class Z3:
    """One solver in a context of its own: contexts must not be shared between threads."""

    def __init__(self, logic: str, budget: Budget) -> None:
        self._budget = budget
        with _failures():
            self._context = z3.Context()
            self._solver = z3.SolverFor(logic, ctx=self._context)
            self._solver.set("ctrl_c", False)
        self._model: Any = None
        self._deadline = inf
        self._constants: dict[str, Any] = {}

    def keep_every_predicate(self) -> None:
        """Keep Spacer from inlining or slicing a predicate, which brings quantifiers back."""
        for name in ("inline_linear", "inline_eager", "slice"):
            self._solver.set(f"fp.xform.{name}", False)

    def definition(self, predicate: str, parameters: Sequence[str]) -> Any:
        """What the model makes of a predicate of integers, without a quantifier or a `let`.

        It is a symbol or number as text, or a tuple of an operator and its operands.
        """
        context = self._context
        with _failures():
            arguments = [z3.Int(name, context) for name in parameters]
            model = self._current_model()
            known = [model[name].else_value() for name in model.decls() if name.name() == predicate]
            body = z3.substitute_vars(known[0], *arguments) if known else z3.BoolVal(True, context)
            if "(exists " in body.sexpr() or "(forall " in body.sexpr():
                body = z3.Tactic("qe", context)(body).as_expr()

        def s_expression(node: Any) -> Any:
            if z3.is_int_value(node):
                return ("-", str(-node.as_long())) if node.as_long() < 0 else node.as_string()
            name = {"if": "ite"}.get(node.decl().name(), node.decl().name())
            return (name, *[s_expression(c) for c in node.children()]) if node.num_args() else name

        return s_expression(body)

    def add(self, text: str) -> None:
        self._budget.check()
        with _failures():
            self._solver.from_string(text)

    def check(self, true: Sequence[str] = (), false: Sequence[str] = ()) -> bool:
        """Whether the constraints have a model in which these constants are true and false."""
        self._model = None
        assumptions = [self._boolean(name) for name in true]
        assumptions += [z3.Not(self._boolean(name)) for name in false]
        solve = partial(self._solver.check, *assumptions)
        with _failures():
            outcome = watched(solve, self._context.interrupt, self._poll)
        if outcome == z3.unknown:
            raise OutOfBudget(f"Z3 gave up: {self._solver.reason_unknown()}")
        return bool(outcome == z3.sat)

    def allow(self, seconds: float) -> None:
        """From now on, raise `TooSlow` after this much solving. Load on the machine is no part."""
        self._deadline = _seconds_of_solving() + seconds

    def _poll(self) -> None:
        self._budget.check()
        if _seconds_of_solving() > self._deadline:
            raise TooSlow

    def _boolean(self, name: str) -> Any:
        return z3.Bool(name, self._context)

    def _current_model(self) -> Any:
        if self._model is None:
            with _failures():
                self._model = self._solver.model()
        return self._model

    def is_true(self, name: str) -> bool:
        self._budget.tick()
        if name not in self._constants:
            self._constants[name] = self._boolean(name).decl()
        context = self._context.ref()
        value = z3.Z3_model_get_const_interp(
            context, self._current_model().model, self._constants[name].ast
        )
        return bool(value) and bool(z3.Z3_get_bool_value(context, value) == z3.Z3_L_TRUE)

    def integer(self, name: str) -> int:
        self._budget.tick()
        value = self._current_model().eval(z3.Int(name, self._context), True)
        return int(parse_number(value.as_string()))


def _seconds_of_solving() -> float:
    return time.process_time() - time.thread_time()


@contextmanager
def _failures() -> Iterator[None]:
    try:
        yield
    except z3.Z3Exception as error:
        raise OutOfBudget(f"Z3 gave up: {error}") from None


class CircuitSolver:
    """Solves a circuit that may grow between calls."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._z3 = Z3("QF_FD", circuit.budget)
        self._texts = {0: ""}
        self._declared = 0

    def solve(self, assumptions: Sequence[Literal] = ()) -> Callable[[Literal], bool] | None:
        """The truth of each literal, good until the next call; None if unsatisfiable."""
        with self._circuit.budget.stage("solving"):
            self._send()
            true = [f"v{literal}" for literal in assumptions if literal > 0]
            if not self._z3.check(true, [f"v{-literal}" for literal in assumptions if literal < 0]):
                return None
        return lambda literal: self._z3.is_true(f"v{abs(literal)}") == (literal > 0)

    def _send(self) -> None:
        circuit, texts = self._circuit, self._texts
        for start in range(self._declared + 1, circuit.variables + 1, _BATCH):
            batch = range(start, min(start + _BATCH, circuit.variables + 1))
            for v in batch:
                texts[v], texts[-v] = f"v{v}", f"(not v{v})"
            self._z3.add("".join([f"(declare-const v{v} Bool)" for v in batch]))
        self._declared = circuit.variables
        clauses, circuit.clauses = circuit.clauses, []
        sums, circuit.sums = circuit.sums, []
        circuit.budget.counts["constraints"] += len(clauses) + len(sums)
        text_of = texts.__getitem__
        for start in range(0, len(clauses), _BATCH):
            lines = [" ".join(map(text_of, clause)) for clause in clauses[start : start + _BATCH]]
            self._z3.add("(assert (or " + "))(assert (or ".join(lines) + "))")
        for constraint in sums:
            self._z3.add(f"(assert (=> {texts[constraint.condition]} {self._sum(constraint)}))")

    def _sum(self, constraint: AtMost) -> str:
        """The constraint as text. Z3 takes no negative weight, so its literal is negated."""
        items = [(x if w > 0 else -x, abs(w)) for x, w in constraint.weights.items() if w]
        bound = constraint.bound - sum(w for w in constraint.weights.values() if w < 0)
        if not 0 <= bound < sum(w for _, w in items):
            return "true" if bound >= 0 else "false"
        weights = " ".join(str(w) for _, w in items)
        return f"((_ pble {bound} {weights}) {' '.join(self._texts[x] for x, _ in items)})"
