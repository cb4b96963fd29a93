"""That things stop, and stop cleanly. How soon is not tested, as that depends on the machine."""

import contextlib
import os
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest

import foeil_smt
from foeil_smt.support import output
from tests.support import COMMAND, ENDLESS, SMALL_TEXT, process, small

LARGE = {"Service": 14, "Client": 14, "Coordinator": 14}


@pytest.mark.parametrize(
    ("name", "instances", "options"),
    [
        ("request_response", LARGE, {"timeout": 0.2}),
        ("pipes_filters", {"Pipe": 15, "Filter": 16}, {"engine": "automata", "timeout": 1}),
        (
            "blackboard",
            {"Source": 3000},
            {"engine": "smt", "timeout": 1, "disable": "static_bounds"},
        ),
        (
            "pipes_filters",
            {"Pipe": 15, "Filter": 16},
            {"engine": "smt", "timeout": 2, "disable": "counting"},
        ),
    ],
    ids=["grounding", "automata", "encoding", "solving"],
)
def test_a_timeout_ends_each_stage_and_leaves_the_model_usable(name, instances, options):
    model = foeil_smt.load(name)
    result = model.sat(instances=instances, **options)
    assert (result.answer, result.word) == ("unknown", None)
    assert result.reason.startswith("timeout")
    assert model.sat(engine=options.get("engine")).answer == "yes"


def test_a_timeout_ends_the_reading_of_a_model(foeil):
    Path("long.foeil").write_text(SMALL_TEXT + "sentence f = p" + " | p" * 500_000)
    outcome = foeil("sat", "long.foeil", "--timeout", "0.2", "--json")
    assert (outcome.status, outcome.json["answer"]) == (3, "unknown")


def test_a_timeout_ends_the_wait_for_a_silent_pipe():
    arguments = [*COMMAND, "accepts", "ring", "--trace", "-", "--timeout", "0.5"]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as running:
        assert running.wait(60) == 3


def test_a_lazy_list_of_words_does_not_end_silently():
    words = small().words("#(p) | p+ & q+", engine="smt", timeout=1)
    for _ in range(2):
        with pytest.raises(foeil_smt.OutOfBudget):
            list(words)


@pytest.mark.parametrize("engine", ["automata", "smt"])
def test_running_out_of_memory_is_unknown(engine):
    outcome = process(
        "sat", "blackboard", "-r", "Source=2000", "--max-memory", "20M", "--engine", engine
    )
    assert (outcome.returncode, outcome.stderr) == (3, b"")
    assert b"memory limit of 20 MB" in outcome.stdout


def busy(arguments, children):
    """A started command that has got into its work."""
    running = psutil.Popen(
        [*COMMAND, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A shell's background job ignores Ctrl-C, and would pass that on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while len(running.children()) < children or (not children and running.cpu_times().user < 2):
        assert running.poll() is None
        time.sleep(0.05)
    return running


@pytest.mark.parametrize(
    ("arguments", "children"),
    [
        ([*ENDLESS, "--engine", "smt"], 0),
        (ENDLESS, 1),
        (["implies", "scheduler", "in_turn", "-r", "Cycler=2..", "--disable", "views"], 0),
        (["difftest", "--cases", "100000", "--jobs", "2"], 2),
    ],
)
def test_ctrl_c_exits_130_and_leaves_no_process(arguments, children):
    running = busy(arguments, children)
    helpers = running.children()
    running.send_signal(signal.SIGINT)
    assert running.communicate(timeout=60) == (b"", b"")
    assert running.returncode == 130
    assert not any(helper.is_running() for helper in helpers)


def test_a_rival_does_not_outlive_a_killed_parent():
    running = busy(ENDLESS, 1)
    (rival,) = running.children()
    running.kill()
    running.communicate()
    with contextlib.suppress(psutil.NoSuchProcess):
        while rival.status() != psutil.STATUS_ZOMBIE:
            assert rival.cpu_times().user < 10
            time.sleep(0.05)


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    outcome = subprocess.run([*COMMAND, "sat", "ring"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (outcome.returncode, outcome.stderr) == (141, b"")


def test_an_interrupted_write_leaves_the_old_file(tmp_path, monkeypatch):
    def write_half(self, text, **_):
        self.write_bytes(text[:2].encode())
        raise KeyboardInterrupt

    path = tmp_path / "out.svg"
    path.write_text("old")
    monkeypatch.setattr(Path, "write_text", write_half)
    with pytest.raises(KeyboardInterrupt):
        output.write_whole(path, "new text")
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {"out.svg": "old"}
