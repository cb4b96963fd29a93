"""The library inside other programs: their start-up, their threads and their memory."""

import os
import subprocess
import sys

import pytest

import foeil_smt
from foeil_smt.support import memory, workers
from foeil_smt.support.budget import Budget


def python(program, **environment):
    command = [sys.executable, "-c", program]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_what_python_prints_as_it_starts_is_no_reply(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("print('hello', end='', flush=True)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert dict(workers.run_all(abs, [-1, -2], 2, None)) == {0: 1, 1: 2}


def test_a_frozen_application_is_not_started_again(monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("a process was started"))
    assert foeil_smt.load("star").check(jobs=2).answer == "yes"
    with pytest.raises(OSError, match="no Python"):
        workers.Worker()


def test_a_query_leaves_the_guard_of_other_threads_alone():
    outcome = python("""
import threading, foeil_smt
def host():
    nested = []
    for _ in range(500_000):
        nested = [nested]
    try:
        repr(nested)
    except RecursionError:
        print("guarded")
def progress(_, started=[]):
    if not started:
        started.append(threading.Thread(target=host))
        started[0].start()
        started[0].join()
foeil_smt.load("blackboard", {"Source": 500}).sat(engine="automata", progress=progress)
""")
    assert (outcome.returncode, outcome.stdout) == (0, "guarded\n")


def test_a_query_in_a_thread_with_a_small_stack():
    outcome = python("""
import threading, foeil_smt
def ask():
    deep = "(" * 499 + "p" + " * p | p)+" * 499
    model = foeil_smt.loads("component A { p } sentence f = " + deep)
    print(model.implies(deep, "p+", max_length=2).answer, len(model.sat(engine="smt").word))
threading.stack_size(64 * 1024)
threading.Thread(target=ask).start()
""")
    assert (outcome.returncode, outcome.stdout) == (0, "yes 1\n")


@pytest.mark.parametrize(
    ("entry", "file"),
    [("0::/a/b", "a/memory.max"), ("4:cpu,memory:/a/b", "memory/a/memory.limit_in_bytes")],
)
def test_a_limit_of_a_group_below_the_root_is_seen(tmp_path, entry, file):
    for path, text in (("proc/self/cgroup", entry), (f"sys/fs/cgroup/{file}", "4096\n")):
        (tmp_path / path).parent.mkdir(parents=True)
        (tmp_path / path).write_text(text)
    assert list(memory.cgroup_limits(tmp_path)) == [4096]


def test_a_rival_is_ended_when_the_two_together_reach_the_limit():
    budget, ended = Budget(max_memory=1), []
    budget.helpers, budget.free_memory = [os.getpid()], lambda: ended.append(True)
    budget._check_memory()
    assert ended == [True]


def test_jobs_share_one_limit(monkeypatch):
    limits = []

    def run_all(function, tasks, *_):
        limits.extend(request.max_memory for _, request in tasks)
        return enumerate(map(function, tasks))

    monkeypatch.setattr("foeil_smt.api.checks.run_all", run_all)
    foeil_smt.load("star").check(jobs=4, max_memory=2000)
    assert set(limits) == {500}
