"""The commands that ask one question of one model."""

from __future__ import annotations

import os
from typing import Any

import click

from foeil_smt.cli import options as shared
from foeil_smt.cli.options import file_argument, formula_argument, option, together
from foeil_smt.cli.terminal import (
    complain,
    print_json,
    print_statistics,
    print_verdict,
    progress_line,
)
from foeil_smt.queries.result import Result
from foeil_smt.reports.drawing import renderer_for
from foeil_smt.support.errors import UsageError
from foeil_smt.support.output import check_writable
from foeil_smt.traces.layout import ROLES, columns_in

_DEFAULT_WORDS = 10

_common = together(
    shared.model_options,
    shared.semiring_option,
    shared.engine_option,
    shared.json_flag,
    shared.stats_flag,
    shared.explain_flags,
)
_about_a_word = together(
    _common,
    option("--diagram", type=click.Path(), help="Draw the word: a .svg, .mmd or .puml file."),
)
_provable = together(
    _about_a_word,
    option("--certificate", type=click.Path(), help="Write the proof as an SMT-LIB 2 script."),
)
_finding_a_word = together(
    option("--any", "any_word", is_flag=True, help="Take the first word found, shortest or not."),
    _provable,
)
_given_word = together(
    option("--word", metavar="WORD", help="Such as '{A[1].p, B[1].q} {A[1].r}'."),
    option("--trace", type=click.Path(), help="Text, JSON, CSV, XES, OCEL, OTLP; - for stdin."),
    option("--columns", multiple=True, metavar="ROLE=COLUMN,...",
           callback=lambda _context, _parameter, texts: columns_in(texts),
           help=f"Which column serves as {', '.join(ROLES)}."),
    option("--case", metavar="COLUMN", help="Check each case as a word of its own."),
    option("--sort-by", metavar="COLUMN", help="Order the rows by a number or a time first."),
    option("--where", multiple=True, metavar="COLUMN=VALUE", help="Keep only such rows or events."),
    option("--ignore-unknown", is_flag=True, help="Skip what the model has no port for."),
)  # fmt: skip
_one_formula = together(file_argument, formula_argument)
_two_formulas = together(
    file_argument,
    click.argument("first", metavar="FORMULA"),
    click.argument("second", metavar="[FORMULA]", required=False),
)


def _required_goal(query: str, options: dict[str, Any]) -> str:
    if (goal := shared.goal_of(options)) is None:
        raise UsageError(f"{query} needs a goal", hint="give --min or --max")
    return goal


def _ask(query: str, file: str, **options: Any) -> int:
    as_json, stats = options.pop("as_json"), options.pop("stats")
    if (diagram := options.pop("diagram", None)) is not None:
        renderer_for(diagram)
        trace = options.get("trace") or file
        check_writable(diagram, [file, "/dev/stdin" if trace == "-" else trace])
    if (certificate := options.pop("certificate", None)) is not None:
        check_writable(certificate, [file])
        options["certificate"] = True
    if os.path.isfile(options.get("word") or ""):
        complain("warning", f"--word takes the word itself; to read {options['word']}, use --trace")
    model = shared.open_model(file, options, [diagram, certificate])
    with progress_line() as progress:
        result: Result = getattr(model, query)(**options, progress=progress)
    for warning in result.warnings:
        complain("warning", warning)
    if diagram and result._diagram():
        result.save_diagram(diagram)
    elif diagram:
        complain("warning", f"{diagram} was not written: the result has no word to draw")
    if certificate and result.certificate:
        result.save_certificate(certificate)
    elif certificate:
        complain("warning", f"{certificate} was not written: {result._why_no_certificate}")
    if as_json:
        print_json(result.to_json() | ({"stats": result.stats} if stats else {}))
    else:
        print_verdict(str(result), "warning" if result.vacuous else result.answer)
        if stats:
            print_statistics(**result.stats)
    return result.exit_status


@click.command()
@_one_formula
@_finding_a_word
def sat(**options: Any) -> int:
    """Find a shortest word that satisfies a formula.

    \b
    Example:
      foeil sat blackboard -r Source=5
    """
    return _ask("sat", **options)


@click.command()
@_one_formula
@_finding_a_word
def valid(**options: Any) -> int:
    """Decide whether every word satisfies a formula.

    \b
    Example:
      foeil valid master_slave 'master_slave -> every_slave_served'
    """
    return _ask("valid", **options)


@click.command()
@_two_formulas
@_finding_a_word
def implies(**options: Any) -> int:
    """Decide whether every word of one formula satisfies another.

    Given one formula, the first sentence of FILE stands before it.

    \b
    Example:
      foeil implies blackboard blackboard informed_first
    """
    return _ask("implies", **options)


@click.command()
@_two_formulas
@_finding_a_word
def equiv(**options: Any) -> int:
    """Decide whether two formulas agree on every word.

    With --semiring they must agree on its value.

    \b
    Example:
      foeil equiv blackboard blackboard three_sources --semiring natural
    """
    return _ask("equiv", **options)


