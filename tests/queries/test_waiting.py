"""What a deadlock's explanation says that each instance waits for."""

import foeil_smt

TASKS = foeil_smt.loads("""
component P { take_a: idle -> has_a, take_b: has_a -> both, done: both -> idle }
component Q { get_b: idle -> has_b, get_a: has_b -> both, finish: both -> idle }
let tasks = (#(take_a) | #(take_b) | #(done) | #(get_b) | #(get_a) | #(finish))+
sentence locked = tasks & never((has_a | P[1].both) & Q[1].both)
  & never((has_b | Q[1].both) & P[1].both)
""")


def waits(result):
    assert result.explanation["complete"]
    return {each["instance"]: each["waits_for"] for each in result.explanation["instances"]}


def test_a_constraint_is_named_with_the_state_that_it_objects_to():
    (wait,) = waits(TASKS.deadlockfree())["Q[1]"]
    (constraint,) = wait["forbidden_by"]
    assert (wait["interaction"], wait["wants"]) == (["Q[1].get_a"], ["P[1].idle"])
    assert constraint["formula"].startswith("never((has_a |")
    assert constraint["because"] == ["P[1] is has_a"]


def test_a_step_that_a_projection_forbids_is_the_one_that_could_run():
    result = TASKS.deadlockfree("tasks & project(take_a | take_b, take_b * take_a) & never(get_b)")
    (wait,) = waits(result)["P[1]"]
    assert (wait["interaction"], wait["blocked_by"]) == (["P[1].take_a"], [])
    assert "forbidden by project(take_a | take_b, take_b * take_a)" in str(result)
    assert "needs" not in str(result)


def test_a_test_is_named_and_only_states_that_help_are_wanted():
    model = foeil_smt.loads("component S { go: off -> on, fill: off -> full } instances S = 3")
    result = model.deadlockfree("(#(S[1].go) & forall s: S where s != S[1]. full(s))+")
    (wait,) = waits(result)["S[1]"]
    assert wait["wants"] == ["S[2].full", "S[3].full"]
    assert "as S[2] is off" in str(result)
    (wait,) = waits(model.deadlockfree("(#(S[1].go) & S[1].off)+"))["S[1]"]
    assert (wait["wants"], wait["forbidden_by"][0]["because"]) == ([], ["S[1] would be on"])


def test_instances_that_wait_alike_are_told_once():
    result = foeil_smt.load("dining", {"Phil": 7}).deadlockfree()
    lines = str(result).partition("and there:\n")[2].splitlines()[:-1]
    assert [line.strip() for line in lines] == [
        "Phil[1] is hungry, and waits for {Phil[1].second, Fork[2].take}: "
        "Fork[2] is held, but take needs free",
        "and likewise Phil[2..7]",
        "Fork[1] is held, and waits for Phil[1] or Phil[7]",
        "and likewise Fork[2..7]",
    ]
    assert len(waits(result)) == 14
