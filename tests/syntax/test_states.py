"""The syntax of states and of the operators that came with them."""

import pytest

import foeil_smt
from foeil_smt.syntax.tree import OPERATORS

WORDS = [*OPERATORS, "prev", "initially", "states", "deadlockfree", "except"]
FORKS = "component Fork { take: free -> held, drop: held -> free } component Phil { eat }\n"


@pytest.mark.parametrize("word", WORDS)
@pytest.mark.parametrize(
    "text",
    [
        "component A { W } sentence f = W * #(W) check sat f",
        "component A { W } instances A = 2 sentence f = exists x: A. W(x) * W(next(x)) check sat f",
        "component W { p } instances W = 2 sentence f = exists x: W. p(x) * W[2].p check sat f",
        "component A { p } sentence f = exists W: A. p(W) * p(next(W)) check sat f",
        "component A { p } let W = p sentence f = W * W check W implies p",
        "component A { p } let W(x: A) = p(x) sentence f = W(A[1])^2 check sat f",
        "component A { p } sentence W = p * p check W equals W check sat W",
        "component A { p: W -> b | b -> W } sentence f = p * W check sat f",
    ],
)
def test_no_word_is_reserved(text, word):
    model = foeil_smt.loads(text.replace("W", word))
    assert (len(model.sat().word), model.check().answer) == (2, "yes")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("component B { p: a -> b | a -> c }", "two transitions"),
        ("component B { p: a -> p }", "both a port and a state"),
        ("initially held(Fork[1]), free(Fork[1])", "initial"),
        ("instances Fork = Phil, Phil = Fork", "circular"),
        ("instances Phil = 2 sentence f = exists p: Phil. take(Fork[p])", r"no Fork\[2\]"),
        ("sentence f = #(eat, held)", "state"),
        ("sentence f = eat? | take", "empty word"),
        ("let g(f) = f sentence h = g(Phil[1])", "formula"),
        ("let g(p: Phil) = eat(p) sentence h = g(eat * eat)", "instance"),
    ],
)
def test_bad_input_has_a_place_and_a_hint(text, message):
    with pytest.raises(foeil_smt.ModelError, match=message) as caught:
        foeil_smt.loads(FORKS + text).sat()
    assert (caught.value.place.line, bool(caught.value.hint)) == (2, True)
