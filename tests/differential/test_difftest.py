"""The differential test can fail: each planted fault is caught and shrunk."""

import shlex
from itertools import islice
from pathlib import Path

import pytest

from foeil_smt import testing
from foeil_smt.automata.derivatives import partial as derivatives
from foeil_smt.automata.derivatives import weighted
from foeil_smt.automata.guards import Guards
from foeil_smt.automata.translation import Translator
from foeil_smt.differential.families.mix import FAMILIES, tickets
from foeil_smt.logic import grounding
from foeil_smt.logic.engine_interface import OPTIMISATIONS
from foeil_smt.logic.semirings import BUILT_IN
from foeil_smt.logic.terms import Kind, Term, Terms
from foeil_smt.queries.catalogue import QUERIES
from foeil_smt.smt.bounded.blocks import BlockEncoder
from foeil_smt.smt.bounded.cegar import Problem
from foeil_smt.smt.bounded.objective import Objective
from foeil_smt.syntax import tree
from foeil_smt.syntax.interpreter import Interpreter
from tests.support import needs, untimed


def wrap(patch, owner, name, faulty):
    """Replace a method by `faulty`, which gets the real one as its first argument."""
    real = getattr(owner, name)
    patch.setattr(owner, name, lambda *args, **keywords: faulty(real, *args, **keywords))


def a_shuffle_lets_a_part_be_empty(patch):
    def translate(real, self, term):
        return real(
            self, Term(Kind.SOME_SHUFFLE, term.operands) if term.kind is Kind.SHUFFLE else term
        )

    wrap(patch, Translator, "_translate", translate)


def iteration_skips_a_join(patch):
    patch.setattr(BlockEncoder, "_iteration", lambda _, term, blocks: [(term.operands[0], blocks)])


def negation_is_guessed(patch):
    patch.setattr(Problem, "_spurious", lambda *_: [])


def a_window_is_off_by_one(patch):
    wrap(patch, BlockEncoder, "_most", lambda real, *args: max(1, real(*args) - 1))


def a_multiplicity_is_dropped(patch):
    for module in (derivatives, weighted):
        patch.setattr(module, "repeated", lambda semiring, value, count: value)
    patch.setattr(
        derivatives.Derivatives, "add", lambda self, total, key, w: total.update({key: w})
    )


def next_does_not_wrap_around(patch):
    def index(real, self, reference, environment):
        found = real(self, reference, environment)
        wraps = isinstance(reference, tree.Next) and found == 1
        return self.counts[reference.type] if wraps else found

    wrap(patch, Interpreter, "index", index)


def exists_star_forgets_the_order(patch):
    patch.setitem(grounding._KINDS, "exists*", Kind.SOME_SHUFFLE)


def a_boolean_law_is_applied_to_weights(patch):
    wrap(patch, Terms, "combine", lambda real, *args, boolean: real(*args, boolean=True))


def the_empty_interaction_is_counted(patch):
    wrap(patch, Guards, "count", lambda real, self, x: real(self, x) + self.contains(x, ()))


def the_objective_stops_at_the_first_word(patch):
    patch.setattr(Objective, "demand_better_than", lambda self, value: self._circuit.require())


# Each with a seed that catches it at once. Any other only makes the test slower.
FAULTS = {
    a_shuffle_lets_a_part_be_empty: 5,
    iteration_skips_a_join: 29,
    negation_is_guessed: 33,
    a_window_is_off_by_one: 72,
    a_multiplicity_is_dropped: 71,
    next_does_not_wrap_around: 55,
    exists_star_forgets_the_order: 255,
    a_boolean_law_is_applied_to_weights: 134,
    the_empty_interaction_is_counted: 84,
    the_objective_stops_at_the_first_word: 71,
}