@click.command()
@_one_formula
@shared.goal_flags
@option("--top", type=int, metavar="K", help="List the K best distinct words.")
@_provable
def optimize(**options: Any) -> int:
    """Find the cheapest or dearest word.

    The semiring is the file's, or else min-plus for --min and max-plus for --max.

    \b
    Example:
      foeil optimize publish_subscribe --max -n 10
    """
    return _ask("optimize", goal=_required_goal("optimize", options), **options)


@click.command()
@_one_formula
@_given_word
@_about_a_word
def accepts(**options: Any) -> int:
    """Check a word or a recorded trace against a formula.

    \b
    Example:
      foeil accepts repository -r Accessor=1 --word '{Repository[1].serve, Accessor[1].access}'
    """
    return _ask("accepts", **options)


@click.command()
@_one_formula
@_given_word
@_about_a_word
def value(**options: Any) -> int:
    """Compute the value of a word or a recorded trace.

    \b
    Example:
      foeil value repository -r Accessor=1 --word '{Repository[1].serve, Accessor[1].access}'
    """
    return _ask("value", **options)


@click.command()
@_one_formula
@option("--limit", type=int, metavar="K", help=f"List K at most.  [default: {_DEFAULT_WORDS}]")
@option("--cover", is_flag=True, help="List a few that use every #(...) that any word can.")
@_about_a_word
def words(**options: Any) -> int:
    """List distinct witnesses, shortest first.

    \b
    Example:
      foeil words master_slave --limit 3
    """
    if options["limit"] is None and not options["cover"]:
        options["limit"] = _DEFAULT_WORDS
    return _ask("words", **options)


@click.command()
@_one_formula
@_common
def count(**options: Any) -> int:
    """Count the words of a formula, up to a length.

    \b
    Example:
      foeil count blackboard -n 12
    """
    return _ask("count", **options)


@click.command()
@_one_formula
@_common
def total(**options: Any) -> int:
    """Add up the values of all words, up to a length.

    \b
    Example:
      foeil total lossy_publish_subscribe -n 4 --semiring rational
    """
    return _ask("total", **options)


@click.command()
@_one_formula
@click.argument("end", required=False)
@_finding_a_word
def deadlockfree(**options: Any) -> int:
    """Decide whether a formula's runs can get stuck.

    A stuck run that satisfies END is an intended end, and does not count.

    \b
    Example:
      foeil deadlockfree dining one_left_handed
    """
    return _ask("deadlockfree", **options)


@click.command()
@_one_formula
@_common
def states(**options: Any) -> int:
    """Count the states that a formula's runs reach.

    \b
    Example:
      foeil states dining -r Phil=5
    """
    return _ask("states", **options)


@shared.unlisted("min_length", "length")
@click.command()
@_two_formulas
@option("--fair", metavar="FORMULA", help="Only runs that are fair to these weak() and strong().")
@_finding_a_word
def ensures(**options: Any) -> int:
    """Decide whether every endless or complete run has a temporal property.

    Given one formula, the first sentence of FILE stands before it.

    \b
    Example:
      foeil ensures peterson served --fair diligent
    """
    return _ask("ensures", **options)


@shared.unlisted("min_length", "length")
@click.command()
@_two_formulas
@_about_a_word
def recovers(**options: Any) -> int:
    """Decide whether each aim can always still be reached.

    Given one formula, the first sentence of FILE stands before it.

    \b
    Example:
      foeil recovers scheduler 'forall t: Task. eventually(start(t))'
    """
    return _ask("recovers", **options)


@shared.unlisted(*shared.LENGTHS)
@click.command()
@_one_formula
@shared.goal_flags
@option("--per", metavar="FORMULA", help="Count only the steps that satisfy this.")
@_about_a_word
def average(**options: Any) -> int:
    """Find the least or greatest cost for each step in the long run.

    \b
    Example:
      foeil average alternating_bit --min --per deliver
    """
    return _ask("average", goal=_required_goal("average", options), **options)


@shared.unlisted(*shared.LENGTHS)
@click.command()
@_one_formula
@option("--steps", type=int, default=20, show_default=True, help="The length of each run.")
@option("--runs", type=int, default=1, show_default=True, help="How many runs to draw.")
@option("--seed", type=int, help="A seed repeats the runs exactly.")
@option("--from", "trace", type=click.Path(), metavar="TRACE", help="Go on from this run.")
@_about_a_word
def simulate(**options: Any) -> int:
    """Draw random runs of a formula.

    \b
    Example:
      foeil simulate dining --steps 6 --seed 1
    """
    return _ask("simulate", **options)


@shared.unlisted(*shared.LENGTHS, "semiring")
@click.command("next")
@_one_formula
@option("--word", metavar="WORD", help="The run so far, such as '{A[1].p, B[1].q} {A[1].r}'.")
@option("--trace", type=click.Path(), help="The same in a file; - for stdin.")
@option("--limit", type=int, default=100, show_default=True, help="List no more steps than this.")
@_about_a_word
def next_steps(**options: Any) -> int:
    """Show the states after a run, and the steps that can follow.

    \b
    Example:
      foeil next dining --word '{Phil[1].first, Fork[1].take}'
    """
    return _ask("next", **options)


COMMANDS = [
    sat, valid, implies, equiv, deadlockfree, states, ensures, recovers, optimize, average, accepts,
    value, words, count, total, simulate, next_steps,
]  # fmt: skip
