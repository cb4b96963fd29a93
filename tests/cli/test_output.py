"""Output is never lost or damaged, wherever it is sent."""

import os
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

import foeil_smt
from foeil_smt.cli.options import complete_model
from tests.support import COMMAND, SMALL_TEXT, needs

DOT = ["export", "ring", "--to", "dot", "-o"]


@pytest.mark.parametrize(
    ("arguments", "written"), [(DOT, "digraph"), (["check", "ring", "--junit"], "<testsuites")]
)
def test_standard_output_by_name_is_appended_to(tmp_path, arguments, written):
    log = tmp_path / "log"
    log.write_text("earlier\n")
    with log.open("a") as stream:
        subprocess.run([*COMMAND, *arguments, "/dev/stdout"], stdout=stream, check=True)
    assert log.read_text().startswith("earlier\n")
    assert written in log.read_text()


def test_a_pipe_gets_no_file_of_symbols_beside_it(foeil):
    os.mkfifo("pipe")
    with subprocess.Popen(["cat", "pipe"], stdout=subprocess.PIPE, text=True) as reader:
        assert foeil("export", "ring", "--to", "att", "-o", "pipe").status == 0
        assert "<eps>" in reader.stdout.read()
    assert os.listdir() == ["pipe"]


def test_a_read_only_file_and_a_loop_of_links_are_refused(foeil):
    Path("kept").write_text("old")
    Path("kept").chmod(0o444)
    Path("loop").symlink_to("loop")
    assert (foeil(*DOT, "kept").status, foeil(*DOT, "loop").status) == (2, 2)
    assert Path("kept").read_text() == "old"


def test_a_name_that_looks_like_a_number(foeil):
    assert (foeil(*DOT, "-1.dot").status, os.listdir()) == (0, ["-1.dot"])
    assert foeil("sat", "ring", "-1 & ring").status == 0


@needs("fstcompile")
def test_a_large_set_of_interactions_has_a_short_symbol(foeil):
    Path("m.foeil").write_text("component T { p } instances T = 700")
    formula = "[exists x: T. #(p(x))] * #(forall x: T. p(x))"
    assert foeil("export", "m.foeil", formula, "--to", "att", "-o", "a").status == 0
    tables = "--isymbols=a.syms --osymbols=a.syms"
    printed = subprocess.check_output(f"fstcompile {tables} a | fstprint", shell=True, text=True)
    assert len(printed.splitlines()) == len(Path("a").read_text().strip().splitlines()) > 2


def test_a_long_word_fits_mermaids_limit(tmp_path):
    result = foeil_smt.load("ring").sat(min_length=800, engine="automata", explain=False)
    result.save_diagram(tmp_path / "d.mmd")
    text = (tmp_path / "d.mmd").read_text()
    assert (30_000 < len(text) <= 50_000, "(only steps 1 to " in text) == (True, True)


def test_junit_points_at_a_line_of_a_real_file(foeil):
    Path("m.foeil").write_text(SMALL_TEXT + "check sat p\n")
    foeil("check", Path("m.foeil").resolve(), "star", "--junit", "r.xml")
    own, bundled, *_ = ElementTree.parse("r.xml").iter("testcase")
    assert (own.get("file"), own.get("line"), bundled.get("file")) == ("m.foeil", "3", None)


def test_patterns_and_completion_see_local_files(foeil):
    for name in ("ring2.foeil", "b.foeil"):
        Path(name).write_text(SMALL_TEXT + "check sat p\n")
    assert foeil("check", "*.foeil", "--json").json["passed"] == 2
    assert [item.value for item in complete_model(None, None, "ri")] == ["ring", "ring2.foeil"]
