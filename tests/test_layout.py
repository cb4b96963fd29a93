"""Imports point one way, and the engines' agreement means something."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

import foeil_smt
from foeil_smt.queries.catalogue import QUERIES
from tests.support import ROOT

PACKAGE = ROOT / "foeil_smt"
MAY_IMPORT = {
    "support": set(),
    "syntax": set(),
    "logic": {"syntax"},
    "automata": {"logic"},
    "smt": {"logic"},
    "traces": {"syntax", "logic"},
    "reports": {"logic"},
    "exports": {"syntax", "logic", "automata", "smt"},
    "parametric": {"syntax", "logic", "automata", "smt"},
    "queries": {"syntax", "logic", "automata", "smt", "parametric", "traces", "reports", "exports"},
    "api": {"syntax", "logic", "traces", "reports", "queries"},
    "differential": {"syntax", "logic", "parametric", "traces", "reports", "queries", "api"},
    "explorer": {"syntax", "reports", "queries", "api"},
    "editor": {"syntax", "api"},
    "cli": {"logic", "traces", "reports", "queries", "api", "differential", "explorer", "editor"},
}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_point_one_way(package):
    names = [name for path in (PACKAGE / package).rglob("*.py") for name in imported_by(path)]
    used = {name.split(".")[1] for name in names if name.startswith("foeil_smt.")}
    assert used & MAY_IMPORT.keys() <= MAY_IMPORT[package] | {package, "support"}


def test_every_package_has_its_place_among_the_layers():
    packages = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert packages == MAY_IMPORT.keys() | {"architectures"}


def test_no_modules_import_each_other_in_a_circle():
    """Late imports and those for types count too."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py")
    }
    graph = {
        module: {m for name in imported_by(path) for m in (name, name.rpartition(".")[0])}
        & paths.keys()
        for module, path in paths.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(paths)


def comparisons_with_a_querys_name(source):
    def is_a_name(node):
        if isinstance(node, ast.Tuple | ast.List | ast.Set):
            return any(map(is_a_name, node.elts))
        return isinstance(node, ast.Constant) and node.value in QUERIES

    def compared(node):
        if isinstance(node, ast.MatchValue):
            return [node.value]
        if not isinstance(node, ast.Compare):
            return []
        # `"value" in data` looks for a field.
        looks_up = isinstance(node.ops[0], ast.In | ast.NotIn)
        return node.comparators + [node.left] * (not looks_up)

    return [n.lineno for n in ast.walk(ast.parse(source)) if any(map(is_a_name, compared(n)))]


def test_few_places_test_a_querys_name():
    """What is special to a query belongs in its class."""
    assert comparisons_with_a_querys_name("q == 'sat'\nq in ('count', 1)\n'value' in q") == [1, 2]
    places = [
        f"{path.relative_to(ROOT)}:{line}"
        for package in ("queries", "api", "cli", "reports")
        for path in (PACKAGE / package).rglob("*.py")
        for line in comparisons_with_a_querys_name(path.read_text(encoding="utf-8"))
    ]
    assert len(places) <= 3, places


def test_the_evaluator_uses_neither_grounder_nor_terms():
    own = {n.split(".")[2] for n in imported_by(PACKAGE / "logic/evaluator.py") if ".logic." in n}
    assert not own & {"grounding", "terms"}
    assert "semirings" in own


@pytest.mark.parametrize(
    ("options", "absent"),
    [([], ["z3", "foeil_smt.smt", "distributed"]), (["--engine", "smt"], ["foeil_smt.automata"])],
)
def test_a_small_query_imports_no_engine_that_it_does_not_use(options, absent):
    program = (
        "import sys; from foeil_smt.cli.application import run;"
        f"assert run(['sat', 'master_slave', *{options}]) == 0;"
        f"assert not set({absent}) & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True).stderr == b""


def test_every_public_name_exists():
    assert all(getattr(foeil_smt, name) for name in foeil_smt.__all__)
