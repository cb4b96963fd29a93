"""A pass that says nothing, and spellings that are unlikely to mean what they say."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

import foeil_smt
from foeil_smt.support.budget import Budget
from foeil_smt.syntax.printer import print_formula
from foeil_smt.syntax.resolver import read_formula
from tests.support import SMALL_TEXT, small

PEERS = foeil_smt.loads("component Peer { send, recv }\ninstances Peer = 2")
LAMP = foeil_smt.loads("component Lamp { on: dark -> lit, off: lit -> dark }")
BOARD = foeil_smt.load("blackboard")
TALK = "forall||| x: Peer, y: Peer. #(send(x), recv(y))"


@pytest.mark.parametrize("engine", ["automata", "smt"])
@pytest.mark.parametrize(
    ("model", "query", "formulas", "options", "kind", "words"),
    [
        (PEERS, "implies", [TALK, "false"], {}, "no-word", "where x != y"),
        (BOARD, "implies", ["blackboard", "false"], {"max_length": 5}, "no-word", "has 6 steps"),
        (LAMP, "implies", ["#(on) * #(on)", "false"], {}, "no-word", "on needs dark"),
        (small(), "implies", ["exists x: A where x != x. p(x)", "q"], {}, "no-word", "is empty"),
        (small(), "implies", ["#(p)+", "always(p | !p)"], {}, "always-true", "plays no part"),
        (small(), "deadlockfree", ["#(p)+"], {}, "always-true", "no component has states"),
        (
            small(),
            "implies",
            ["#(p) * #(q) * #(s)", "not (p * q)"],
            {},
            "short-words",
            "never(p * q)",
        ),
        (small(), "implies", ["#(p)+", "always(q -> eventually(s))"], {}, "premise", "'q'"),
        (small(), "valid", ["#(p)+ -> always(q -> eventually(s))"], {}, "premise", "'q'"),
    ],
)
def test_each_kind(model, query, formulas, options, kind, words, engine):
    ask = getattr(model, query)
    result = ask(*formulas, engine=engine, **options)
    assert (result.answer, result.exit_status, result.vacuous[0]["kind"]) == ("yes", 0, kind)
    assert words in result.vacuous[0]["message"]
    assert "says nothing" in str(result)
    assert ask(*formulas, strict=True, **options).exit_status == 1
    assert ask(*formulas, explain=False, **options).to_json()["vacuous"] is None


def test_a_real_proof_raises_nothing():
    result = BOARD.implies("informed_first", instances={"Source": 40}, strict=True)
    assert (result.vacuous, result.exit_status) == ([], 0)


def test_a_sweep_reports_what_holds_at_every_count(foeil):
    pairs = "let pair = exists x: B, y: B where x != y. #(s(x), s(y))\n"
    Path("m.foeil").write_text(SMALL_TEXT + pairs + "check pair implies !p for B = 1, 2, 3\n")
    outcome = foeil("check", "m.foeil", "--strict", "--json")
    assert (outcome.status, len(outcome.json["checks"]), outcome.json["vacuous"]) == (0, 3, [])
    Path("m.foeil").write_text(SMALL_TEXT + pairs + "check pair implies !A[1].p for A = 1, 3\n")
    assert foeil("check", "m.foeil").status == 0
    assert foeil("check", "m.foeil", "--strict", "--junit", "r.xml").status == 1
    assert "no-word" in ElementTree.parse("r.xml").find(".//failure").get("message")


@pytest.mark.parametrize(
    ("formula", "read_as", "meant"),
    [
        ("p * q ||| true", "p * (q ||| true)", "(p * q) ||| true"),
        ("not (p * q)+", "(not (p * q))+", "not ((p * q)+)"),
        ("#(p)* #(q)", "#(p) * #(q)", "#(p)+? * #(q)"),
    ],
)
def test_a_spelling_shows_how_it_was_read(formula, read_as, meant):
    (warning,) = small().sat(formula).warnings
    assert f"read as '{read_as}'" in warning
    assert meant in warning
    printed = print_formula(read_formula(formula, small()._specification, [], Budget()))
    assert small().sat(printed).warnings == []


def test_a_constraint_that_is_charged_again():
    (warning,) = small().optimize("#(p)+ & (#(p) * true)").warnings
    assert "a second time" in warning
    assert "[#(p) * true]" in warning
    assert small().optimize("#(p)+ & [#(p) * true]").warnings == []
    assert small().sat("#(p)+ & (#(p) * true)").warnings == []


def test_an_empty_range_is_given_as_the_reason():
    assert "is empty" in str(small().sat("exists x: A, y: A where x != y. #(p(x), p(y))"))


def test_a_warning_is_given_once_and_only_where_it_matters(foeil):
    Path("m.foeil").write_text(SMALL_TEXT + "sentence odd = p * q ||| s\ncheck sat odd for A = 1\n")
    assert foeil("check", "m.foeil").err.count("warning") == 1
    assert foeil("count", "m.foeil", "p", "-n", 1, "--no-explain").err == ""
