import os
import pty
import shlex
import subprocess
from pathlib import Path

import pytest

import foeil_smt
from foeil_smt.cli.application import foeil as group
from tests.support import COMMAND, ENDLESS, process


@pytest.mark.parametrize(
    ("command", "status", "answer", "steps", "value"),
    [
        ("sat blackboard -r Source=20 --engine both", 0, "yes", 23, None),
        ("implies blackboard blackboard one_writer_at_a_time --engine both", 1, "no", 8, None),
        ("optimize publish_subscribe --max -n 10 --engine both", 0, "yes", 10, "34"),
        ("equiv blackboard blackboard three_sources --engine both", 0, "yes", 0, None),
        ("implies blackboard informed_first", 0, "yes", 0, None),
        ("optimize ring --max", 0, "unbounded", 8, None),
        ("optimize ring --min --weight Station.pass=0.25 -r Station=2", 0, "yes", 2, "9/2"),
        ("optimize ring '-1 & any' --max --semiring real -n 1", 0, "yes", 1, "-1"),
        ("sat ring --length 8", 0, "yes", 8, None),
        ("sat ring --min-length 5 -n 7", 1, "no", 0, None),
        ("value ring --word '{Station[1].pass}'", 0, "yes", 0, "inf"),
        (f"{shlex.join(ENDLESS)} --timeout 0.2", 3, "unknown", 0, None),
    ],
)
def test_json_and_exit_status(foeil, command, status, answer, steps, value):
    outcome = foeil(*shlex.split(command), "--json")
    data = outcome.json
    assert {"query", "max_length", "engine"} <= data.keys()
    assert (outcome.status, data["answer"], data["value"]) == (status, answer, value)
    assert len(data["word"] or ()) == steps
    assert foeil(*shlex.split(command)).status == status


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("sat blackbord", "did you mean 'blackboard'"),
        ("sat .", "folder"),
        ("sat ring -r Station", "NAME=VALUE"),
        ("sat ring -r Station=two", "whole number"),
        ("sat ring -r Station=2 -r Station=3", "two values"),
        ("sat ring --weight Station.pass=0,5", "comma"),
        ("sat ring --max-memory lots", "500M"),
        ("sat ring --timeout nan", "timeout"),
        ("sat ring --engine mona", "--engine"),
        ("sat ring --diagram ring.png", ".svg"),
        ("sat ring --diagram nowhere/ring.svg", "folder does not exist"),
        ("optimize ring", "--min or --max"),
        ("optimize ring --min --max", "either"),
        ("implies ring", "Missing argument"),
        ("prove ring", "No such command"),
    ],
)
def test_bad_usage_exits_2(foeil, command, message):
    outcome = foeil(*command.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert foeil(*command.split(), "--json").json["error"]["message"]


@pytest.mark.parametrize("name", sorted(group.commands.keys() - {"explore", "lsp"}))
def test_the_example_in_each_help_runs(foeil, name):
    """The two servers never return, and have tests of their own."""
    example = foeil(name, "--help").out.partition("Example:")[2].split("\n")[1]
    program, *arguments = shlex.split(example)
    assert (program, arguments[0]) == ("foeil", name)
    assert foeil(*arguments).status == 0


def test_a_file_wins_over_a_bundled_name(foeil):
    Path("ring").write_text(foeil("examples", "star").out)
    assert foeil("sat", "ring", "--json").json["formulas"] == ["star"]
    assert len(foeil("examples").out.splitlines()) == 19


def test_stats(foeil):
    stats = foeil("sat", "ring", "--engine", "both", "--stats", "--json").json["stats"]
    assert {"grounding", "automata", "encoding", "solving", "replay"} <= stats["seconds"].keys()
    assert stats["states"] > 0 < stats["constraints"]
    assert "refinements" in foeil("sat", "ring", "--stats").out


def test_version_and_completion(foeil):
    assert foeil("--version").out == f"foeil {foeil_smt.__version__}\n"
    request = {"_FOEIL_COMPLETE": "bash_complete", "COMP_WORDS": "foeil sat bl", "COMP_CWORD": "2"}
    assert process(env=os.environ | request).stdout.split() == [b"plain,blackboard"]


def on_a_terminal(arguments, **environment):
    leader, follower = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "NO_COLOR": "", **environment}
    subprocess.run([*COMMAND, *arguments], stdout=follower, stderr=follower, env=environment)
    try:
        return os.read(leader, 1 << 16)
    finally:
        os.close(leader)
        os.close(follower)


def test_colour_only_on_a_terminal_that_wants_it():
    assert b"\x1b[" in on_a_terminal(["sat", "ring"])
    assert b"\x1b[" not in on_a_terminal(["sat", "ring"], NO_COLOR="1")
    assert b"\x1b[" not in process("sat", "ring").stdout


def test_progress_only_on_a_terminal():
    # The line is not redrawn within a turn of saturation, which may outlast this short run.
    slow = [*ENDLESS, "--timeout", "2.5", "--engine", "automata", "--disable", "saturation"]
    assert b"\rautomata: " in on_a_terminal(slow)
    assert process(*slow).stderr == b""


def test_a_console_that_cannot_print_unicode(tmp_path):
    path = tmp_path / "model.foeil"
    path.write_text("component 節 { é }\nsentence s = é", encoding="utf-8")
    narrow = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert rb"\u7bc0[1].\xe9" in process("sat", path, env=narrow).stdout
    assert process("sat", path, "é ⊕ é", env=narrow).returncode == 2
