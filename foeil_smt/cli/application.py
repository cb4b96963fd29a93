"""The command group, and the one place where errors become messages and exit statuses."""

from __future__ import annotations

import os
from contextlib import suppress

import click
from click.shell_completion import shell_complete

from foeil_smt import __version__
from foeil_smt.cli import (
    COMPLETION_VARIABLE,
    PIPE_CLOSED,
    looking_commands,
    query_commands,
    tool_commands,
)
from foeil_smt.cli.terminal import complain, print_json
from foeil_smt.queries.result import json_frame
from foeil_smt.support.errors import Disagreement, FoeilError, OutOfBudget, UsageError


class _InGivenOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_InGivenOrder,
    commands=[*query_commands.COMMANDS, *looking_commands.COMMANDS, *tool_commands.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="foeil %(version)s")
def foeil() -> None:
    """Answer questions about component architectures written in FOEIL.

    FILE is a path or the name of a bundled architecture. FORMULA is any closed formula over its
    names, and defaults to its first sentence.

    \b
    Example:
      foeil sat blackboard -r Source=5

    \b
    Exit status: 0 yes or unbounded, 1 no, 2 bad input, 3 unknown,
    4 the engines disagree or a word failed its replay.
    """


def run(arguments: list[str]) -> int:
    if instruction := os.environ.get(COMPLETION_VARIABLE):
        return shell_complete(foeil, {}, "foeil", COMPLETION_VARIABLE, instruction)
    arguments = _protected(arguments)
    try:
        with foeil.make_context("foeil", list(arguments)) as context:
            return int(foeil.invoke(context))
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "foeil"
        message, hint = error.format_message(), f"see '{command} --help'"
        if command == "foeil" and isinstance(error, click.NoSuchOption):
            message, hint = error.message, "options go after the command"
        return _fail(UsageError(message, hint=hint), arguments)
    except FoeilError as error:
        return _fail(error, arguments)
    except BrokenPipeError:
        return PIPE_CLOSED
    except MemoryError:
        return _fail(OutOfBudget("memory ran out"), arguments)
    except OSError as error:
        return _fail(UsageError(f"input or output failed: {error}"), arguments)
    except Exception as error:
        if os.environ.get("FOEIL_TRACEBACK"):
            raise
        hint = "this is a fault in foeil; set FOEIL_TRACEBACK=1 for the details to report"
        return _fail(Disagreement(f"internal error: {error!r}", hint=hint), arguments)


def _protected(arguments: list[str]) -> list[str]:
    """A space keeps a formula such as `-1 & p` from being taken for an option."""
    command = foeil.commands.get(arguments[0]) if arguments else None
    options = [p for p in command.params if isinstance(p, click.Option)] if command else []
    with_a_value = {flag for option in options if not option.is_flag for flag in option.opts}
    protected: list[str] = []
    for argument in arguments:
        is_number = argument[:1] == "-" and argument[1:2].isdigit()
        if is_number and protected and protected[-1] not in with_a_value:
            argument = f"./{argument}" if os.path.isfile(argument) else f" {argument}"
        protected.append(argument)
    return protected


def _fail(error: FoeilError, arguments: list[str]) -> int:
    unknown = isinstance(error, OutOfBudget)
    with suppress(OSError):
        complain("unknown" if unknown else "error", str(error))
        if "--json" in arguments:
            outcome = {"reason": error.message} if unknown else {"error": error.to_json()}
            query = next((word for word in arguments if word in foeil.commands), None)
            print_json(json_frame(query, "unknown" if unknown else None, **outcome))
    return 3 if unknown else 4 if isinstance(error, Disagreement) else 2
