"""The Language Server Protocol on stdin and stdout, by pygls."""

from __future__ import annotations

import os
import re
import sys
from typing import Any

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.uris import from_fs_path

from foeil_smt import __version__
from foeil_smt.architectures import importable_path
from foeil_smt.editor.analysis import Analysis, Fault, Symbol
from foeil_smt.syntax.tokens import CONTEXTUAL_WORDS, NAME_PATTERN, RESERVED_WORDS
from foeil_smt.syntax.tree import OPERATORS, Span

_KINDS = {
    "component": "Class", "port": "Method", "state": "EnumMember", "variable": "Field",
    "sentence": "Function", "definition": "Function", "constant": "Constant", "type": "Enum",
    "check": "Event",
}  # fmt: skip


class _Server(LanguageServer):
    def __init__(self) -> None:
        super().__init__("foeil", __version__)
        self._analyses: dict[str, Analysis] = {}
        for feature, options, handler in (
            (types.TEXT_DOCUMENT_DID_OPEN, None, self._changed),
            (types.TEXT_DOCUMENT_DID_CHANGE, None, self._changed),
            (types.TEXT_DOCUMENT_DID_SAVE, None, self._saved),
            (types.TEXT_DOCUMENT_DID_CLOSE, None, self._closed),
            (types.TEXT_DOCUMENT_HOVER, None, self._hover),
            (types.TEXT_DOCUMENT_DEFINITION, None, self._definition),
            (
                types.TEXT_DOCUMENT_COMPLETION,
                types.CompletionOptions(trigger_characters=["."]),
                self._completion,
            ),
            (types.TEXT_DOCUMENT_DOCUMENT_SYMBOL, None, self._outline),
        ):
            self._register(feature, options, handler)

    def _register(self, feature: str, options: Any, handler: Any) -> None:
        """pygls sets attributes on a handler, which a bound method cannot have."""
        self.feature(feature, options)(lambda parameters: handler(parameters))

    def _changed(self, parameters: Any) -> None:
        self._diagnose(parameters.text_document.uri)

    def _saved(self, _: Any) -> None:
        """Any open file may import the one that was saved."""
        for uri in self._analyses:
            self._diagnose(uri)

    def _closed(self, parameters: Any) -> None:
        self._analyses.pop(uri := parameters.text_document.uri, None)
        self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))

    def _diagnose(self, uri: str) -> None:
        document = self.workspace.get_text_document(uri)
        analysis = self._analyses.setdefault(uri, Analysis(document.path))
        analysis.read(document.source)
        found = [self._diagnostic(fault, document.source.split("\n")) for fault in analysis.faults]
        self.text_document_publish_diagnostics(
            types.PublishDiagnosticsParams(uri, found, document.version)
        )

    def _diagnostic(self, fault: Fault, lines: list[str]) -> types.Diagnostic:
        line, start = "".join(lines[fault.line - 1 : fault.line]), fault.column - 1
        token = re.compile(rf"{NAME_PATTERN}|.?").match(line, start)
        ends = [
            self._position(fault.line, line, at) for at in (start, token.end() if token else start)
        ]
        severity = (
            types.DiagnosticSeverity.Error if fault.is_error else types.DiagnosticSeverity.Warning
        )
        return types.Diagnostic(types.Range(*ends), fault.message, severity, source="foeil")

    def _position(self, number: int, line: str, offset: int) -> types.Position:
        return types.Position(
            number - 1, self.workspace.position_codec.client_num_units(line[:offset])
        )

    def _range(self, span: Span) -> types.Range:
        places = span.place, Span(span.source, span.end, span.end).place
        return types.Range(*[self._position(p.line, p.text, (p.column or 1) - 1) for p in places])

    def _at(self, parameters: Any) -> tuple[Analysis, str, int]:
        document = self.workspace.get_text_document(parameters.text_document.uri)
        at = document.position_codec.position_from_client_units(document.lines, parameters.position)
        analysis = self._analyses.get(parameters.text_document.uri) or Analysis(document.path)
        return analysis, "".join(document.lines[at.line : at.line + 1]), at.character

    def _named(self, parameters: Any) -> list[Symbol]:
        analysis, line, offset = self._at(parameters)
        return analysis.named_at(line, offset)

    def _hover(self, parameters: Any) -> types.Hover | None:
        text = "\n\n".join(symbol.description for symbol in self._named(parameters))
        return types.Hover(types.MarkupContent(types.MarkupKind.PlainText, text)) if text else None

    def _definition(self, parameters: Any) -> list[types.Location]:
        own = parameters.text_document.uri
        files = {self.workspace.get_text_document(own).path: own}
        return [
            types.Location(uri, self._range(symbol.name_span))
            for symbol in self._named(parameters)
            if (uri := files.get(symbol.span.source.name) or _uri_of(symbol.span.source.name))
        ]

    def _completion(self, parameters: Any) -> list[types.CompletionItem]:
        analysis, line, offset = self._at(parameters)
        symbols = analysis.offered_after(line[:offset])
        is_a_member = symbols and all([symbol.owner for symbol in symbols])
        words = [] if is_a_member else sorted({*RESERVED_WORDS, *CONTEXTUAL_WORDS, *OPERATORS})
        return [
            types.CompletionItem(
                each.name,
                kind=types.CompletionItemKind[_KINDS[each.kind]],
                detail=f"{each.kind} of {each.owner}" if each.owner else each.kind,
            )
            for each in symbols
        ] + [types.CompletionItem(word, kind=types.CompletionItemKind.Keyword) for word in words]

    def _outline(self, parameters: Any) -> list[types.DocumentSymbol]:
        analysis = self._analyses.get(parameters.text_document.uri)
        symbols = analysis.outline if analysis else []

        def entry(symbol: Symbol) -> types.DocumentSymbol:
            members = [
                entry(each) for each in symbols if each.owner == symbol.name and not symbol.owner
            ]
            whole, name = self._range(symbol.span), self._range(symbol.name_span)
            kind = types.SymbolKind[_KINDS[symbol.kind]]
            return types.DocumentSymbol(
                symbol.name, kind, whole, name, symbol.kind, children=members
            )

        return [entry(symbol) for symbol in symbols if not symbol.owner]


def _uri_of(name: str) -> str | None:
    """A bundled library, which is named `<name>`, is a file of this package."""
    if name.startswith("<"):
        name = str(importable_path(name[1:-1]))
    return from_fs_path(os.path.abspath(name)) if os.path.isfile(name) else None


def serve() -> None:
    """pygls closes the stream that it writes to, so it gets one of its own."""
    with open(sys.stdout.fileno(), "wb", closefd=False) as replies:
        _Server().start_io(stdout=replies)
