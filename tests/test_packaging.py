import subprocess
import sys
import zipfile
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pygments.lexers
import pytest
from pygments.token import Error, Keyword

from foeil_smt.architectures import bundled_names, bundled_text
from tests.support import ROOT


def test_the_wheel_runs_the_main_job_in_a_clean_environment(tmp_path):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True)

    # `build` makes the sdist, and then the wheel from that.
    run(sys.executable, "-m", "build", "--outdir", "dist", ROOT)
    (wheel,) = tmp_path.glob("dist/*.whl")
    assert "foeil_smt/py.typed" in zipfile.ZipFile(wheel).namelist()
    run(sys.executable, "-m", "venv", "clean")
    run("clean/bin/pip", "install", wheel)
    printed = run("clean/bin/foeil", "sat", "blackboard", "-r", "Source=20", "--engine", "both")
    assert "agree up to 23 steps" in printed.stdout

    command = ["clean/bin/foeil", "explore", "dining", "--no-browser"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = urlsplit(server.stdout.readline().strip())
            connection = HTTPConnection(url.netloc, timeout=120)
            connection.request("GET", f"/?{url.query}")
            page = connection.getresponse().read().decode()
            connection.request("POST", f"/step?{url.query}", "{}")
            assert b"{Phil[1].first, Fork[1].take}" in connection.getresponse().read()
        finally:
            server.kill()
    for name in ("script.js", "style.css"):
        assert (ROOT / "foeil_smt/explorer/page" / name).read_text("utf-8") in page


@pytest.mark.parametrize("name", bundled_names())
def test_pygments_finds_the_lexer_and_it_reads_our_models(name):
    tokens = list(pygments.lexers.get_lexer_for_filename("m.foeil").get_tokens(bundled_text(name)))
    assert (Keyword, "sentence") in tokens
    assert Error not in {kind for kind, _ in tokens}
