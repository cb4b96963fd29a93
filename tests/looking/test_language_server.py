"""`foeil lsp`, over its pipes."""

import json
import subprocess
import sys
import threading
from itertools import count

import pytest

from tests.support import COMMAND

PARTS = """\
// The parts.
component Lock { take: free -> held, drop: held -> free }
component Worker { var done: 0..3, go, take }
"""
MAIN = """\
import "patterns"
import "parts.foeil"
instances Lock = 2
sentence run = (#(go, Lock[1].take) | #(Lock[1].drop))+
check run implies response(go, Lock[1].free)
"""


class Editor:
    def __init__(self, child):
        self.child, self.numbers = child, count(1)

    def send(self, **message):
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self.child.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.child.stdin.flush()

    def receive(self, is_wanted):
        while True:
            lines = iter(lambda: self.child.stdout.readline().strip(), b"")
            size = dict(line.split(b": ") for line in lines)[b"Content-Length"]
            message = json.loads(self.child.stdout.read(int(size)))
            assert message.get("method") != "window/showMessage", message
            if is_wanted(message):
                return message

    def request(self, method, params=None):
        self.send(id=(number := next(self.numbers)), method=method, params=params)
        return self.receive(lambda message: message.get("id") == number)["result"]

    def tell(self, event, uri, document=(), **more):
        """Gives the document's diagnostics, as severity, range and message."""
        params = {"textDocument": {"uri": uri, **dict(document)}, **more}
        self.send(method=f"textDocument/{event}", params=params)
        found = self.receive(lambda message: message.get("params", {}).get("uri") == uri)
        return [
            (each["severity"], corners(each["range"]), each["message"])
            for each in found["params"]["diagnostics"]
        ]

    def open(self, uri, text):
        return self.tell("didOpen", uri, {"languageId": "foeil", "version": 1, "text": text})

    def change(self, uri, text):
        return self.tell("didChange", uri, {"version": 2}, contentChanges=[{"text": text}])

    def at(self, feature, uri, line, character):
        position = {"line": line, "character": character}
        params = {"textDocument": {"uri": uri}, "position": position}
        return self.request(f"textDocument/{feature}", params)


def corners(span):
    return tuple(span[end][part] for end in ("start", "end") for part in ("line", "character"))


@pytest.fixture(scope="module")
def editor():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "lsp", "--stdio"], **pipes) as child:
        (watchdog := threading.Timer(600, child.kill)).start()
        try:
            editor = Editor(child)
            editor.request("initialize", {"processId": None, "rootUri": None, "capabilities": {}})
            editor.send(method="initialized", params={})
            yield editor
            editor.request("shutdown")
            editor.send(method="exit")
            child.stdin.close()
            assert child.wait(120) == 0
        finally:
            watchdog.cancel()
            child.kill()


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "my mödels").mkdir()
    (folder / "parts.foeil").write_text(PARTS)
    return folder


@pytest.fixture
def uri(editor, folder):
    uri = (folder / "main.foeil").as_uri()
    assert editor.open(uri, MAIN) == []
    yield uri
    assert editor.tell("didClose", uri) == []


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_errors_and_warnings_come_as_one_types(editor, uri, line_end):
    text = MAIN.replace("\n", line_end)
    ((severity, where, message),) = editor.change(uri, text.replace("drop", "dorp"))
    assert (severity, where[0], where[2]) == (1, 3, 3)
    assert "dorp" in MAIN.replace("drop", "dorp").split("\n")[3][where[1] :]
    assert "did you mean 'drop'" in message
    ((severity, where, message),) = editor.change(uri, text + "let idle = not go")
    assert (severity, where) == (2, (5, 11, 5, 14))
    assert editor.change(uri, text) == []


def test_columns_count_utf_16(editor, uri):
    ((_, where, _),) = editor.change(uri, "component A { 𐐀 }\nlet s = 𐐀 * nope")
    assert where == (1, 13, 1, 17)


def test_an_error_in_an_imported_file_is_shown_at_its_import(editor, uri, folder):
    (folder / "parts.foeil").write_text('import "inner.foeil"')
    (folder / "inner.foeil").write_text("component {")
    ((_, where, message),) = editor.tell("didSave", uri)
    assert where[0] == 1
    assert "inner.foeil:1:11" in message


def test_hover(editor, uri):
    assert editor.at("hover", uri, 3, 31)["contents"]["value"] == (
        "port of Lock\n\ntake: free -> held"
    )
    assert editor.at("hover", uri, 3, 14) is None
    assert editor.at("hover", uri, 99, 0) is None


def test_definitions_are_found_across_imports(editor, uri, folder):
    def definition(line, character):
        (found,) = editor.at("definition", uri, line, character)
        return found["uri"], corners(found["range"])

    parts = (folder / "parts.foeil").as_uri()
    assert definition(4, 7) == (uri, (3, 9, 3, 12))
    assert definition(2, 11) == (parts, (1, 10, 1, 14))
    assert definition(3, 31) == (parts, (1, 17, 1, 21))
    assert definition(4, 40) == (parts, (1, 23, 1, 27))
    assert definition(4, 20)[0].endswith("/patterns.foeil")


@pytest.mark.parametrize("typed", ["Lock[1].", "Lock[Worker[1]].", "Lock[2].he"])
def test_ports_and_states_are_completed_in_a_line_half_typed(editor, uri, typed):
    line = f"let s = #({typed}"
    assert editor.change(uri, MAIN + line)
    offered = editor.at("completion", uri, 5, len(line))
    assert [each["label"] for each in offered] == ["take", "drop", "free", "held"]
    everything = {each["label"] for each in editor.at("completion", uri, 5, 10)}
    assert {"go", "held", "done", "run", "response", "forall"} <= everything


def test_a_file_that_is_opened_with_an_error_has_the_names_before_it(editor):
    uri = "untitled:one"
    assert editor.open(uri, PARTS + "sentence s = (\n  #(Lock[1].")
    outline = editor.request("textDocument/documentSymbol", {"textDocument": {"uri": uri}})
    assert [(each["name"], [own["name"] for own in each["children"]]) for each in outline] == [
        ("Lock", ["take", "drop", "free", "held"]),
        ("Worker", ["done", "go", "take"]),
    ]
    editor.tell("didClose", uri)


def test_the_outline_leaves_out_what_is_imported(editor, uri):
    outline = editor.request("textDocument/documentSymbol", {"textDocument": {"uri": uri}})
    assert [(each["detail"], each["range"]["start"]["line"]) for each in outline] == [
        ("sentence", 3),
        ("check", 4),
    ]


def test_without_the_extra_the_command_says_how_to_install_it(foeil, monkeypatch):
    monkeypatch.delitem(sys.modules, "foeil_smt.editor.server", raising=False)
    monkeypatch.setitem(sys.modules, "lsprotocol", None)
    outcome = foeil("lsp")
    assert outcome.status == 2
    assert "pip install 'foeil-smt[lsp]'" in outcome.err
