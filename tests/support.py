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
# A pigeonhole problem that neither engine can finish.
ENDLESS = ["sat", "pipes_filters", "-r", "Pipe=15,Filter=16"]


def small(**instances):
    return foeil_smt.loads(SMALL_TEXT, instances)


def needs(program):
    """In CI a missing program fails the test instead."""
    missing = not shutil.which(program) and not os.environ.get("CI")
    return pytest.mark.skipif(missing, reason=f"{program} is not installed")


def process(*arguments, **options):
    return subprocess.run([*COMMAND, *arguments], capture_output=True, timeout=120, **options)
