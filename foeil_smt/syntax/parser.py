"""Tokens to trees, and the explanation of a token that does not fit."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, Token, UnexpectedToken

from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import ModelError, did_you_mean
from foeil_smt.syntax.builder import TreeBuilder
from foeil_smt.syntax.tokens import (
    CONTEXTUAL_WORDS,
    LETTER_ADVICE,
    RESERVED_WORDS,
    STATEMENT_WORDS,
    Lexeme,
    tokenize,
)
from foeil_smt.syntax.tree import Formula, Source, Span, Statement

_END = "$END"
_PLAIN_NAMES = {"NAME": "a name", "NUMBER": "a number", _END: "the end"}
_OPERATORS = {"|", "&", "*", "|||", "->", "+", "?", "^"}
_RELATIONS = ("implies", "equals")
_FOREIGN_WORDS = {"and": "&", "or": "|", "implies": "->", "in": ":", "at": "atmost"}


def parse_model(source: Source, budget: Budget) -> list[Statement]:
    statements: list[Statement] = _parse(source, "model", budget)
    return statements


def parse_formula(source: Source, budget: Budget) -> Formula:
    formula: Formula = _parse(source, "formula", budget)
    return formula


@cache
def _grammar() -> tuple[Lark, dict[str, str]]:
    """The parser, and its terminal for each kind of lexeme."""
    lark = Lark(
        Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8"),
        parser="lalr",
        lexer="basic",
        start=["model", "formula"],
        keep_all_tokens=True,
        transformer=TreeBuilder(visit_tokens=False),
    )
    terminals = {terminal.pattern.value: terminal.name for terminal in lark.terminals}
    return lark, terminals | {kind: kind for kind in _PLAIN_NAMES}


def _parse(source: Source, start: str, budget: Budget) -> Any:
    lark, terminals = _grammar()
    parser = lark.parse_interactive("", start=start)
    seen: list[Lexeme] = []

    def feed(lexeme: Lexeme) -> Any:
        token = Token(terminals[lexeme.kind], lexeme.text)
        token.value = lexeme
        try:
            return parser.feed_token(token)
        except UnexpectedToken:
            kinds = {terminal: kind for kind, terminal in terminals.items()}
            expected = {kinds[t] for t in _acceptable(parser.parser_state) if t in kinds}
            raise _unexpected(lexeme, seen, expected) from None

    names: set[str] = set()
    for lexeme in tokenize(source):
        budget.tick()
        if lexeme.text in CONTEXTUAL_WORDS:
            legal = parser.choices()  # type: ignore[no-untyped-call]
            if terminals[lexeme.text] in legal and (
                "NAME" not in legal or (seen[-1].kind == "check" and _opens_a_claim(lexeme, names))
            ):
                lexeme = lexeme._replace(kind=lexeme.text)
            else:
                names.add(lexeme.text)
        feed(lexeme)
        seen.append(lexeme)
    end = seen[-1].span.end if seen else 0
    return feed(Lexeme(_END, "", Span(source, end, end)))


def _opens_a_claim(lexeme: Lexeme, names: set[str]) -> bool:
    """A model's own `deadlockfree` wins wherever a formula can go on from it."""
    if lexeme.text != "deadlockfree" or lexeme.text not in names:
        return True
    following = next(tokenize(lexeme.span.source, lexeme.span.end), lexeme)
    return following.kind not in (*_OPERATORS, "(", "[") and following.text not in _RELATIONS


def _acceptable(state: Any) -> set[str]:
    """The terminals that could come next.

    Lark's own `accepts` copies the tree built so far, which is slow and recursive.
    """
    table = state.parse_conf.states
    found = set()
    for terminal in table[state.position]:
        stack = list(state.state_stack)
        while terminal in table[stack[-1]]:
            action, rule = table[stack[-1]][terminal]
            if action.name == "Shift":
                found.add(terminal)
                break
            del stack[len(stack) - len(rule.expansion) :]
            stack.append(table[stack[-1]][rule.origin.name][1])
            if terminal == _END and stack[-1] == state.parse_conf.end_state:
                found.add(terminal)
                break
    return found


def _unexpected(lexeme: Lexeme, seen: list[Lexeme], expected: set[str]) -> ModelError:
    recent = [*seen[-3:], lexeme]
    for word in reversed(recent):
        if word.text in LETTER_ADVICE:
            message = f"'{word.text}' is not an operator"
            return ModelError(message, word.span.place, LETTER_ADVICE[word.text])
        if word.kind == "NAME" and _miscased_keyword(word.text, expected, word is lexeme):
            message = f"'{word.text}' is not a keyword: keywords are in lower case"
            return ModelError(message, word.span.place, f"write '{word.text.lower()}'")
    found = "end of input" if lexeme.kind == _END else f"'{lexeme.text[:60]}'"
    return ModelError(
        f"unexpected {found}; expected {_describe(expected)}",
        lexeme.span.place,
        _hint(lexeme, seen, expected),
    )


