"""The guards of `explore`, and what it answers. Each test asks only the server that it started."""

import json
import subprocess
import time
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from tests.looking.models import LOCKS
from tests.support import COMMAND


def ask(server, path="/", body=None, token=None, **headers):
    connection = HTTPConnection(*server.server_address, timeout=120)
    query = f"?token={server.token if token is None else token}"
    connection.request("GET" if body is None else "POST", path + query, body, headers)
    reply = connection.getresponse()
    return reply, reply.read().decode()


def call(server, name, **request):
    return json.loads(ask(server, f"/{name}", json.dumps(request))[1])


def test_the_command_prints_its_url_first():
    command = [*COMMAND, "explore", "dining", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        try:
            url = urlsplit(child.stdout.readline().strip())
            assert url.hostname == "127.0.0.1"
            connection = HTTPConnection(url.netloc, timeout=120)
            connection.request("GET", f"/?{url.query}")
            assert b"Possible steps" in connection.getresponse().read()
        finally:
            child.kill()


def test_it_listens_on_loopback_with_a_token_of_its_own(serve, foeil):
    one, other = serve("dining"), serve("dining")
    assert one.socket.getsockname()[0] == "127.0.0.1"
    assert len(one.token) >= 32
    assert ask(one, token=other.token)[0].status == 403
    taken = foeil("explore", "dining", "--no-browser", "--port", one.server_address[1])
    assert (taken.status, "cannot listen on port" in taken.err) == (2, True)


@pytest.mark.parametrize(("path", "body"), [("/", None), ("/model", "{}")])
def test_the_token_the_host_and_the_origin_must_be_its_own(serve, path, body):
    server = serve("dining")
    port = server.server_address[1]
    for own in ({}, {"Host": f"localhost:{port}"}, {"Origin": f"http://127.0.0.1:{port}"}):
        assert ask(server, path, body, **own)[0].status == 200
    for foreign in (
        {"token": ""},
        {"token": server.token[:-1]},
        {"token": "%C3%A4"},
        {"Host": f"other.invalid:{port}"},
        {"Host": "127.0.0.1"},
        {"Origin": "http://other.invalid"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
    ):
        reply, text = ask(server, path, body, **foreign)
        assert (reply.status, text) == (403, "open the URL that foeil explore printed\n"), foreign


def test_it_serves_no_other_file_and_the_page_may_fetch_from_nowhere_else(serve, tmp_path):
    (file := tmp_path / "locks.foeil").write_text(LOCKS)
    server = serve(file)
    for path in ("/script.js", "/page/index.html", "/../server.py", "/locks.foeil", str(file)):
        assert ask(server, path)[0].status == 404
    reply, page = ask(server)
    assert "default-src 'none'; connect-src 'self'" in reply.headers["Content-Security-Policy"]
    assert "://" not in page


def test_a_bad_request_gets_an_error_of_ours(serve):
    server = serve("dining")
    for path, body in (
        ("/_read", "{}"),
        ("/step", "[]"),
        ("/step", "{"),
        ("/step", '{"formula": 3}'),
        ("/step", '{"word": 3}'),
        ("/step", '{"word": [["Nobody[1].first"]]}'),
        ("/step", '{"instances": 3}'),
        ("/step", '{"instances": {"Phil": {}}}'),
        ("/check", '{"index": 2}'),
    ):
        reply, text = ask(server, path, body)
        assert (reply.status, list(json.loads(text))) == (200, ["error"]), body


def test_it_follows_an_import_from_before_that_exists(serve, tmp_path):
    (file := tmp_path / "main.foeil").write_text('import "parts.foeil"\nsentence s = #(p)\n')
    server = serve(file)
    broken = call(server, "model")
    assert "main.foeil:1:8" in broken["error"]
    assert call(server, "version")["version"] == broken["version"]
    (tmp_path / "parts.foeil").write_text("component A { p }")
    assert call(server, "version")["version"] > broken["version"]
    assert call(server, "model")["formulas"] == ["s"]
    (tmp_path / "parts.foeil").write_text("component A { p, }}")
    assert "parts.foeil:1:" in call(server, "model")["error"]


def test_an_outcome_goes_only_to_the_check_that_was_asked_about(serve):
    server = serve("dining")
    call(server, "check", index=1)
    assert call(server, "outcome", index=0) == {"running": False}
    call(server, "cancel", index=0)
    deadline = time.monotonic() + 120
    while (outcome := call(server, "outcome", index=1))["running"]:
        assert time.monotonic() < deadline
        time.sleep(0.1)
    assert [row["status"] for row in outcome["rows"]] == ["pass"] * 4
