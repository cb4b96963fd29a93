"""Text to tokens, with a word of advice for the symbols that people type by mistake."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from foeil_smt.support.errors import LimitError, ModelError
from foeil_smt.support.limits import MAX_NESTING
from foeil_smt.syntax.tree import Source, Span

STATEMENT_WORDS = ("component", "instances", "semiring", "let", "sentence", "check")
RESERVED_WORDS = frozenset(
    (*STATEMENT_WORDS, "exists", "forall", "where", "not", "any", "true", "false", "next")
)
# These are keywords only where the grammar expects them, so a port may be called `valid`.
CONTEXTUAL_WORDS = frozenset(
    ("initially", "sat", "unsat", "valid", "implies", "equals", "over", "deadlockfree", "except",
     "min", "max", "atmost", "atleast", "for", "within")
)  # fmt: skip
SYNONYMS = {
    "∧": "&", "∨": "|", "∗": "*", "⧢": "|||", "⁺": "+", "→": "->",
    "≠": "!=", "≤": "<=", "≥": ">=", "∃": "exists", "∀": "forall",
}  # fmt: skip
_ONE_SYNTAX = "weighted formulas use the same operators: write "
_ADVICE = {
    "||": "write '|' for a choice, or '|||' for an interleaving",
    "&&": "write '&'",
    "==": "write '='",
    "=>": "write '->'",
    "<>": "write '!='",
    "<->": "write '(F -> G) & (G -> F)', or ask 'equiv F G'",
    "/*": "a comment starts with '//'",
    "~": "write '!' for an interaction or 'not' for a sequence",
    ";": "write '*' for a sequence; a statement needs no terminator",
    "⊕": _ONE_SYNTAX + "'|' (or '+' for iteration)",
    "⊗": _ONE_SYNTAX + "'&'",
    "⊙": _ONE_SYNTAX + "'*'",
    "ϖ": _ONE_SYNTAX + "'|||'",
    "#_w": _ONE_SYNTAX + "'#(...)'",
    **dict.fromkeys("Σ∑", _ONE_SYNTAX + "'exists', 'exists*' or 'exists|||'"),
    **dict.fromkeys("Π∏", _ONE_SYNTAX + "'forall', 'forall*' or 'forall|||'"),
}
# These are letters too, so they are refused only where they cannot be names.
LETTER_ADVICE = {letter: _ADVICE[letter] for letter in "ΣΠϖ"}

_SYMBOLS = "".join(SYNONYMS) + "¬⊕⊗⊙∑∏−–"
NAME_PATTERN = rf"[^\s\x00-/:-@\[-^`{{-\x7f{_SYMBOLS}]+"
_TOKEN = re.compile(
    rf"""(?P<skip>\s+|//[^\n]*)
    |(?P<number>[-−–]?[0-9]+(?:\.[0-9]+|[ ]*/[ ]*[0-9]+)?)
    |(?P<name>(?:min|max)[-−–‑]plus\b|{NAME_PATTERN})
    |(?P<symbol>\|\|\||\|\||&&|==|=>|<>|<->|/\*|\#_w|[-−–]>|!=|<=|>=|\.\.|.)""",
    re.VERBOSE,
)
_OPERATORS = frozenset([*"|&*+?^!¬#()[]{},:.=<>", "|||", "->", "!=", "<=", ">=", ".."])


class Lexeme(NamedTuple):
    """`kind` is NAME, NUMBER, or the ASCII spelling of a keyword or an operator."""

    kind: str
    text: str
    span: Span


def tokenize(source: Source, start: int = 0) -> Iterator[Lexeme]:
    depth = 0
    for match in _TOKEN.finditer(source.text, start):
        group, text = match.lastgroup, match.group()
        if group == "skip":
            continue
        span = Span(source, *match.span())
        if group == "number":
            yield Lexeme("NUMBER", text, span)
        elif group == "name":
            yield _word(text, span)
        else:
            kind = SYNONYMS.get(text) or re.sub("[−–]", "-", text)
            if kind not in _OPERATORS and kind not in RESERVED_WORDS:
                raise _stray(text, span)
            depth += (kind in "([") - (kind in ")]")
            if depth > MAX_NESTING:
                raise too_deep(span)
            yield Lexeme(kind, text, span)


def too_deep(span: Span) -> LimitError:
    return LimitError(
        f"nesting is past the limit of {MAX_NESTING} deep",
        span.place,
        "name an inner part with 'let'",
    )


def _word(text: str, span: Span) -> Lexeme:
    if text in RESERVED_WORDS:
        return Lexeme(text, text, span)
    if re.fullmatch("(min|max)[-−–‑]plus", text):
        return Lexeme("NAME", f"{text[:3]}-plus", span)
    if not text.isidentifier():
        for offset, character in enumerate(text):
            # Some scripts need the joiners inside a word.
            fits = ("a" * bool(offset) + character).isidentifier()
            if not fits and not (offset and character in "\u200c\u200d"):
                start = span.start + offset
                raise _stray(character, Span(span.source, start, start + 1))
    return Lexeme("NAME", text, span)


def _stray(text: str, span: Span) -> ModelError:
    if text in _ADVICE:
        return ModelError(f"'{text}' is not an operator", span.place, _ADVICE[text])
    if text in "-−–":
        return ModelError(
            f"unexpected '{text}'",
            span.place,
            "a name joins its words with '_'; a minus sign stands directly before its number",
        )
    shown = f"'{text}'" if text.isprintable() else f"U+{ord(text):04X}"
    name = "" if text.isascii() else f" ({unicodedata.name(text, 'unnamed').lower()})"
    return ModelError(f"unexpected character {shown}{name}", span.place)