@pytest.mark.parametrize("plant", FAULTS)
def test_a_planted_fault_is_caught_shrunk_and_saved(plant, foeil):
    with pytest.MonkeyPatch.context() as patch:
        plant(patch)
        one = ["--family", "uniform", "--cases", 1, "--json"]
        runs = (foeil("difftest", "--seed", FAULTS[plant] + n, *one) for n in range(1000))
        caught = next(run for run in runs if run.status)
        failure = caught.json["failures"][0]
        again = shlex.split(failure["command"])[1:]
        assert (caught.status, foeil(*again).status) == (4, 4)
    assert failure["nodes"] <= 10
    assert foeil(*again).status == 0
    query = Path(failure["file"]).read_text().splitlines()[1].partition(": foeil ")[2]
    assert foeil(*shlex.split(query)).status in (0, 1)


def test_a_default_run_is_varied_and_reaches_every_optimisation(foeil):
    run = foeil("difftest", "--json", "--timeout", 4)
    report, cases = run.json, run.json["cases"]
    assert (run.status, report["disagreements"]) == (0, 0)
    assert min(report["agreements"], report["nontrivial"]) > 0.75 * cases
    assert report["by_optimisation"].keys() == set(OPTIMISATIONS)
    assert {name: n for name, n in report["by_optimisation"].items() if n < 0.02 * cases} == {}
    assert report["by_family"].keys() == FAMILIES.keys()
    assert report["by_query"].keys() == QUERIES.keys() - {"simulate", "next"}
    assert report["by_semiring"].keys() == BUILT_IN.keys()
    assert len(report["by_operator"]) >= 48
    assert {"auto, no head start", "auto, smt ahead"} <= report["by_participant"].keys()


def test_a_seed_repeats_a_run(foeil):
    quick = ["--family", "languages", "--family", "traces", "--cases", 8, "--json"]
    runs = [foeil("difftest", "--seed", seed, *quick) for seed in (3, 3, 4)]
    first, second, other = (untimed(run.json) for run in runs)
    assert first == second
    assert first["by_operator"] != other["by_operator"]


def test_a_family_gives_the_same_cases_alone_as_among_the_others():
    among = [ticket for ticket in islice(tickets(5), 200) if ticket.family == "protocols"]
    assert among == list(islice(tickets(5, ["protocols"]), len(among))) != []


def test_only_the_chosen_families_are_run(foeil):
    report = foeil("difftest", "--family", "traces", "--cases", 3, "--json").json
    assert report["by_family"] == {"traces": 3}
    unknown = foeil("difftest", "--family", "trace")
    assert (unknown.status, "traces" in unknown.err) == (2, True)
    assert foeil("difftest", "ring", "--family", "traces").status == 2


@pytest.mark.parametrize("name", ["master_slave", "blackboard", "lossy_publish_subscribe"])
def test_variations_of_a_file(name, tmp_path):
    report = testing.difftest(name, seed=1, cases=20, out=tmp_path, timeout=1)
    assert report.disagreements == 0
    assert min(report.agreements, report.nontrivial) > 10


def test_a_timeout_is_no_agreement(tmp_path):
    report = testing.difftest(cases=5, timeout=1e-9, out=tmp_path)
    assert (report.agreements, report.disagreements, report.unknown) == (0, 0, 5)


@needs("mona")
def test_mona_joins_in(tmp_path):
    report = testing.difftest(
        seed=4, cases=30, families="uniform", peers=["mona"], out=tmp_path
    ).to_json()
    assert report["disagreements"] == 0
    assert report["by_participant"]["mona"] > 8


@needs("spin")
def test_spin_joins_in(tmp_path):
    report = testing.difftest(cases=8, families="nets", peers=["spin"], out=tmp_path).to_json()
    assert report["disagreements"] == 0
    assert report["by_participant"]["spin"] > 0


@pytest.mark.parametrize(
    ("engine", "right"),
    [
        (lambda case: case.run() if case.query == "sat" else None, True),
        (lambda case: {"answer": "no"} if case.query == "sat" else None, False),
    ],
)
def test_a_users_engine_is_compared(engine, right, tmp_path):
    testing.register_engine("mine", engine)
    try:
        report = testing.difftest(cases=15, families="uniform", out=tmp_path)
    finally:
        testing.register_engine("mine", None)
    assert report.to_json()["by_participant"]["mine"] > 0
    assert (report.disagreements == 0) == right == (not any(tmp_path.iterdir()))
