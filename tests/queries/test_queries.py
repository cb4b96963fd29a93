import itertools
import threading
from math import factorial

import psutil
import pytest

import foeil_smt
from foeil_smt.automata.engine import AutomataEngine
from foeil_smt.smt.engine import SmtEngine
from tests.support import ENGINES, OUT_OF_REACH, small


def test_a_result_has_no_truth_value():
    with pytest.raises(TypeError, match="answer"):
        bool(small().sat("p"))


def test_smt_never_reports_a_bounded_search_as_a_proof():
    result = small().sat(OUT_OF_REACH, engine="smt", timeout=0.5)
    assert result.answer == "unknown"
    assert "timeout" in result.reason
    assert small().sat("p^3 & q+", engine="smt").answer == "no"
    assert "bounded" in str(small().implies("p+", "any | any^2", max_length=2))


def test_both_says_how_far_it_checked():
    assert small().sat("p * q", engine="both").cross_check == {"up_to": 2, "complete": True}
    proved = small().sat("p+ & q+", engine="both").cross_check
    assert (proved["complete"], proved["all_lengths"]) == (True, True)
    weighted = small().equiv("#(p)+", "#(p) | #(p) * #(p)+", semiring="natural", engine="both")
    assert weighted.cross_check == {"up_to": 8, "complete": False}


@pytest.mark.parametrize(
    ("formula", "least"), [("#(p) * #(q)+ * #(s)", None), ("(1 & p)+ & [(p^3)+]", 20), ("2+", None)]
)
def test_unbounded_comes_with_a_loop_that_gains(formula, least):
    result = small().optimize(formula, goal="max", min_length=least, engine="both")
    words = [result.prefix + result.loop * k + result.suffix for k in range(1, 4)]
    values = [small().value(formula, word=word, semiring="max-plus").value for word in words]
    assert result.answer == "unbounded"
    assert len(result.word) >= (least or 1)
    assert 0 <= values[0] < values[1] < values[2]


def test_a_gaining_loop_that_cannot_end_is_not_unbounded():
    assert small().optimize("#(p)+ & [p | q+]", goal="max").value == 2
    assert small().optimize("#(p)+ * #(q) & [p+] | #(s) * p+", goal="max").value == 5


@pytest.mark.parametrize("engine", ENGINES)
def test_top_gives_distinct_words_by_their_whole_value(engine):
    formula = "#(p) | #(p) | #(q) | #(p) * #(p) * #(p)"
    result = small().optimize(
        formula, goal="max", top=5, semiring="natural", max_length=3, engine=engine
    )
    assert result.values == [8, 4, 3]
    assert [len(word) for word in result.words] == [3, 1, 1]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_timeout_keeps_the_best_word_unproved(engine):
    model = foeil_smt.load("blackboard", {"Source": 2})
    formula = "(#(log) | #(record) | 2 & #(log) * true)+ ||| (#(add) | #(declare))+"
    result = model.optimize(
        formula, goal="max", semiring="natural", max_length=60, engine=engine, timeout=4
    )
    assert (result.answer, result.optimal) == ("unknown", False)
    assert result.value == model.value(formula, word=result.word, semiring="natural").value
    assert "not proved optimal" in str(result)


def test_a_timeout_keeps_a_proved_bound():
    model = foeil_smt.load("pipes_filters", {"Pipe": 11, "Filter": 12})
    result = model.optimize(goal="min", engine="automata", timeout=2)
    assert (result.answer, result.word, result.bound) == ("unknown", None, 120)


@pytest.mark.parametrize("engine", ENGINES)
def test_words_are_lazy_distinct_and_shortest_first(engine):
    result = small().words("(#(p) | #(q) | #(p))+", engine=engine)
    words = list(itertools.islice(result, 14))
    assert [len(word) for word in words] == [1] * 2 + [2] * 4 + [3] * 8
    assert len(set(map(str, words))) == 14
    assert result.to_json()["words"] == words
    assert len(list(small().words("p * #(q)", engine=engine))) == 2


def test_words_over_a_huge_alphabet():
    assert len(small(A=200).words("A[7].p * true", limit=30).words) == 30


@pytest.mark.parametrize("engine", [*ENGINES, "both"])
def test_cover_uses_every_usable_interaction_and_lists_the_rest(engine):
    formula = "(#(p) | #(q) | #(s))+ & (!s)+ | #(q, s) & false"
    result = small().words(formula, cover=True, engine=engine, max_length=4)
    assert result.words == [[["A[1].p"], ["A[1].q"]]] or result.words == [[["A[1].q"], ["A[1].p"]]]
    assert result.unusable == [["A[1].q", "B[1].s"], ["B[1].s"]]


def test_cover_is_small():
    words = foeil_smt.load("blackboard", {"Source": 8}).words(cover=True).words
    assert len(words) == 1
    assert len({tuple(letter) for letter in words[0]}) == 1 + 3 * 8


def test_count_and_total_list_neither_words_nor_letters():
    letters = 3**100 * 2 - 1
    assert small(A=100).count("true", max_length=3).by_length == {n: letters**n for n in (1, 2, 3)}
    assert small(A=100).count("exists x: A. p(x)", max_length=1).value == 2 * (3**100 - 2**100)
    total = small(B=60).total("forall||| x: B. #(s(x))", max_length=70, semiring="natural")
    assert total.by_length == {60: factorial(60) * 5**60}


