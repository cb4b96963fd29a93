"""What the page asks: the model as it is now saved, a run's state, and the outcome of a check."""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from foeil_smt.api.checks import run_checks
from foeil_smt.api.loading import read_specification
from foeil_smt.api.model import Model
from foeil_smt.queries.requests.options import Options
from foeil_smt.queries.result import text_of
from foeil_smt.reports.architecture_svg import to_svg
from foeil_smt.reports.pictures import Architecture, step_labels
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import FoeilError, UsageError
from foeil_smt.support.workers import Worker
from foeil_smt.syntax.printer import print_check
from foeil_smt.syntax.resolver import Snapshot, reread

Json = dict[str, Any]

_MOST_STEPS_OFFERED = 3000
_MOST_STEPS_DRAWN = 300
_IMPORT = re.compile(r"\s*import\b")
_SCOPE = ("instances", "constants")


class Session:
    """Its methods may be called from several threads."""

    def __init__(self, file: str, formula: str | None, options: Options) -> None:
        self._file, self._formula, self._options = file, formula, options
        self._lock = threading.RLock()
        self._watched: dict[str, object] = {}
        self._version = 0
        self._model: Model | None = None
        self._error: FoeilError | None = None
        self._worker: Worker | None = None
        self._running: object = None
        self._architecture = lru_cache(4)(self._new_architecture)
        self._read()

    def _read(self) -> None:
        self._version += 1
        self._watched = {path: _stamp(path) for path in [self._file, *self._watched]}
        self.cancel({})
        try:
            specification = read_specification(self._file, Budget())
            self._model, self._error = Model(specification), None
            paths = [each.source.name for each in specification.imports]
        except FoeilError as error:
            self._error, paths = error, [error.place.file] if error.place else []
        self._watched = {path: _stamp(path) for path in paths} | self._watched

    def version(self, _: Json) -> Json:
        """It changes when the file, or one that it imports, is saved."""
        with self._lock:
            if any(_stamp(path) != stamp for path, stamp in self._watched.items()):
                self._read()
            elif (error := self._error) and error.place and _IMPORT.match(error.place.text):
                # The file that it names may not exist yet, and so is not watched.
                self._read()
                self._version -= str(self._error) == str(error)
            return {"version": self._version}

    def model(self, request: Json) -> Json:
        with self._lock:
            about = self.version(request) | {"file": self._file}
            if self._error or not self._model:
                return about | {"error": str(self._error)}
            checks = [print_check(check) for check in self._model._specification.checks]
            formulas = dict.fromkeys(filter(None, [self._formula, *self._model.sentences]))
            return about | {
                "formulas": [*formulas],
                "checks": checks,
                "warnings": self._model.warnings,
            }

    def _current(self) -> Model:
        with self._lock:
            if self._error or not self._model:
                raise UsageError("the model has an error")
            return self._model

    def step(self, request: Json) -> Json:
        """The state after a run, the steps that can follow, and the two pictures."""
        model, formula = self._current(), request.get("formula")
        scope = tuple([(name, _frozen(request[name])) for name in _SCOPE if request.get(name)])
        options = self._with(scope)
        result = model.next(formula, word=request.get("word"), limit=_MOST_STEPS_OFFERED, **options)
        data = result.to_json()
        if result.answer != "yes" or result.word is None:
            return {"refusal": str(result).partition("\n")[0], "failed_at": result.failed_at}
        picture = self._architecture(model, formula, scope)
        data["labels"] = step_labels(data["allowed"])
        # Broadcasts repeat the same names many times over, so each is sent once.
        data["ports"] = list({port for step in data["allowed"] for port in step})
        numbers = {port: number for number, port in enumerate(data["ports"])}
        data["allowed"] = [[numbers[port] for port in step] for step in data["allowed"]]
        data["architecture"] = to_svg(picture, result.state, result.word[-1] if result.word else ())
        data["diagram"] = result._repr_svg_() if len(result.word) <= _MOST_STEPS_DRAWN else None
        return data

    def _with(self, scope: tuple[tuple[str, Any], ...]) -> Options:
        options: Any = dict(self._options)
        for name, own in scope:
            options[name] = dict(options.get(name) or {}) | dict(own)
        merged: Options = options
        return merged

    def _new_architecture(
        self, model: Model, formula: str | None, scope: tuple[tuple[str, Any], ...]
    ) -> Architecture:
        return model._architecture(formula, self._with(scope))

    def check(self, request: Json) -> Json:
        """Start one in a process of its own, where it blocks no page and can be ended."""
        with self._lock:
            specification, index = self._current()._specification, request.get("index")
            if not isinstance(index, int) or index not in range(len(specification.checks)):
                raise UsageError("the model has no such check")
            self.cancel({})
            self._worker, self._running = Worker(), index
            self._worker.call(_run_check, specification.snapshot, index, self._options)
            return {"running": True}

    def outcome(self, request: Json) -> Json:
        """Another tab may have started another check, whose outcome is not this one's."""
        with self._lock:
            if not self._worker or request.get("index") != self._running:
                return {"running": False}
            if not (reply := self._worker.reply_if_any()):
                return {"running": True}
            self.cancel({})
            if reply[0]:
                return {"running": False, "rows": reply[1]}
            is_ours = isinstance(reply[1], FoeilError)
            return {
                "running": False,
                "error": str(reply[1]) if is_ours else "the check's process died",
            }

    def cancel(self, request: Json) -> Json:
        """The check of this index, or without one whichever is running."""
        with self._lock:
            if self._worker and request.get("index", self._running) == self._running:
                self._worker.__exit__()
                self._worker = None
            return {"running": False}


def _run_check(snapshot: Snapshot, index: int, options: Options) -> list[Json]:
    report = run_checks([Model(reread(snapshot, Budget()))], options, None, None, only=index)
    return [row | {"text": text_of(row["result"])} for row in report.rows]


def _stamp(path: str) -> object:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def _frozen(settings: Any) -> tuple[tuple[str, Any], ...]:
    if not isinstance(settings, Mapping):
        raise UsageError("instances and constants are given by their names")

    def hashable(value: Any) -> Any:
        return tuple([hashable(own) for own in value]) if isinstance(value, list) else value

    return tuple([(name, hashable(value)) for name, value in settings.items()])
