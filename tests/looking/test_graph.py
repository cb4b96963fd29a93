import json
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from foeil_smt import load, loads
from foeil_smt.reports.pictures import FORMATS, SUBJECTS, step_labels
from tests.looking.models import GOSSIP, LOCKS, MENDED_LOCKS, SHOP
from tests.support import needs


def read_by_dot(text):
    run = subprocess.run(["dot", "-Tdot_json"], input=text.encode(), capture_output=True)
    assert (run.returncode, run.stderr) == (0, b"")
    graph = json.loads(run.stdout)
    return graph["objects"], graph.get("edges", [])


def texts_of(svg):
    return [each.text for each in ElementTree.fromstring(svg).findall(".//{*}text")]


def connectors(model, **options):
    picture = model._architecture(None, options)
    return sorted(
        " ".join(f"{picture.boxes[end.box].title}.{end.port}{end.note}" for end in ends)
        for ends in picture.connectors
    )


def test_a_box_for_each_instance_and_a_connector_for_each_interaction():
    assert connectors(loads(SHOP)) == [
        "Käufer[1].leave",
        "Käufer[2].leave",
        "Shelf[1].fill",
        "Shelf[1].sell Käufer[1].buy",
        "Shelf[1].sell Käufer[2].buy",
    ]
    assert "Hub[1].tell Node[1].hear? Node[2].hear? Node[3].hear?" in connectors(loads(GOSSIP))
    assert {"Shelf[1]", "Käufer[2]", "fill", "leave"} <= set(texts_of(loads(SHOP).graph()))


def test_with_many_instances_a_box_stands_for_a_type():
    assert connectors(load("dining"), instances={"Phil": 1000}) == [
        "Phil ×1,000.finish Fork ×1,000.drop×2",
        "Phil ×1,000.first Fork ×1,000.take",
        "Phil ×1,000.second Fork ×1,000.take",
    ]


@needs("dot")
def test_dot_reads_an_architecture():
    nodes, edges = read_by_dot(loads(LOCKS).graph(to="dot"))
    assert (len(nodes), len(edges)) == (4 + 6, 2 * (2 + 2 + 3))


@needs("dot")
def test_dot_reads_the_states_and_the_deadlock_is_marked():
    nodes, edges = read_by_dot(loads(LOCKS).graph(of="states", to="dot"))
    # The point before the start; both idle, one half or busy, and both half.
    assert (len(nodes), len(edges)) == (1 + 6, 1 + 8)
    assert [node["label"] for node in nodes if "DEADLOCK" in node["label"]] == [
        "Worker[1] half<br/>Worker[2] half<br/>Lock[1] held<br/>Lock[2] held<br/>DEADLOCK"
    ]


def test_an_intended_end_is_no_deadlock():
    assert "DEADLOCK" not in loads(MENDED_LOCKS).graph(of="states", to="dot")
    text = loads(SHOP).graph("once", of="states", to="dot")
    assert (text.count("END"), text.count("DEADLOCK")) == (1, 0)


def test_the_start_stays_apart_from_a_state_with_another_future():
    formula = "(#(tell) * #(reset))^2"
    assert ": 5 states" in loads(GOSSIP).graph(formula, of="states", to="puml")


def test_the_limit_on_states_is_stated_only_if_it_cuts():
    whole, cut = [loads(LOCKS).graph(of="states", to="puml", max_states=n) for n in (6, 5)]
    assert "title locks: 6 states" in whole
    assert "only the first 5 states are drawn" in cut
    assert cut.count("\nstate ") == 5


def test_large_states_show_how_they_differ_from_the_start():
    text = load("mesi").graph(of="states", to="dot", max_states=12, instances={"Cache": 20})
    assert "<Cache[1] shared<br/>the rest as at the start<br/>...>" in text
    assert "{Cache[2].load, 19 × Cache.see_load}" in text


def test_mermaid_and_plantuml():
    model = loads(SHOP)
    assert '    b1 ---|"buy"| c1\n' in model.graph("once", to="mmd")
    assert '    s0 -->|"{Shelf[1].fill}"| s1\n' in model.graph("once", of="states", to="mmd")
    assert 'component "Käufer[1]" as b1\n' in model.graph("once", to="puml")
    assert "\ns0 --> s1 : {Shelf[1].fill}\n" in model.graph("once", of="states", to="puml")


@needs("dot")
@pytest.mark.parametrize("subject", SUBJECTS)
def test_the_command_writes_each_format_and_a_formula_stays_text(foeil, subject):
    Path("shop.foeil").write_text(SHOP, "utf-8")
    formula = 'once&(1<2)//<b>"'
    for ending in FORMATS:
        outcome = foeil("graph", "shop.foeil", formula, "--of", subject, "-o", f"out.{ending}")
        assert outcome.status == 0
        assert '<b>"' not in Path(f"out.{ending}").read_text("utf-8")
    read_by_dot(Path("out.dot").read_text("utf-8"))
    assert formula in texts_of(Path("out.svg").read_text("utf-8"))[0]


def test_an_unknown_ending_and_a_missing_dot_are_explained(foeil, monkeypatch):
    assert "must end in .svg" in foeil("graph", "dining", "-o", "out.png").err
    monkeypatch.setenv("PATH", "")
    assert "install Graphviz" in foeil("graph", "dining", "--of", "states", "-o", "out.svg").err
    assert foeil("graph", "dining", "-o", "out.svg").status == 0


def test_long_steps_are_abbreviated_and_can_still_be_told_apart():
    def told(*numbers):
        return ["Hub[1].tell", *[f"Node[{n}].hear" for n in numbers]]

    assert step_labels(
        [told(1, 2), told(*range(1, 7)), told(1, 2, 3, 4, 5), told(1, 2, 3, 7, 9)]
    ) == [
        "{Hub[1].tell, Node[1].hear, Node[2].hear}",
        "{Hub[1].tell, 6 × Node.hear}",
        "{Hub[1].tell, 5 × Node[1..5].hear}",
        "{Hub[1].tell, 5 × Node[1..3, 7, 9].hear}",
    ]
