from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.figure import Figure

import pitfield
from pitfield.report.headlines import headlines
from tests.helpers import case, command

HOSTILE = '</script><img src="http://localhost/x"> & $\\frac$'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.links, self.text = [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data.replace("\u00a0", " ")


def test_the_page_stands_alone_and_shows_text_as_text(comparison, tmp_path):
    page = Page(pitfield.write_report(comparison.assign_attrs(title=HOSTILE), tmp_path))
    assert len(page.links) > 10 and all(link.startswith("data:") for link in page.links)
    assert page.text.count(HOSTILE) == 2
    order = [
        page.text.index(part)
        for part in (
            "the member fails by year 50",
            "Figure 1.",
            "Assumptions",
            "Appendix",
            "Figure A1.",
            "Inputs",
            "Convergence",
        )
    ]
    assert order == sorted(order) and "warm water" in page.text
    assert "drawn anew only every 5 years" in page.text
    assert {"pf.png", "failure_location.png", "pitted_bar.png"} <= {
        path.name for path in (tmp_path / "figures").iterdir()
    }


def test_swept_text_stays_text(tmp_path):
    results = pitfield.sweep(
        case("corroding_slab", {"run.years": 2}), {"title": [HOSTILE, "=1+1"]}, out=tmp_path
    )
    assert all(
        link.startswith("data:") for link in Page(pitfield.write_report(results, tmp_path)).links
    )
    assert "\n'=1+1" in (tmp_path / "summary.csv").read_text("utf-8")


def test_the_report_shows_before_and_after(tmp_path):
    results = pitfield.run(case("quay_slab", {"run.years": 30}), samples=200)
    assert "Before the observations it was" in Page(pitfield.write_report(results, tmp_path)).text
    lines = pitfield.figures.probability(results, Figure().subplots()).lines
    labels = [line.get_label() for line in lines]
    assert labels == ["before observations", "after observations", "now"]
    drawn = {path.stem for path in (tmp_path / "figures").iterdir()}
    # A mean over a deck's width would hide its pattern.
    assert {"plan_p_initiated", "measured"} <= drawn and not {"initiation", "area_loss"} & drawn
    assert results.age_at_coring == 20


def test_the_report_of_a_run_with_no_failures_and_no_corrosion(tmp_path):
    results = pitfield.run(
        case("marine_beam", {"run.years": 1, "run.method": "crude", "member.cover.mean": 200}),
        samples=50,
    )
    assert "no sample failed" in Page(pitfield.write_report(results, tmp_path)).text


def test_the_command_draws_the_same_page_on_several_cores(marine, tmp_path):
    pitfield.save_results(marine, tmp_path / "results.nc")
    assert command("report", tmp_path).returncode == 0
    alone = pitfield.write_report(tmp_path / "results.nc", tmp_path / "alone")
    assert alone.read_bytes() == (tmp_path / "report.html").read_bytes()


def test_the_marine_summary(marine):
    text = " ".join(headlines(marine))
    assert f"first below the target in year {marine.service_life.item():.0f}" in text
    assert f"failures by year {marine.service_life.item():.0f} are in bending" in text


def test_figures_take_and_return_axes(comparison):
    of_damage = {"damaged_share", "limit_probability", "survey", "measured_against_predicted"}
    for name in set(pitfield.figures.__all__) - {"swept"} - of_damage:
        ax = Figure().subplots()
        assert getattr(pitfield.figures, name)(comparison, ax) is ax and ax.has_data(), name
    one = comparison.sel(model="uniform")
    np.testing.assert_array_equal(
        pitfield.figures.reliability(one, Figure().subplots()).lines[0].get_ydata(), one.beta
    )
    with pytest.raises(pitfield.InputError, match="importance"):
        pitfield.figures.importance(comparison.drop_vars("importance"), Figure().subplots())
