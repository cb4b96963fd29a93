import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import foeil_smt

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "foeil_smt"]
ENGINES = ["automata", "smt"]
SMALL_TEXT = "component A { p = 2, q = 3 }\ncomponent B { s = 5 }\n"
# Its shortest word has 10^21 steps, so no engine can finish.
OUT_OF_REACH = " & ".join(
    f"(any^{n})+" for n in (49, 47, 43, 41, 37, 32, 31, 29, 27, 25, 23, 19, 17, 13, 11)
)
ENDLESS = ["sat", "ring", OUT_OF_REACH]


def small(**instances):
    return foeil_smt.loads(SMALL_TEXT, instances)


def needs(program):
    """In CI a missing program fails the test instead."""
    missing = not shutil.which(program) and not os.environ.get("CI")
    return pytest.mark.skipif(missing, reason=f"{program} is not installed")


def solver_says(script):
    """What cvc5 answers to each check of an SMT-LIB script."""
    import cvc5

    terms = cvc5.TermManager()
    solver, symbols = cvc5.Solver(terms), cvc5.SymbolManager(terms)
    solver.setOption("incremental", "true")
    parser = cvc5.InputParser(solver, symbols)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, script, "certificate")
    answers = []
    while not (command := parser.nextCommand()).isNull():
        answers += command.invoke(solver, symbols).split()
    return answers


def process(*arguments, **options):
    return subprocess.run([*COMMAND, *arguments], capture_output=True, timeout=120, **options)


def untimed(report):
    """The methods of proof share the time, so which of them took effect may vary."""
    return {key: report[key] for key in report.keys() - {"by_optimisation", "by_participant"}}
