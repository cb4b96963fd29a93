"""Runs MONA, where it is installed."""

from __future__ import annotations

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from foeil_smt.errors import OutOfBudget, UsageError

_SOUGHT = {
    "sat": "{0}",
    "valid": "not ({0})",
    "implies": "({0}) & not ({1})",
    "equiv": "({0}) & not ({1}) | ({1}) & not ({0})",
}


def require_mona() -> None:
    if not shutil.which("mona"):
        raise UsageError("MONA is not installed", hint="on Debian or Ubuntu: apt-get install mona")


def sought_formula(query: str, formulas: tuple[str, ...]) -> str | None:
    """The formula whose words are the query's witnesses or counterexamples, if it is Boolean."""
    return _SOUGHT[query].format(*formulas) if query in _SOUGHT else None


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
