"""The commands that draw a model, or keep it open in a browser or an editor."""

from __future__ import annotations

from contextlib import suppress
from pathlib import PurePath
from typing import Any, cast

import click

from foeil_smt.cli import options as shared
from foeil_smt.cli.options import option
from foeil_smt.cli.terminal import complain, print_text
from foeil_smt.queries.requests.options import Options
from foeil_smt.reports.pictures import FORMATS, SUBJECTS
from foeil_smt.support.errors import ModelError, UsageError
from foeil_smt.support.limits import DEFAULT_DRAWN_STATES
from foeil_smt.support.output import check_writable, write_whole


@shared.unlisted(*shared.LENGTHS)
@click.command()
@shared.file_argument
@shared.formula_argument
@option("--of", type=click.Choice(SUBJECTS), default=SUBJECTS[0], show_default=True)
@option("--output", "-o", type=click.Path(), help="A .svg, .dot, .mmd or .puml file; else DOT.")
@option("--max-states", type=int, default=DEFAULT_DRAWN_STATES, show_default=True,
        help="Draw no more states than this.")  # fmt: skip
@shared.model_options
def graph(file: str, output: str | None, **options: Any) -> int:
    """Draw the architecture, or the reachable states.

    \b
    Example:
      foeil graph dining -r Phil=2 --of states
    """
    path = None if output == "-" else output
    ending = PurePath(path).suffix.lower()[1:] if path is not None else "dot"
    if ending not in FORMATS:
        raise UsageError(f"cannot draw {path}: the name must end in .svg, .dot, .mmd or .puml")
    if path:
        check_writable(path, [file])
    model = shared.open_model(file, options, [path])
    for warning in model._warnings_about(options["formula"]):
        complain("warning", warning)
    text = model.graph(to=ending, **options)
    write_whole(path, text) if path else print_text(text, end="")
    return 0


@click.command()
@shared.file_argument
@shared.formula_argument
@option("--port", type=click.IntRange(0, 65535), default=0, help="By default, any free one.")
@option("--no-browser", is_flag=True, help="Only print the URL.")
@shared.model_options
def explore(file: str, formula: str | None, port: int, no_browser: bool, **options: Any) -> int:
    """Step through a model and run its checks in a browser, until Ctrl-C.

    \b
    Example:
      foeil explore dining
    """
    import threading
    import webbrowser

    from foeil_smt.explorer.server import Server
    from foeil_smt.explorer.session import Session

    with suppress(ModelError):  # The page shows such an error, and waits for it to be mended.
        shared.open_model(file, options, []).next("false", **options)
    session = Session(file, formula, cast(Options, options))
    with Server(session, port) as server:
        print_text(server.url)
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()
        try:
            server.serve_forever()
        finally:
            session.cancel({})
    return 0


@click.command()
@option("--stdio", is_flag=True, expose_value=False, help="Changes nothing; some editors pass it.")
def lsp() -> int:
    """Serve an editor by the Language Server Protocol, on stdin and stdout."""
    try:
        from foeil_smt.editor.server import serve
    except ImportError:
        hint = "install the extra: pip install 'foeil-smt[lsp]'"
        raise UsageError("the language server needs pygls", hint=hint) from None
    serve()
    return 0


COMMANDS = [graph, explore, lsp]
