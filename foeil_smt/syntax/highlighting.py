"""A Pygments lexer for `.foeil` files, found by Pygments through an entry point."""

from __future__ import annotations

from pygments.lexer import RegexLexer, bygroups, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

from foeil_smt.syntax.expression_tree import FUNCTIONS
from foeil_smt.syntax.tokens import CONTEXTUAL_WORDS, NAME_PATTERN, RESERVED_WORDS, SYNONYMS
from foeil_smt.syntax.tree import OPERATORS

_OTHER_CALLS = ("prev", "acts", "weak", "strong", "count", "sum")


class FoeilLexer(RegexLexer):
    name = "FOEIL"
    aliases = ["foeil"]  # noqa: RUF012
    filenames = ["*.foeil"]  # noqa: RUF012
    tokens = {  # noqa: RUF012
        "root": [
            (r"\s+", Whitespace),
            (r"//.*", Comment.Single),
            (rf"(component)(\s+)({NAME_PATTERN})", bygroups(Keyword, Whitespace, Name.Class)),  # type: ignore[no-untyped-call]
            (r"(min|max)-plus\b", Name.Builtin),
            (words(sorted(RESERVED_WORDS | CONTEXTUAL_WORDS), suffix=r"\b"), Keyword),
            (
                words(sorted([*OPERATORS, *FUNCTIONS, *_OTHER_CALLS]), suffix=r"(?=\s*\()"),
                Name.Builtin,
            ),
            (r"[-−]?[0-9]+(\.[0-9]+|\s*/\s*[0-9]+)?", Number),
            (r'"[^"\n]*"', String),
            (rf"->|:=|[-−/%|&*+?^!¬#=<>{''.join(SYNONYMS)}]", Operator),
            (r"[()\[\]{},:;.]", Punctuation),
            (NAME_PATTERN, Name),
        ]
    }
