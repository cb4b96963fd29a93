"""The shell command that asks a request again."""

from __future__ import annotations

import os
import shlex
from dataclasses import asdict

from foeil_smt.architectures import bundled_names
from foeil_smt.logic.system import word_text
from foeil_smt.queries.catalogue import QUERIES
from foeil_smt.queries.requests.request import DEFAULT_TIMEOUT, Request
from foeil_smt.support.limits import DEFAULT_GROUND_SIZE
from foeil_smt.support.numerals import Number, format_number
from foeil_smt.syntax.interpreter import Value
from foeil_smt.syntax.resolver import Specification


def reproducing_command(specification: Specification, request: Request) -> str:
    name, text = specification.source
    if os.path.isfile(name) or name in bundled_names():
        return shlex.join(command_words(name, specification, request))
    command = shlex.join(command_words("/dev/stdin", specification, request))
    return f"printf %s {shlex.quote(text)} | {command}"


def command_words(file: str, specification: Specification, request: Request) -> list[str]:
    words, query = ["foeil", request.query, file, *request.formulas], QUERIES[request.query]
    if query.formula_flag and len(request.formulas) > query.operands:
        words.insert(-1, query.formula_flag)
    derived = dict.fromkeys([*specification.ties, *specification.count_expressions], 0)
    declared = derived | specification.instances
    counts = [f"{t}={n}" for t, n in request.instances.items() if declared.get(t, 1) != n]
    counts = [own for own in counts if own.partition("=")[0] not in request.open]
    counts += [f"{name}={least}.." for name, least in request.open.items()]
    disabled = [name for name, enabled in asdict(request.tuning).items() if enabled is False]
    disabled += sorted(request.tuning.methods_off)
    word = request.word if isinstance(request.word, str | None) else word_text(request.word)
    options = {
        "-r": ",".join(counts),
        "--semiring": request.weighted and request.semiring.name,
        "--min-length": request.lengths.least > 1 and request.lengths.least,
        "--max-length": request.lengths.bounded and request.lengths.most,
        "--top" if request.goal else "--limit": request.limit,
        "--word": word,
        "--trace": request.trace,
        "--engine": request.engine,
        "--disable": ",".join(disabled),
        "--max-ground-size": request.max_ground_size != DEFAULT_GROUND_SIZE
        and request.max_ground_size,
    }
    words += [f"--{request.goal}"] * bool(request.goal) + ["--cover"] * request.cover
    words += ["--any"] * request.any_word
    for flag, value in options.items():
        words += [flag, str(value)] if value else []
    for (type_name, port), weight in request.weights.items():
        if isinstance(weight, Number):
            words += ["--weight", f"{type_name}.{port}={format_number(weight)}"]
    for name, constant in request.constants.items():
        words += ["--const", f"{name}={_constant_text(constant)}"]
    return words + ["--timeout", f"{request.timeout:g}"] * (request.timeout != DEFAULT_TIMEOUT)


def _constant_text(value: Value) -> str:
    if isinstance(value, tuple):
        return f"[{','.join([_constant_text(entry) for entry in value])}]"
    return str(value).lower() if isinstance(value, bool) else format_number(value)
