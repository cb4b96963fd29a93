"""Methods take turns within one budget, and the first to answer wins."""

import pytest

from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import OutOfBudget
from foeil_smt.support.portfolio import Declined, Method, first_answer


def working(budget, work, log=None):
    """A method that answers after this much work, and logs how far it got."""

    def run():
        done = 0
        try:
            while done < work:
                budget.tick(100)
                done += 100
            return work
        finally:
            if log is not None:
                log.append(done)

    return run


def declining(reason):
    def run():
        raise Declined(reason)

    return Method(run)


def test_the_quicker_method_wins_and_the_other_is_unwound():
    budget, log = Budget(), []
    methods = {"slow": working(budget, 10**9, log), "quick": working(budget, 50_000)}
    won = first_answer({name: Method(run) for name, run in methods.items()}, budget)
    assert won == ("quick", 50_000)
    assert 48_000 < log[0] < 52_000


@pytest.mark.parametrize(
    ("schedule", "share"),
    [({"weight": 1 / 4}, 25_000), ({"delay": 60_000}, 40_000), ({"waits": lambda: True}, 0)],
)
def test_a_method_gets_the_share_that_it_is_scheduled_for(schedule, share):
    budget = Budget()
    other = Method(working(budget, 10**9), **schedule)
    first_answer({"main": Method(working(budget, 100_000)), "other": other}, budget)
    assert abs(budget.work - 100_000 - share) < 2000


def test_a_method_that_waits_runs_once_the_others_have_declined():
    budget = Budget()
    patient = Method(working(budget, 5000), waits=lambda: True)
    assert first_answer({"a": declining("no"), "b": patient}, budget) == ("b", 5000)


def test_if_all_decline_their_reasons_are_given():
    with pytest.raises(Declined, match="a: too wide; b: too deep"):
        first_answer({"a": declining("too wide"), "b": declining("too deep")}, Budget())


def test_an_allowance_counts_only_the_work_of_its_own_method():
    budget = Budget()

    def careful():
        with budget.allowance(work=30_000):
            return working(budget, 20_000)()
        return None

    methods = {"careful": Method(careful), "greedy": Method(working(budget, 10**9), weight=10)}
    assert first_answer(methods, budget) == ("careful", 20_000)


def test_an_allowance_around_a_portfolio_stops_every_method():
    budget, log = Budget(), []
    with budget.allowance(work=10_000):
        first_answer({name: Method(working(budget, 10**9, log)) for name in "ab"}, budget)
    assert len(log) == 2
    assert sum(log) < 11_000


def test_a_portfolio_within_a_method_gives_up_its_turns():
    budget, log = Budget(), []
    inner = {name: Method(working(budget, 10**9, log)) for name in "ab"}
    nested = Method(lambda: first_answer(inner, budget))
    won = first_answer({"nested": nested, "plain": Method(working(budget, 20_000))}, budget)
    assert won[0] == "plain"
    assert len(log) == 2


def test_running_out_ends_the_portfolio():
    budget = Budget(timeout=1e-9)
    with pytest.raises(OutOfBudget):
        first_answer({name: Method(working(budget, 10**9)) for name in "ab"}, budget)
