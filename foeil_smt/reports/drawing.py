"""Chooses a diagram's format by the ending of its file's name."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import PurePath

from foeil_smt.reports.diagrams import Diagram
from foeil_smt.reports.markup import to_mermaid, to_plantuml
from foeil_smt.reports.svg import to_svg
from foeil_smt.support.errors import UsageError


def renderer_for(path: str | os.PathLike[str]) -> Callable[[Diagram], str]:
    renderers = {".svg": to_svg, ".mmd": to_mermaid, ".puml": to_plantuml}
    ending = PurePath(str(path)).suffix.lower()
    if ending not in renderers:
        raise UsageError(f"cannot draw {path}: the name must end in .svg, .mmd or .puml")
    return renderers[ending]
