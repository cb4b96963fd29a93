import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

import foeil_smt
from foeil_smt.architectures import bundled_names

SVG = "{http://www.w3.org/2000/svg}"
AWKWARD = "component end { note = 1, __init__ = 2 }\ncomponent 节点 { loop }\ninstances 节点 = 2\n"
AWKWARD_RUN = "#(note, 节点[1].loop, 节点[2].loop) * #(__init__) & not (节点[1] < 节点[1])"


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter(f"{SVG}text")]


@pytest.mark.parametrize("name", bundled_names())
def test_a_lifeline_for_each_party_and_a_dot_for_each_port(name):
    result = foeil_smt.load(name).sat()
    svg, ports = result._repr_svg_(), [port for letter in result.word for port in letter]
    lifelines = {text for text in texts(svg)[1:] if text[0].isupper()}
    assert lifelines == {port.partition(".")[0] for port in ports}
    assert svg.count("<circle") == len(ports)


def test_costs_and_the_failing_step_are_marked(foeil):
    word = "{Station[1].pass, Station[2].take} {Station[1].pass}"
    assert foeil("accepts", "ring", "--word", word, "--diagram", "a.svg").status == 1
    assert texts(Path("a.svg").read_text())[-3:] == ["2", "pass", "fails here"]
    foeil("optimize", "ring", "--min", "--diagram", "b.mmd")
    assert Path("b.mmd").read_text().count("cost 3") == 4


def test_names_stay_text(tmp_path):
    result = foeil_smt.loads(AWKWARD).optimize(AWKWARD_RUN)
    for ending in ("svg", "mmd", "puml"):
        result.save_diagram(tmp_path / f"d.{ending}")
    svg, mermaid, plantuml = (
        (tmp_path / f"d.{e}").read_text("utf-8") for e in ("svg", "mmd", "puml")
    )
    assert {"end[1]", "节点[2]", "note", "__init__"} <= set(texts(svg))
    assert "participant p0 as end[1]" in mermaid
    assert 'participant "节点[2]" as p2' in plantuml
    assert "__" not in mermaid + plantuml
    assert len(re.findall(r"p\d->p\d", mermaid)) == len(re.findall(r"p\d <-> p\d", plantuml)) == 3


def test_no_word_draws_nothing_and_says_so(foeil):
    outcome = foeil("sat", "ring", "false", "--diagram", "a.svg")
    assert (outcome.status, list(Path().iterdir())) == (1, [])
    assert "no word to draw" in outcome.err
    assert foeil_smt.load("ring").sat("false")._repr_svg_() is None
