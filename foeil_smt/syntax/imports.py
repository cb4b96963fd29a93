"""Finds the text that an `import` names, and takes the declarations of one model into another."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import NamedTuple

from foeil_smt.architectures import importable_names, importable_text
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import LimitError, ModelError, UsageError, suggest
from foeil_smt.support.files import reading, text_chunks, tidy
from foeil_smt.support.limits import MAX_MODEL_BYTES
from foeil_smt.syntax import tree
from foeil_smt.syntax.components import claim_members
from foeil_smt.syntax.names import Declarations
from foeil_smt.syntax.tree import Source


class Imported(NamedTuple):
    """What `import "written"` found, in the file called `importer`."""

    importer: str
    written: str
    identity: str
    """The same by whichever path a file is named."""
    source: Source


def check_size(size: int, name: str) -> None:
    if size > MAX_MODEL_BYTES:
        raise LimitError(f"{name} is past the limit of {MAX_MODEL_BYTES >> 20} MB of model text")


def source_of(text: str, name: str) -> Source:
    check_size(len(text.encode(errors="replace")), name)
    return Source(name, tidy(text))


def read_text(path: str, budget: Budget) -> str:
    text = ""
    with reading(path) as stream:
        for chunk in text_chunks(stream, path, budget.check):
            text += chunk
            check_size(len(text), path)
    return text


def find(statement: tree.Import, budget: Budget) -> Imported:
    """A bare name is a bundled library. Any other is a path from the importing file."""
    importer, written, place = statement.span.source.name, statement.name, statement.span.place
    path = os.path.join(os.path.dirname(importer), written)
    if not set(written) & {".", "/", os.sep}:
        if written not in importable_names():
            hint = suggest(written, importable_names(), "bundled libraries and architectures")
            if os.path.isfile(f"{path}.foeil") or os.path.isfile(path):
                file = f"./{written}" if os.path.isfile(path) else f"{written}.foeil"
                hint = f'for the file, write import "{file}"'
            raise ModelError(f"no bundled library is called '{written[:200]}'", place, hint)
        source = source_of(importable_text(written), f"<{written}>")
        return Imported(importer, written, source.name, source)
    try:
        source = source_of(read_text(path, budget), path)
    except UsageError as error:
        stem = written.removesuffix(".foeil")
        hint = "the path starts from the folder of the importing file"
        if stem in importable_names():
            hint = f'for the bundled one, write import "{stem}"'
        raise ModelError(error.message, place, hint) from None
    return Imported(importer, written, os.path.realpath(path), source)


def take_in(imported: Declarations, model: Declarations, statement: tree.Import) -> None:
    """What has come in before, by another route, is passed over."""
    try:
        for name in imported.order:
            declaration, known = imported.declared(name), model.declared(name)
            if declaration is None or (known and known.span == declaration.span):
                continue
            model.require_new(declaration)
            if isinstance(declaration, tree.Component):
                claim_members(declaration, model)
            if isinstance(declaration, tree.Definition):
                model.written[name] = imported.written[name]
                if name in imported.levels:
                    model.levels[name] = imported.levels[name]
            model.add(declaration)
    except ModelError as error:
        clash = f"{statement.span.text} clashes with what is declared before it: {error.message}"
        hint = f"rename one of the two; the imported one is at {error.place}"
        raise ModelError(clash, statement.span.place, hint) from None
    for enumerations in imported.enumerations.values():
        for enumeration in enumerations:
            model.add_enumeration(enumeration)
    model.warnings_by_statement |= imported.warnings_by_statement


def as_imported(statement: tree.Statement) -> tree.Statement:
    """A sentence of an imported file is no candidate for the default formula."""
    if isinstance(statement, tree.Definition):
        return replace(statement, is_sentence=False)
    return statement
