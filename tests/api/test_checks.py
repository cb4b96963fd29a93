from pathlib import Path
from xml.etree import ElementTree

import pytest

import foeil_smt
from foeil_smt.architectures import bundled_names
from tests.support import OUT_OF_REACH, ROOT, SMALL_TEXT

FAILING = SMALL_TEXT + (
    "let all = forall* x: B. #(s(x))\n"
    "check all implies any | any^2 for B = 1..4, A = 1..2\n"
    "check valid any | any^2 within 2\n"
)


@pytest.mark.parametrize("name", [*bundled_names(), *sorted(ROOT.glob("bench/models/*.foeil"))])
def test_the_checks_of_our_models_pass(name):
    report = foeil_smt.load(name).check()
    assert (report.answer, report.warnings, report.vacuous or []) == ("yes", [], [])
    assert report.rows or name not in bundled_names()


@pytest.mark.parametrize(
    ("check", "status", "bounded"),
    [
        ("sat p", "pass", False),
        ("sat p^3 within 2", "fail", True),
        ("sat p^2 within 2", "pass", False),
        ("unsat p & q", "pass", False),
        ("unsat p^3 within 2", "pass", True),
        ("unsat p within 2", "fail", False),
        ("p | p equals p", "pass", False),
        ("p | p equals p over natural", "fail", False),
        ("p | p equals p over min-plus within 3", "pass", True),
        ("min #(p)+ atmost 2", "pass", False),
        ("min #(p)+ atleast 3", "fail", False),
        ("min #(p)+ atleast 2 within 3", "pass", True),
        ("max #(p)+ atleast 1000", "pass", False),
        ("max #(p)+ atmost 1000", "fail", False),
        ("max #(p)+ atmost 8 over natural within 3", "pass", True),
        ("max #(p)+ over natural atmost 7 within 3", "fail", False),
        ("max #(p)^3 atmost 6 within 2", "fail", True),
        ("max #(p)+ atleast 5 within 2", "fail", True),
        ("min p & q atleast 0", "fail", False),
    ],
)
def test_each_kind_of_check(check, status, bounded):
    (row,) = foeil_smt.loads(f"{SMALL_TEXT}check {check}").check().rows
    assert (row["status"], row["bounded"]) == (status, bounded)


def test_the_smallest_failure_is_shown_with_its_counterexample(foeil):
    Path("m.foeil").write_text(FAILING)
    outcome = foeil("check", "m.foeil", "star", "--junit", "report.xml")
    assert outcome.status == 1
    assert "smallest failure: m.foeil:4  all implies any | any^2 for B = 3, A = 1" in outcome.out
    assert "3. {B[3].s}" in outcome.out
    assert "bounded: only words of up to 2 steps" in outcome.out
    suites = ElementTree.parse("report.xml").getroot()
    assert (suites.get("tests"), suites.get("failures"), len(suites)) == ("14", "4", 2)
    assert "{B[3].s}" in suites.find(".//failure").text
    rows = foeil("check", "m.foeil", "--json").json["checks"]
    assert [row["instances"] for row in rows if row["smallest_failure"]] == [{"A": 1, "B": 3}]


def test_unknown_exits_3_unless_something_fails(foeil):
    Path("m.foeil").write_text(SMALL_TEXT + f"check unsat {OUT_OF_REACH}\n")
    assert foeil("check", "m.foeil", "--engine", "smt", "--timeout", "0.3").status == 3
    Path("n.foeil").write_text(SMALL_TEXT + "check unsat p\n")
    assert foeil("check", "m.foeil", "n.foeil", "--engine", "smt", "--timeout", "1").status == 1


@pytest.mark.parametrize(
    ("check", "message"),
    [("p equals q over viterbi", "within N"), ("sat B[2].s for B = 1..2", "asks this for B = 1")],
)
def test_a_check_that_cannot_run_names_its_line(check, message):
    with pytest.raises(foeil_smt.FoeilError, match=rf"(?s)<model>:3:.*{message}"):
        foeil_smt.loads(f"{SMALL_TEXT}check {check}").check()


def test_an_output_never_replaces_an_input(foeil):
    Path("m.foeil").write_text(FAILING)
    Path("link.xml").symlink_to("m.foeil")
    assert foeil("check", "m.foeil", "--junit", "link.xml").status == 2
    assert foeil("export", "m.foeil", "all", "--to", "dot", "-o", "./m.foeil").status == 2
    assert Path("m.foeil").read_text() == FAILING


def test_each_row_has_a_name_of_its_own_in_junit():
    checks = "check sat p within 2\ncheck sat p within 3\ncheck sat p\ncheck sat p\n"
    report = foeil_smt.loads("component A { p }\n" + checks).check()
    cases = ElementTree.fromstring(report.to_junit()).iter("testcase")
    names = ["sat p within 2", "sat p within 3", "sat p", "sat p (2)"]
    assert [case.get("name") for case in cases] == names
