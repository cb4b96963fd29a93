"""The commands that run checks, test the engines, or hand a model to something else."""

from __future__ import annotations

import glob
import os
import sys
from itertools import takewhile
from typing import Any

import click
from click.shell_completion import get_completion_class

from foeil_smt.architectures import importable_names, importable_text
from foeil_smt.cli import COMPLETION_VARIABLE
from foeil_smt.cli import options as shared
from foeil_smt.cli.options import option
from foeil_smt.cli.terminal import complain, print_json, print_statistics, print_text, progress_line
from foeil_smt.queries.kinds.exporting import FORMATS
from foeil_smt.support.errors import UsageError
from foeil_smt.support.limits import DEFAULT_MAX_STATES
from foeil_smt.support.output import check_writable, is_stream, write_whole


@click.command()
@click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, shell_complete=shared.complete_model
)
@shared.model_options
@shared.engine_option
@shared.parallel_options
@shared.json_flag
@shared.stats_flag
@shared.explain_flags
@option("--junit", type=click.Path(), help="Also write a JUnit XML report.")
def check(
    files: tuple[str, ...], jobs: int, scheduler: str, as_json: bool, junit: str, **options: Any
) -> int:
    """Run the check lines of models.

    Exits 1 if any fails, and otherwise 3 if any is unknown. The timeout is for each row.

    \b
    Example:
      foeil check blackboard star
    """
    from foeil_smt.api.checks import run_checks

    stats, files = options.pop("stats"), _expanded(files)
    if junit is not None:
        check_writable(junit, files)
    models = [shared.open_model(file, options, [junit], timed=False) for file in files]
    shown = dict.fromkeys(warning for model in models for warning in model.warnings)
    for warning in shown:
        complain("warning", warning)
    for file, model in zip(files, models, strict=True):
        if not model._specification.checks:
            complain("warning", f"{file} has no checks")
    with progress_line() as progress:
        options["progress"] = progress
        report = run_checks(models, options, jobs, scheduler)  # type: ignore[arg-type]
    if junit is not None:
        write_whole(junit, report.to_junit())
    for warning in report.warnings:
        if warning not in shown:
            complain("warning", warning)
    if as_json:
        print_json(report.to_json() | ({"stats": report.stats} if stats else {}))
    else:
        print_text(str(report))
        if stats:
            print_statistics(**report.stats)
    return report.exit_status


def _expanded(patterns: tuple[str, ...]) -> tuple[str, ...]:
    """On Windows the shell leaves this to the program."""
    found = [[p] if os.path.lexists(p) else sorted(glob.glob(p)) or [p] for p in patterns]
    return tuple(path for paths in found for path in paths)


@click.command()
@click.argument("file", required=False, shell_complete=shared.complete_model)
@option("--seed", type=int, default=0, show_default=True, help="A seed repeats a run exactly.")
@option("--cases", type=int, default=200, show_default=True, help="How many cases to compare.")
@option("--with", "peers", multiple=True, type=click.Choice(["mona", "spin"]), help="Add a peer.")
@option("--family", "families", multiple=True, metavar="NAME", help="Make cases of this kind only.")
@option("--out", "-o", type=click.Path(), default=".", help="The folder for disagreements.")
@option("--replay", is_flag=True, help="FILE is a saved disagreement: compare its case again.")
@option("--timeout", type=float, default=10, show_default=True, help="Seconds for each answer.")
@shared.parallel_options
@shared.json_flag
def difftest(as_json: bool, **options: Any) -> int:
    """Compare the engines on random cases.

    With FILE the cases are variations of its sentences. Exits 4 on a disagreement.

    \b
    Example:
      foeil difftest --seed 1 --cases 20
    """
    from foeil_smt.differential.runner import difftest as run

    with progress_line() as progress:
        report = run(**options, progress=progress)
    print_json(report.to_json()) if as_json else print_text(str(report))
    return 4 if report.disagreements else 0


@click.command()
@shared.file_argument
@shared.formula_argument
@option("--to", type=click.Choice(FORMATS), required=True, help="smt2 and dimacs need -n.")
@option("--output", "-o", type=click.Path(), help="Write here; att's symbols go to PATH.syms.")
@shared.goal_flags
@option("--ensures", metavar="FORMULA", help="For promela: a property, as an ltl block.")
@option("--fair", metavar="FORMULA", help="The fairness that it assumes.")
@option("--max-states", type=int, default=DEFAULT_MAX_STATES, show_default=True,
        help="The limit for dot and att.")  # fmt: skip
@shared.semiring_option
@shared.model_options
def export(file: str, output: str | None, **options: Any) -> int:
    """Write a formula as input for another tool.

    \b
    Example:
      foeil export ring --to dot
    """
    paths = [] if output is None or output == "-" else [output]
    if paths and options["to"] == "att" and not is_stream(paths[0]):
        paths.append(f"{output}.syms")
    for path in paths:
        check_writable(path, [file])
    goal = shared.goal_of(options)
    model = shared.open_model(file, options, paths)
    for warning in model._warnings_about(options["formula"]):
        complain("warning", warning)
    with progress_line() as progress:
        text = model.export(goal=goal, progress=progress, **options)
    if len(paths) == 2:
        arcs, symbols, table = text.partition("\n<eps>")
        write_whole(paths[1], symbols[1:] + table)
        text = arcs
    write_whole(paths[0], text) if paths else _print_file(text)
    return 0


def _print_file(text: str) -> None:
    """As UTF-8 whatever the console takes, since it is meant for a file or a program."""
    sys.stdout.buffer.write(text.encode())
    sys.stdout.buffer.flush()


@click.command()
@click.argument("name", required=False, shell_complete=shared.complete_model)
def examples(name: str | None) -> int:
    """List the bundled architectures and libraries, or print one.

    \b
    Example:
      foeil examples star
    """
    if name is not None:
        _print_file(importable_text(name))
        return 0
    width = max(map(len, importable_names()))
    for each in importable_names():
        comment = takewhile(lambda line: line.startswith("//"), importable_text(each).splitlines())
        first_sentence = " ".join(line[2:].strip() for line in comment).partition(". ")[0]
        print_text(f"{each:<{width}}  {first_sentence.rstrip('.')}.")
    return 0


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> int:
    """Print the script that completes foeil's commands in a shell.

    Load it from the shell's start-up file, as in: eval "$(foeil completion bash)"

    \b
    Example:
      foeil completion bash
    """
    completer = get_completion_class(shell)
    if completer is None:
        raise UsageError(f"there is no completion for {shell}")
    print_text(completer(context.find_root().command, {}, "foeil", COMPLETION_VARIABLE).source())
    return 0


COMMANDS = [check, difftest, export, examples, completion]