def _miscased_keyword(text: str, expected: set[str], is_current: bool) -> bool:
    lower = text.lower()
    if lower == text:
        return False
    if is_current:
        return lower in expected
    return lower in ("exists", "forall", "not", "next", "sat", "unsat", "valid", "min", "max")


def _hint(lexeme: Lexeme, seen: list[Lexeme], expected: set[str]) -> str | None:
    before = [word.kind for word in seen[-2:]]
    adjoins = bool(seen) and seen[-1].span.end == lexeme.span.start
    if lexeme.kind == "NUMBER" and before == ["NUMBER", ","]:
        return f"a decimal comma is not read: write {seen[-2].text}.{lexeme.text}"
    if lexeme.kind == "," and before[-1:] == ["NUMBER"]:
        return "a decimal comma is not read: write a point, as in 0.5"
    if lexeme.kind == "NAME" and before[-1:] == ["NUMBER"] and adjoins:
        return "a name cannot start with a digit, and a number is written as 3, 0.5 or 1/3"
    if before[-1:] == ["*"] and "#" in expected:
        return "'*' stands between two formulas; repetition is written '+'"
    if lexeme.kind in STATEMENT_WORDS and "#" in expected:
        return "the formula before this is unfinished, or a keyword is used as a name"
    if lexeme.kind in RESERVED_WORDS and "NAME" in expected:
        return f"'{lexeme.text}' is a keyword, so it cannot be used as a name"
    if before[-1:] == ["next"]:
        return "'next' is a keyword, so it cannot be used as a name"
    if "#" in (lexeme.kind, *before[-1:]) or (lexeme.kind == "{" and "#" in expected):
        return "an interaction is written #(p, q); a comment starts with '//'"
    if lexeme.kind == "NAME":
        if _FOREIGN_WORDS.get(lexeme.text) in expected:
            return f"write '{_FOREIGN_WORDS[lexeme.text]}'"
        keywords = sorted(expected & (RESERVED_WORDS | CONTEXTUAL_WORDS))
        if near := did_you_mean(lexeme.text, keywords):
            return near
    if lexeme.kind == "." and before[-1:] == ["NAME"] and "(" in expected:
        return "a port is written port(x) or Type[1].port"
    if lexeme.kind == "NUMBER" and "next" in expected:
        return "only instances can be compared, as in x < Type[2]; a check says 'atmost 3'"
    if lexeme.kind == "." and "NUMBER" in expected:
        return "write a digit before the point, as in 0.5"
    if lexeme.kind == "," and ":" in expected:
        return "give each variable its type, as in x: Type, y: Type"
    if lexeme.kind == "(" and before[:1] == ["sentence"]:
        return "a sentence has no parameters: use 'let'"
    if expected == {"->"} or (lexeme.kind == "->" and "}" in expected):
        return "transitions are written port: from -> to | from -> to"
    if before == ["NUMBER", ".."] and expected == {"NUMBER"}:
        return "give both ends, as in F^2..4; for 2 or more write F * F+"
    if lexeme.kind == ".." and before == ["=", "NUMBER"]:
        return "a range of counts belongs in a check, as in 'for Type = 1..4', or after -r"
    if lexeme.text == "for" and before == ["within", "NUMBER"]:
        return "'for' comes before 'within'"
    if before[-1:] == ["+"] and lexeme.kind in ("NAME", "#", "("):
        return "'+' repeats what stands before it; a choice is written '|'"
    return _unclosed(seen) if lexeme.kind in (_END, *STATEMENT_WORDS) else None


def _unclosed(seen: list[Lexeme]) -> str | None:
    opened: list[Lexeme] = []
    for lexeme in seen:
        if lexeme.kind in ("(", "[", "{"):
            opened.append(lexeme)
        elif lexeme.kind in (")", "]", "}"):
            opened.pop()
    if not opened:
        return None
    place = opened[-1].span.place
    return f"the '{opened[-1].text}' at line {place.line}, column {place.column} is not closed"


def _describe(expected: set[str]) -> str:
    statements = (*STATEMENT_WORDS, "initially")
    groups = {
        "a formula": {"#", "any", "true", "false", "exists", "forall", "not", "!", "¬", "("}
        | {"[", "NAME", "NUMBER", "next"},
        "a comparison": {"=", "!=", "<", "<=", ">", ">="},
        "an operator": _OPERATORS,
        f"a statement ({', '.join(statements)})": set(statements),
    }
    phrases = []
    for phrase, members in groups.items():
        if members <= expected:
            phrases.append(phrase)
            expected = expected - members
    phrases += [_PLAIN_NAMES.get(kind, f"'{kind}'") for kind in sorted(expected)]
    return " or ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))