@pytest.mark.parametrize(
    ("query", "options", "message"),
    [
        ("count", {}, "needs a bound"),
        ("total", {}, "needs a bound"),
        ("optimize", {"goal": "max", "semiring": "min-plus"}, "needs a bound"),
        ("optimize", {"semiring": "natural"}, "needs a bound"),
        ("optimize", {"goal": "best"}, "goal"),
        ("count", {"engine": "both", "max_length": 2}, "automata engine can"),
        ("sat", {"engine": "z3"}, "unknown engine"),
        ("sat", {"max_lenght": 3}, "did you mean 'max_length'"),
        ("sat", {"max_length": 0}, "1 or more"),
        ("sat", {"min_length": 3, "max_length": 2}, "more than"),
        ("sat", {"timeout": -1}, "timeout"),
        ("sat", {"instances": {"a": 2}}, "did you mean 'A'"),
        ("sat", {"weights": {"A.z": 2}}, "unknown A port"),
        ("sat", {"disable": ["window"]}, "did you mean 'windows'"),
        ("sat", {"progress": True}, "function"),
        ("sat", {"weights": {"A.p": None}}, "not a number"),
        ("sat", {"weights": {"A.p": float("inf")}}, "not a number"),
        ("accepts", {}, "--word"),
        ("accepts", {"word": "{p} {p}", "max_length": 1}, "outside the lengths"),
    ],
)
def test_a_query_that_cannot_be_taken_says_why(query, options, message):
    with pytest.raises(foeil_smt.UsageError, match=message):
        getattr(small(), query)("p+", **options)


@pytest.mark.parametrize("semiring", ["min-plus", "max-plus", "viterbi"])
def test_undecidable_equivalence_needs_a_bound(semiring):
    with pytest.raises(foeil_smt.UsageError, match="undecidable"):
        small().equiv("p", "q", semiring=semiring)


def test_rational_equivalence_finds_a_late_difference():
    result = small().equiv("#(p)+", "#(p)+ | -1 & #(p)^40", semiring="rational")
    assert (len(result.word), result.values) == (40, [2**40, 0])


def test_a_long_word_is_replayed_by_the_other_engine():
    model = foeil_smt.load("blackboard", {"Source": 20})
    assert model.sat(engine="automata").replayed_by == "smt"
    assert model.sat(engine="smt").replayed_by == "automata"


def test_a_wrong_word_fails_its_replay(foeil, monkeypatch):
    monkeypatch.setattr(AutomataEngine, "shortest", lambda *_: ((0,),))
    outcome = foeil("sat", "ring")
    assert (outcome.status, outcome.out) == (4, "")
    assert "failed its replay" in outcome.err


def test_a_disagreement_prints_a_command_that_reproduces_it(foeil, monkeypatch):
    monkeypatch.setattr(SmtEngine, "shortest", lambda *_: None)
    outcome = foeil("sat", "ring", "-r", "Station=3", "-n", "5", "--engine", "both")
    command = outcome.err.partition("reproduce it with: foeil ")[2].split()
    assert outcome.status == 4
    assert "Station=3" in command
    assert foeil(*command) == outcome


def test_auto_lets_smt_win_and_leaves_no_process():

    before = set(psutil.Process().children())
    model = foeil_smt.load("publish_subscribe", {"Subscriber": 12})
    result = model.sat("publish_subscribe & everyone_served", disable="saturation")
    assert (result.engine, len(result.word)) == ("smt", 38)
    assert set(psutil.Process().children()) <= before


def test_threads_share_a_model():
    model, lengths = foeil_smt.load("blackboard"), {}

    def ask(sources, engine):
        lengths[sources] = len(model.sat(instances={"Source": sources}, engine=engine).word)

    threads = [threading.Thread(target=ask, args=(n, ENGINES[n % 2])) for n in range(1, 9)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert lengths == {n: n + 3 for n in range(1, 9)}


SHARED_LETTERS = "forall||| x: A. #(p(x)) * (#(q(x)) * #(s)^2 | #(q(x), s)+ * #(s))"


def test_a_wide_shuffle_with_shared_letters_is_replayed():
    assert len(small(A=100).sat(SHARED_LETTERS, engine="automata").word) == 300
    assert small(A=60).optimize(SHARED_LETTERS, engine="automata").value == 60 * 15


def test_a_counterexample_longer_than_the_shortest_word_is_lifted():
    system = "forall||| x: A. #(p(x)) * (#(q(x), s) * #(q(x))^2 | #(q(x))+)"
    result = small(A=12).implies(system, "not (true * s * s * true)", engine="automata")
    assert len(result.word) == 2 * 12 + 4


@pytest.mark.parametrize("engine", ENGINES)
def test_unknown_claims_nothing_about_lengths_that_were_not_asked(engine):
    result = small().sat("true", min_length=3_000_000, timeout=0.3, engine=engine)
    assert (result.answer, result.none_up_to) == ("unknown", None)


def test_a_count_that_runs_out_keeps_the_finished_lengths():
    result = small().count("(#(p) | #(q))+", max_length=10**9, timeout=0.5)
    assert (result.answer, result.value, result.by_length[10]) == ("unknown", None, 1024)


def test_a_result_serves_as_a_word():
    result = small().sat("p * q")
    assert small().accepts("p * q", word=result).answer == "yes"
    assert small().accepts("q * p", word=result.to_json()).answer == "no"
