"""Runs MONA, where it is installed."""

from __future__ import annotations

import re
import subprocess
import tempfile
from pathlib import Path

from foeil_smt.differential.cases import Case, parsed
from foeil_smt.differential.outputs import Finds, Summary
from foeil_smt.queries.catalogue import QUERIES
from foeil_smt.queries.kinds.witnesses import WordSearch
from foeil_smt.support.errors import OutOfBudget, UsageError


def by_mona(case: Case, timeout: float) -> Summary | None:
    formula = sought_formula(case.query, case.formulas)
    if formula is None or case.options.get("semiring", "boolean") != "boolean":
        return None
    program = parsed(case)[0].export(formula, to="mona", **case.options)
    length = shortest_by_mona(program, timeout or None)
    return Finds(case, timeout).found([length] if length else [])


def sought_formula(name: str, formulas: tuple[str, ...]) -> str | None:
    """The formula whose words are the query's witnesses or counterexamples, if it is Boolean."""
    query = QUERIES.get(name)
    return query.sought_text.format(*formulas) if isinstance(query, WordSearch) else None


def shortest_by_mona(program: str, timeout: float | None) -> int | None:
    """The length of a shortest word of an exported program, or None if it has none."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "formula.mona")
        path.write_text(program, encoding="utf-8")
        try:
            run = subprocess.run(
                ["mona", "-q", path], capture_output=True, text=True, timeout=timeout
            )
        except subprocess.TimeoutExpired:
            raise OutOfBudget("MONA ran out of time") from None
    return least_length_in(run.stdout + run.stderr)


def least_length_in(output: str) -> int | None:
    if found := re.search(r"satisfying example of least length \((\d+)\)", output):
        return int(found[1])
    if "unsatisfiable" in output:
        return None
    if "Error" in output and "memory" not in output:
        raise UsageError(f"MONA refused the program: {output.strip()[:300]}")
    raise OutOfBudget(f"MONA gave up: {output.strip()[:100]}")
