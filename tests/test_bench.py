"""The benchmark compares like with like, and finds a reach in few runs."""

import subprocess

import pytest

import foeil_smt
from bench.families import DATA_PROTOCOLS
from bench.reach import search
from foeil_smt.differential.spin import compiled, outcome_in
from tests.support import needs

# What -DBROKEN does to each Promela model.
BROKEN = {
    "peterson": "(exists p: Proc. step(p) | #(pass(p)))+",
    "election": "forgetful",
    "alternating_bit": "(#(accept) | sends | answers | returns(Line[2])"
    " | #(take(Line[1]), deliver[expected, load(Line[1])]) | exists l: Line. #(lose(l)))+",
}


def states_and_errors(program, folder):
    verifier = compiled(program, folder, ["-O0"], 0, reduced=True)
    run = subprocess.run([verifier, "-w16"], cwd=folder, capture_output=True, text=True)
    return outcome_in(run.stdout)


@needs("spin")
@pytest.mark.parametrize("protocol", DATA_PROTOCOLS, ids=lambda protocol: protocol.file)
def test_the_promela_has_our_states_and_verdicts(protocol, tmp_path):
    case = protocol.proof(3)
    model = foeil_smt.load(case["file"], case["instances"], constants=case.get("constants"))
    system, safety = case["formulas"]
    assert model.implies(system, safety).answer == "yes"
    assert states_and_errors(case["promela"], tmp_path) == (model.states(system).value, 0)
    assert model.implies(BROKEN[protocol.file], safety).answer == "no"
    assert states_and_errors("#define BROKEN\n" + case["promela"], tmp_path)[1] == 1


@pytest.mark.parametrize("reach", [1, 2, 7, 15, 100, 3000])
@pytest.mark.parametrize("start", [2, 8, 100, 5000])
def test_a_reach_is_found_to_within_an_eighth(reach, start):
    tried = []
    search(lambda size: tried.append(size) or size <= reach, start, 2)
    found = max([size for size in tried if size <= reach], default=1)
    assert reach - found < max(1, found // 8)
    assert len(tried) == len(set(tried)) <= (2 if start == reach else 20)
