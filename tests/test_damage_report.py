"""Reports on durability alone, on faces and on surveys."""

import base64

import numpy as np
import pytest
from matplotlib.figure import Figure

import pitfield
from pitfield.report import summary
from pitfield.report.assumptions import assumptions
from pitfield.report.contents import plots
from pitfield.report.faces import of_face
from pitfield.report.headlines import findings, verdict
from pitfield.report.stepper import stepper
from tests.helpers import case
from validation.surveys.slab import Slab, Survey

SLAB = Slab(columns=4, years=30)
LIMIT = {"state": "spalled", "share": "10 %", "probability": 0.1}
POTENTIALS = np.array([-400.0, -350, -180, -150, -390, -200, -170, -160])


def slab(observations=()):
    changes = {"cracking.limits": [LIMIT], "run.samples": 200, "member.built": 2000}
    return pitfield.load_case(SLAB.document(list(observations), collapse=False), changes)


def axes():
    return Figure().subplots()


@pytest.fixture(scope="module")
def surveyed():
    survey = Survey("half_cell", 20, np.arange(8))
    return pitfield.run(slab([survey.observation(SLAB, POTENTIALS)]), threads=1)


@pytest.fixture(scope="module")
def faces():
    changes = dict.fromkeys(("loads", "resistance", "run.target_beta_annual"))
    changes["cracking"] = {"opening": 10, "spalling_width": "1 mm"}
    return pitfield.run(case("girder", changes), samples=100, threads=1)


def test_durability_alone_gives_a_whole_report(surveyed, tmp_path):
    page = pitfield.write_report(surveyed, tmp_path).read_text("utf-8")
    year = int(surveyed.limit_year.item())
    assert f"reached in {2000 + year} (year {year}" in verdict(surveyed)
    assert "says nothing of safety" in page and "nan" not in page.partition("<img")[0].split()
    drawn = {path.stem for path in (tmp_path / "figures").iterdir()}
    assert {"limits", "spalled_share", "plan_p_spalled", "survey_0", "measured"} <= drawn
    assumed = " ".join(assumptions(surveyed))
    assert "at second hand" in assumed and "half-cell potential is normal" in assumed
    assert "steel yields" not in assumed


def test_a_survey_is_drawn_over_the_map_of_its_year(surveyed):
    mesh, dots = pitfield.figures.survey(surveyed, axes()).collections
    np.testing.assert_array_equal(mesh.get_array(), surveyed.p_initiated.sel(year=20))
    np.testing.assert_allclose(dots.get_offsets(), SLAB.places / 1e3)
    np.testing.assert_array_equal(dots.get_array(), POTENTIALS)
    points = pitfield.figures.measured_against_predicted(surveyed, axes()).lines[0]
    np.testing.assert_array_equal(points.get_xdata(), surveyed.reading_predicted)
    np.testing.assert_array_equal(points.get_ydata(), POTENTIALS)
    with pytest.raises(pitfield.InputError, match=r"one of: 0 \(half-cell"):
        pitfield.figures.survey(surveyed, axes(), observation=3)


def test_the_map_before_observations_follows_its_own_map_on_its_scale(surveyed):
    after, before = stepper(surveyed)["layers"][:2]
    assert before["label"] == after["label"] + ", before observations"
    levels = np.frombuffer(base64.b64decode(before["levels"]), np.uint8)
    highest = max(surveyed.p_initiated.max(), surveyed.p_initiated_prior.max()).item()
    expected = surveyed.p_initiated_prior.to_numpy().ravel()
    np.testing.assert_allclose(levels / 254 * highest, expected, atol=0.003)


def test_a_face_s_map_averages_to_its_share(faces):
    """Inner layers crack nothing, and two layers share the top over the pier."""
    last, lengths = faces.isel(year=-1), np.r_[0.5, np.ones(faces.sizes["x"] - 2), 0.5]
    lines = pitfield.figures.damaged_share(faces, axes(), state="cracked").lines
    for face in ("bottom", "top", "side"):
        share = last.face_cracked_share.sel(face=face).item()
        mean = np.average(of_face(last, "p_cracked", face).mean("y"), weights=lengths)
        assert share > 0 and mean == pytest.approx(share, rel=1e-5)
        [line] = [one for one in lines if one.get_label() == f"{face} face"]
        assert line.get_ydata()[-1] == share
    ax = pitfield.figures.plan(faces, axes(), variable="p_cracked")
    assert ax.get_title("left") == "2045 (year 70), top face"
    assert "The top face cracks most" in dict(findings(faces))["Condition"]


def test_a_comparison_on_durability_leads_with_the_model_that_does_damage():
    results = pitfield.compare(slab(), ["none", "uniform"], threads=1)
    assert 'With the worst model, "uniform", the limit is' in verdict(results)
    assert summary.table(results)[1][0][:2] == ["none", "not reached"]
    [figure] = [one.draw(results) for one in plots(results) if one.name == "mean_share"]
    np.testing.assert_array_equal(figure.axes[0].lines[1].get_ydata(), results.spalled_share[1])


def test_a_sweep_keeps_what_all_its_runs_share():
    results = pitfield.sweep(slab(), {"member.cover.mean": [30, 50]}, threads=1)
    assert results.attrs["built"] == "2000" and "member" in results.attrs
    [label, year, *_] = summary.table(results)[1][0]
    assert label == "cover, mean = 30 mm"
    assert year.startswith(f"{2000 + results.limit_year[0].item():.0f}")
    line = pitfield.figures.swept(results, axes()).lines[0]
    np.testing.assert_array_equal(line.get_ydata(), results.spalled_share.sel(year=30))
    vary = {"member.built": [1990, 2000], "member.span": ["0.8 m", "1.2 m"]}
    assert not {"built", "member"} & set(pitfield.sweep(slab(), vary, threads=1).attrs)
