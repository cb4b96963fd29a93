"""What users saved with a released version still opens whole."""

from pathlib import Path

import foeil_smt

STORED = Path(__file__).with_name("stored")


def test_a_model():
    report = foeil_smt.load(STORED / "model-1.foeil").check()
    assert (report.answer, len(report.rows)) == ("yes", 8)


def test_a_saved_result():
    result = foeil_smt.load("blackboard").accepts(trace=STORED / "result-1.json")
    assert (result.answer, result.steps, result.warnings) == ("yes", 8, [])


def test_a_saved_disagreement(foeil):
    report = foeil("difftest", "--replay", STORED / "disagreement-1.foeil", "--json").json
    assert (report["agreements"], report["by_query"]) == (1, {"optimize": 1})
