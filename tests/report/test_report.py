"""`modelc report` and the network picture."""

import math
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import modelc
from modelc.api.compiled import build_of
from modelc.report import charts
from modelc.report.page import page
from modelc.solving.result import Result
from modelc.wireless.network import flows, network_of, schedule_of
from modelc.wireless.plots import plotter
from modelc.wireless.sections import sections

LABEL = "<b>&%_"
CURVED = f"""\
set S := {{'{LABEL}', '</style><script>'}};  # <img src=x>
var p{{S}} >= 0, <= 3;
s.t. budget: sum{{s in S}} p[s] <= 6;
maximize z: sum{{s in S}} log2(1 + p[s]);
"""
VARIANT = f"""\
set NODES := {{'{LABEL}', '$x^{{$', '中'}};
param px{{n in NODES}} := length(n);
param py{{n in NODES}} := length(n) ^ 2;
var x{{NODES, NODES, 1..2}} binary;
s.t. only: sum{{i in NODES, j in NODES, t in 1..2}} x[i,j,t] <= 1;
maximize z: x['{LABEL}', '$x^{{$', 2];
"""


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self.rows, self.text, self._cell = html, [], [], "", False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._cell = True

    def handle_endtag(self, tag):
        self._cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.text += data
        if self._cell:
            self.rows[-1][-1] += data

    def all(self, wanted):
        return [attributes for tag, attributes in self.tags if tag == wanted]

    def check_is_offline(self):
        assert not {"script", "link", "img", "iframe"} & {tag for tag, _ in self.tags}
        links = [value for _, own in self.tags for key, value in own.items() if key.endswith(("href", "src"))]
        assert all(link.startswith(("#", "data:")) for link in links)
        assert not re.search(r"url\((?!#)|@import", self.html)


def page_of(model, result):
    return Page(page(build_of(model), result, "", sections(model, result)))


def test_the_page_has_result_cost_passes_and_curves(cli, model_file):
    run = cli("report", model_file(CURVED), "-o", "r.html", "--solver", "highs")
    shown = Page(Path("r.html").read_text(encoding="utf-8"))
    assert run.status == 0
    shown.check_is_offline()
    assert [LABEL, "3"] in shown.rows
    assert "# <img src=x>" in shown.text
    assert re.search(r"objective, maximized\s*4\s", shown.text)
    assert ["3", "s.t. budget: sum{s in S} p[s] <= 6;", "1", "", "2"] in shown.rows
    assert any(row[0] == "piecewise" and "2 log2" in row[3] for row in shown.rows)
    assert f"z.log2['{LABEL}'] and 1 alike" in shown.text

    true, line, _ = (np.array([p.split(",") for p in own["points"].split()], float) for own in shown.all("polyline"))
    x = np.interp(true[:, 0], (charts.LEFT, charts.RIGHT), (1, 4))
    values, estimates = (np.interp(own[:, 1], charts.CURVE_BAND[::-1], (2, 0)) for own in (true, line))
    assert (x[0], x[-1]) == (1, 4)
    assert values == pytest.approx(np.log2(x), abs=0.003)
    assert 0.03 < ((values - estimates) / np.maximum(values, 0.5)).max() < 0.053


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("var x <= 1; s.t. need{i in 1..2}: x >= i;", ["infeasible", "cannot all hold", "need[2]"]),
        ("var away >= 0; maximize z: away;", ["unbounded", "run away", "rises"]),
        ("param p := 1;", ["0 rows, 1 column"]),
    ],
)
def test_models_without_an_optimum_get_a_page(model_file, highs, text, words):
    model = modelc.compile(model_file(text))
    shown = page_of(model, modelc.solve(model, solver=highs))
    assert all(word in shown.text for word in words)


def test_the_page_of_a_large_model_stays_small(model_file):
    text = "var x{i in 1..3000} >= 1, <= 1 + i;\nmaximize z: sum{i in 1..3000} log(x[i]);\n"
    model = modelc.compile(model_file(text + "# filler\n" * 20000 + "s.t. last{i in 1..3000}: x[i] <= 5000;"))
    values = {"x": {(i,): 1.5 for i in range(1, 3001)}}
    shown = page_of(model, Result("feasible", 1.0, None, None, 0.0, values))
    assert len(shown.html) < 400_000
    assert "s.t. last" in shown.text
    assert "And 2,900 more" in shown.text


def test_a_wrong_suffix_is_refused_before_the_solve(cli, model_file):
    path = model_file(CURVED)
    assert cli("report", path, "-o", path).status == 2
    assert path.read_text() == CURVED


def test_a_variant_gets_its_picture_and_schedule_with_labels_as_text(model_file, highs, tmp_path):
    model = modelc.compile(model_file(VARIANT))
    result = modelc.solve(model, solver=highs)
    shown = page_of(model, result)
    shown.check_is_offline()
    assert [f"{LABEL} → $x^{{$", "", "on"] in shown.rows
    for suffix, start in ((".png", b"\x89PNG"), (".PDF", b"%PDF"), (".svg", b"<?xml")):
        plotter(model, tmp_path / f"n{suffix}")(result)
        assert (tmp_path / f"n{suffix}").read_bytes().startswith(start)
    assert {LABEL, "$x^{$", "中"} <= set(ElementTree.parse(tmp_path / "n.svg").getroot().itertext())


def test_what_cannot_be_drawn(model_file):
    with pytest.raises(modelc.ModelError, match="no network"):
        plotter(modelc.compile(model_file(CURVED)), Path("n.png"))
    with pytest.raises(modelc.ModelError, match=r"\.png, \.svg or \.pdf"):
        plotter(modelc.compile(model_file(VARIANT)), Path("n.jpg"))
    unplaced = modelc.compile(model_file("set NODES := 1..2; param px{NODES}; param py{NODES}; var x;"))
    with pytest.raises(modelc.ModelError, match="px"):
        plotter(unplaced, Path("n.png"))
    assert "There is no picture" in page_of(unplaced, Result("no_solution")).text


def test_the_wlan_schedule_is_that_of_the_solution(highs):
    model = modelc.compile("opt_o", defines={"M": 2, "N": 4, "T": 3, "obstacles": 2})
    result, network = modelc.solve(model, solver=highs), network_of(model)
    _, _, slots, rows = schedule_of(model, network, result)
    cells = {(int(ap), int(user), int(slot)) for ap, own in rows for slot, user in zip(slots, own) if user}
    assert cells == set(result.variables["x"]) != set()
    assert len(network.obstacles) == 2
    assert all(word in page_of(model, result).text for word in ("beam, 30° wide", "obstacle", "Slot schedule"))


def test_mimo_flows_leave_each_source_at_its_rate(highs):
    model = modelc.compile("opt_mimo", defines={"N": 4, "F": 1, "T": 2})
    result, network = modelc.solve(model, solver=highs), network_of(model)
    [(session, (source, _))] = network.sessions.items()
    leaving = sum(value for (sender, _), value in flows(network, result)[session].items() if sender == source)
    assert leaving > 0
    assert math.isclose(leaving, result.objective, rel_tol=1e-6)
    assert "The streams on each link" in page_of(model, result).text


def test_duplex_routes_are_drawn_without_a_solution():
    model = modelc.compile("opt_fd", defines={"F": 1})
    [route] = network_of(model).routes.values()
    assert route == [key[1:] for key in model.members("ROUTE")]
    shown = page_of(model, Result("no_solution"))
    assert f"session 1: {route[0][0]} → {route[-1][1]}" in shown.text
    assert "Slot schedule" not in shown.text
