"""Puts a case to one of our engines or to a peer, and checks the answer."""

from __future__ import annotations

import json
import shutil
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import foeil_smt
from bench.families import Case
from bench.processes import SECONDS, Run, run_capped
from foeil_smt.differential.mona import least_length_in, sought_formula
from foeil_smt.differential.spin import compiled, outcome_in

ENGINES = ("automata", "smt", "auto")
PEERS = ("MONA", "automata-lib")
FOEIL = [sys.executable, "-m", "foeil_smt"]
SPIN = "Spin"
HOW_TO_INSTALL = {
    "MONA": "apt-get install mona",
    "automata-lib": "pip install '.[bench]'",
    SPIN: "apt-get install spin gcc",
}
_SPIN_SEARCH = ["-m10000000", "-w24", "-n"]


class Measurement(NamedTuple):
    """`failure` says why there was no answer. A wrong answer ends the benchmark."""

    seconds: float
    megabytes: float
    failure: str | None


def is_installed(peer: str) -> bool:
    programs = {"MONA": ["mona"], SPIN: ["spin", "gcc"]}.get(peer)
    return all(map(shutil.which, programs)) if programs else bool(find_spec("automata"))


def can_take(contender: str, case: Case) -> bool:
    """The peers have no weights, and the SMT engine needs a bound for most of them."""
    weighted = case["query"] == "optimize" or "semiring" in case["options"]
    if contender in PEERS:
        return not weighted
    return contender != "smt" or not weighted or "max_length" in case["options"]


def measure(contender: str, case: Case, seconds: float = SECONDS) -> Measurement:
    if contender in ENGINES:
        run, answer = _ours(contender, case, seconds)
    else:
        run, answer = _spin(case) if contender == SPIN else _peer(contender, case)
    failure = run.stopped or (None if answer else "gave up")
    if not failure and any(answer[field] != value for field, value in case["expect"].items()):
        given = {field: answer[field] for field in case["expect"]}
        raise SystemExit(f"{contender} gave the unexpected answer {given} to {case}")
    return Measurement(round(run.seconds, 3), round(run.megabytes), failure)


def _ours(engine: str, case: Case, seconds: float) -> tuple[Run, dict | None]:
    command = [*FOEIL, case["query"], case["file"], *case["formulas"], "--json"]
    counts = case["instances"] | case.get("every", {})
    command += [f"-r{name}={count}" for name, count in counts.items()]
    command += [f"--const={name}={value}" for name, value in case.get("constants", {}).items()]
    for name, value in (case["options"] | {"engine": engine, "timeout": 2 * seconds}).items():
        command += [f"--{value}"] if name == "goal" else [f"--{name.replace('_', '-')}={value}"]
    run = run_capped(command, seconds)
    data = {} if run.stopped else json.loads(run.output.splitlines()[-1])
    if data.get("answer") in (None, "unknown"):
        return run, None
    at = {name: data["instances"][name] for name in case.get("every", ())}
    return run, data | {"length": len(data["word"] or ()), "at": at}


def _spin(case: Case) -> tuple[Run, dict | None]:
    """Only its search is charged: neither the translation, nor the compiler."""
    program = case.get("promela")
    if program is None:
        model = foeil_smt.load(case["file"], case["instances"])
        program = model.export(*case["formulas"], to="promela")
    with tempfile.TemporaryDirectory() as folder:
        verifier = compiled(program, folder, ["-O2"], 0, reduced="promela" in case)
        run = run_capped([verifier, *_SPIN_SEARCH])
    try:
        return run, {"answer": "no" if outcome_in(run.output)[1] else "yes"}
    except foeil_smt.OutOfBudget:
        return run, None


def _peer(peer: str, case: Case) -> tuple[Run, dict | None]:
    if peer == "MONA":
        # MONA is not charged for the time that the translation takes.
        model = foeil_smt.load(case["file"], case["instances"])
        program = model.export(sought_formula(case["query"], case["formulas"]), to="mona")
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "case.mona").write_text(program, encoding="utf-8")
            run = run_capped(["mona", "-q", str(Path(folder, "case.mona"))])
        try:
            length = least_length_in(run.output)
        except foeil_smt.OutOfBudget:
            return run, None
    else:
        run = run_capped([sys.executable, "-m", "bench.automata_lib_peer", json.dumps(case)])
        if run.stopped:
            return run, None
        length = None if run.output.strip() == "none" else int(run.output)
    found = length is not None
    return run, {"answer": "yes" if found == (case["query"] == "sat") else "no", "length": length}
