"""Model files as people save them, and damaged ones."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import foeil_smt
from foeil_smt.architectures import bundled_names, bundled_text
from tests.traces.test_traces import CLEAN, EXACTLY, MODEL, SAVED

TEXT = MODEL + f"// un café\nsentence run = {EXACTLY}\n"
WAYS = {name: save for name, save in SAVED.items() if name != "other case"} | {
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "non-breaking spaces": lambda text: text.replace(" ", "\u00a0").encode("cp1252"),
    "mixed accents": lambda text: text.replace("é", "e\u0301", 1).encode(),
}


@pytest.mark.parametrize("way", WAYS)
def test_the_way_a_model_is_saved_does_not_matter(tmp_path, way):
    path = tmp_path / "m.foeil"
    path.write_bytes(WAYS[way](TEXT))
    assert foeil_smt.load(path).optimize() == foeil_smt.loads(TEXT).optimize()
    path.write_bytes(WAYS[way](TEXT + "let x = y"))
    with pytest.raises(foeil_smt.ModelError, match=r"m\.foeil:6:9"):
        foeil_smt.load(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"), (b"PK\x03\x04" * 9, "binary"), (b"", "empty")],
)
def test_what_is_no_model_says_so(tmp_path, content, message):
    (tmp_path / "m.foeil").write_bytes(content)
    with pytest.raises(foeil_smt.FoeilError, match=message):
        foeil_smt.load(tmp_path / "m.foeil")


SPLINTERS = [*"()[]{}.,:;=|*&+^!#-<>\"'\\/\n\t\r 019", "not", "next(", "exists", "let", "check",
             "0.", "1/", "..", "é", "\u2212", "\ufeff", "true", "for", "over"]  # fmt: skip


@st.composite
def damaged(draw, text):
    data = text.encode()
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.randoms()).randrange(len(data) + 1)
        new = draw(st.sampled_from(SPLINTERS).map(str.encode) | st.binary(max_size=2))
        data = data[:start] + new + data[start + draw(st.integers(0, 6)) :]
    return data


@settings(max_examples=400)
@given(st.sampled_from(bundled_names()).map(bundled_text).flatmap(damaged))
def test_a_damaged_model_raises_only_our_errors(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "damaged.foeil"
    path.write_bytes(content)
    try:
        result = foeil_smt.load(path).sat(engine="automata", timeout=1, explain=False)
    except foeil_smt.FoeilError as error:
        assert not isinstance(error, foeil_smt.Disagreement)
        assert path.name in str(error) or isinstance(error, foeil_smt.LimitError)
    else:
        assert result.answer in ("yes", "no", "unknown")


@settings(max_examples=600)
@given(st.sampled_from(list(CLEAN)).flatmap(lambda n: st.tuples(st.just(n), damaged(CLEAN[n]))))
def test_a_damaged_trace_raises_only_our_errors(tmp_path_factory, named):
    path = tmp_path_factory.getbasetemp() / named[0]
    path.write_bytes(named[1])
    try:
        result = foeil_smt.loads(MODEL).accepts(EXACTLY, trace=path)
    except foeil_smt.FoeilError as error:
        assert path.name in str(error)
    else:
        assert str(result).startswith(("accepted", "rejected"))
