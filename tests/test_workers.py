"""The local pool and a real cluster on loopback give the same results, and survive a death."""

import os
import signal
import subprocess
import time
from pathlib import Path

import distributed
import psutil
import pytest

from foeil_smt import UsageError
from foeil_smt.support.workers import run_all
from tests.api.test_checks import FAILING
from tests.support import COMMAND, OUT_OF_REACH, untimed


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
        scheduler_kwargs={"allowed_failures": 1, "dashboard_address": "127.0.0.1:0"},
    ) as running:  # fmt: skip
        yield running.scheduler_address


@pytest.fixture(params=["pool", "cluster"])
def place(request):
    """The number of jobs and the scheduler's address."""
    return (2, None) if request.param == "pool" else (None, request.getfixturevalue("cluster"))


def square_or_die(task):
    number, marker = task
    if number == 2 or (number == 4 and not Path(marker).exists()):
        Path(marker).touch() if number == 4 else None
        os._exit(1)
    return number * number


def test_a_death_costs_only_its_own_task(place, tmp_path):
    tasks = [(number, str(tmp_path / "died once")) for number in range(7)]
    outcomes = dict(run_all(square_or_die, tasks, *place))
    assert outcomes == {0: 0, 1: 1, 2: None, 3: 9, 4: 16, 5: 25, 6: 36}


@pytest.mark.parametrize(
    "command", [["check", "m.foeil", "star"], ["difftest", "--cases", "8", "--family", "languages"]]
)
def test_results_do_not_depend_on_where_they_run(foeil, place, command):
    Path("m.foeil").write_text(FAILING)
    flags = ["--jobs", place[0]] if place[0] else ["--scheduler", place[1]]
    elsewhere, here = foeil(*command, *flags, "--json"), foeil(*command, "--json")
    assert (elsewhere.status, untimed(elsewhere.json)) == (here.status, untimed(here.json))


def test_an_error_in_a_worker_reaches_the_user(foeil, place):
    Path("m.foeil").write_text(FAILING + "check sat B[2].s\n")
    flags = ["--jobs", place[0]] if place[0] else ["--scheduler", place[1]]
    outcome = foeil("check", "m.foeil", *flags)
    assert outcome.status == 2
    assert "m.foeil:6:11: there is no B[2]" in outcome.err


def test_ctrl_c_frees_the_cluster(cluster, tmp_path):
    (tmp_path / "m.foeil").write_text(f"component A {{ p }}\ncheck sat {OUT_OF_REACH}")
    command = [*COMMAND, "check", tmp_path / "m.foeil", "--scheduler", cluster, "--timeout", "0"]

    def wait_until_busy(workers):
        for _ in range(1200):
            if (
                sum(client.run(lambda dask_worker: len(dask_worker.active_keys)).values())
                == workers
            ):
                return
            time.sleep(0.1)
        pytest.fail(f"the number of busy workers never became {workers}")

    with distributed.Client(cluster, set_as_default=False) as client:
        wait_until_busy(0)
        # A shell's background job ignores Ctrl-C, and would pass that on.
        with subprocess.Popen(
            command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        ) as user:
            try:
                wait_until_busy(1)
            finally:
                user.send_signal(signal.SIGINT)
        assert user.returncode == 130
        wait_until_busy(0)


def test_the_pool_leaves_no_process():
    before = set(psutil.Process().children())
    assert dict(run_all(abs, [-1, -2, -3], 2, None)) == {0: 1, 1: 2, 2: 3}
    assert set(psutil.Process().children()) <= before


@pytest.mark.parametrize("seconds", [[0, 0, 0], [0, 2, 2]], ids=["results unread", "tasks undone"])
def test_a_cluster_that_loses_its_last_worker_is_given_up(monkeypatch, seconds):
    monkeypatch.setattr("foeil_smt.support.workers._SECONDS_FOR_A_WORKER", 2)
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as running:  # fmt: skip
        outcomes = run_all(time.sleep, seconds, None, running.scheduler_address)
        next(outcomes)
        time.sleep(0.3)
        running.sync(running.workers[0].close, executor_wait=False)
        with pytest.raises(UsageError, match="no worker any more"):
            list(outcomes)
