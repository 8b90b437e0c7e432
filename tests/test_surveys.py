"""Forecasts updated from condition surveys, against answers that share no code with them."""

from dataclasses import replace

import numpy as np
import pytest

import pitfield
from pitfield.case.surveys import ELECTRODES
from pitfield.member.simulator import Simulator
from pitfield.report.headlines import findings
from pitfield.stochastic.chains import tuning
from tests.helpers import assert_within, command
from validation.surveys import agreement
from validation.surveys.agreement import MAPS, SMALL, YEARS
from validation.surveys.slab import Survey

COMMON = replace(SMALL, load=(14.0, 0.15))  # so that few prior members give pf
QUICK = {"run.samples": 480}


def surveyed(*observations, changes=None):
    document = SMALL.document(list(observations), collapse=False)
    return pitfield.load_case(document, QUICK | (changes or {}))


def potentials(*rows, header="potential [mV]", **keys):
    table = [["x [m]", "y [m]", header], *map(list, rows)]
    return {"kind": "half_cell", "year": 12, "table": table, **keys}


@pytest.mark.parametrize("kind", YEARS)
def test_each_kind_agrees_with_weighted_prior_members(kind):
    samples = 6144 if kind == "section_loss" else 3072  # one of its cells is passive in 0.4 %
    pairs = agreement.few_readings([kind], 1, {"run.samples": samples}, 240_000, COMMON)
    assert_within(*pairs["pf"][:3])
    assert pairs["pf"].stderr < 0.2 * pairs["pf"].answer
    for found, answer, stderr, _ in map(pairs.get, MAPS):
        # A cell in which no sample differed has an error of 0, and may be off by a sample or two.
        assert_within(found, answer, stderr + 1 / 1536)


def test_300_potentials_agree_with_gibbs_sampling():
    pairs = agreement.many_potentials(1, {"run.samples": 2304}, 12_000)
    assert pairs["p_initiated"].rms < 0.03
    assert_within(*pairs["pf"][:3])


def densely_surveyed():
    """A reading in each of 800 cells of a smooth slab, half of which is corroding."""
    slab = replace(SMALL, columns=40, bars=20, element=100.0, model="gaussian", length=1000.0)
    slab, rng = replace(slab, years=12), np.random.default_rng(1)
    survey = Survey("half_cell", 12, np.arange(800))
    readings = survey.read(agreement.partly_corroding(slab, rng), rng)
    return pitfield.load_case(slab.document([survey.observation(slab, readings)], collapse=False))


def test_a_dense_survey_of_smooth_fields_is_not_blurred():
    """A blur would favour steep fields, and so early onsets within the corroding patches."""
    stepping = Simulator(densely_surveyed().spec, ("uniform",)).chains.stepping
    assert stepping.is_exact and stepping.step < 0.1


def test_a_blur_is_noted(monkeypatch):
    monkeypatch.setattr(tuning, "_HOPELESS", 0.0)
    results = pitfield.run(densely_surveyed(), samples=24, threads=1)
    assert "for exact updating" in results.attrs["warnings"]
    assert "too dense to be exact" in dict(findings(results))["Caution"]


def test_a_rare_failure_may_rest_on_a_reading_being_wrong():
    """One bar with one random cover, read as passive against odds of 270,000."""
    slab = replace(SMALL, bars=1, bars_per_strip=1, rate=(0.4, 0), load=(6.0, 0.1), years=13)
    slab = replace(slab, diffusion=(100, 0), critical=(0.6, 0), cover=(28, 0.2))
    laws = {"active": {"mean": "-400 mV", "std": "50 mV"}}
    laws["passive"] = {"mean": "-150 mV", "std": "50 mV"}
    document = slab.document([potentials((1.8, 0.1, -150), **laws)])
    changes = {"member.cover.field": None, "run.samples": 24_000}
    found = pitfield.run(pitfield.load_case(document, changes)).sel(year=13)

    z = np.linspace(-9, 9, 18_001)[:, None] * np.ones(len(slab.places))
    members = slab.members_of(z, *[0 * z] * 4)
    is_misread = members.onset[:, 0] < 12
    weight = np.exp(-(z[:, 0] ** 2) / 2 - 12.5 * is_misread)
    failing = weight * slab.chance_of_failing(members, 13) / weight.sum()
    assert failing[is_misread].sum() > 0.7 * failing.sum()
    assert_within(found.pf, failing.sum(), found.pf_stderr)
    assert found.pf_stderr < 0.2 * found.pf


def test_a_rare_limit_needs_enough_positions_of_the_chains():
    limit = {"state": "spalled", "share": 1, "probability": 0.002}
    changes = {"cracking.limits": [limit], "run.samples": 12_000, "run.years": 12}
    results = pitfield.run(surveyed(potentials((0.6, 0.1, -150)), changes=changes))
    assert results.effective_samples < 3000 and not results.converged


def test_low_currents_that_agree_too_well_are_noted():
    def notes(currents):
        reading = Survey("current", 20, np.arange(10)).observation(SMALL, np.array(currents))
        return " ".join(surveyed(reading).warnings)

    assert "fit slow corrosion" in notes([0.07, 0.08, 0.09, 0.08, 0.1] * 2)
    assert "fit slow corrosion" not in notes([0.01, 0.03, 0.09, 0.04, 2.0] * 2)


def test_a_measured_current_shows_corrosion_where_it_was_measured():
    reading = Survey("current", 5, np.array([3])).observation(SMALL, np.array([3.0]))
    there = pitfield.run(surveyed(reading)).sel(year=5).isel(x=3, y=0)
    assert there.p_initiated_prior < 0.15 and there.p_initiated > 0.95


def test_one_seed_gives_one_result_on_any_threads_and_with_any_electrode():
    rows = [(0.6, 0.1, -400), (2.4, 0.3, -150)]
    shifted = [(x, y, (value - ELECTRODES["SCE"]) / 1e3) for x, y, value in rows]
    first = pitfield.run(surveyed(potentials(*rows)), threads=1)
    assert first.identical(pitfield.run(surveyed(potentials(*rows)), threads=2))
    other = pitfield.run(surveyed(potentials(*shifted, header="potential [V]", electrode="SCE")))
    np.testing.assert_allclose(other.p_initiated, first.p_initiated, atol=1e-9)
    assert first.reading_predicted[0] < -275 < first.reading_predicted[1]


def test_a_survey_that_contradicts_the_model_says_so():
    rows = [(x / 1e3, y / 1e3, -560) for x, y in SMALL.places.tolist()]
    deep = {"member.cover.mean": 110, "member.cover.cov": 0.05}
    results = pitfield.run(surveyed(potentials(*rows), changes=deep))
    assert "contradict" in results.attrs["warnings"]


@pytest.mark.parametrize(
    ("observation", "message"),
    [
        (potentials((0.6, 0.1, -400), (9, 0.1, -300)), "row 3 lies off the member"),
        (potentials((0.6, 0.1, -0.4), (1.2, 0.1, -0.2)), "look like volts"),
        (potentials((0.6, 0.1, -0.4), header="potential"), "no unit"),
        (potentials((0.6, 0.1, -400), header="potential [V]"), "which no steel has"),
        (potentials((0.6, 0.1, 400), (1.2, 0.1, 350)), "leads reversed"),
        (
            potentials((0.6, 0.1, -400), active={"mean": "-100 mV", "std": "50 mV"}),
            "must be below the passive mean",
        ),
    ],
)
def test_a_wrong_survey_is_refused(observation, message):
    with pytest.raises(pitfield.InputError, match=message):
        surveyed(observation)


@pytest.mark.parametrize(
    "text",
    [
        "x [m],y [m],cracked\n0.6,0.1,yes\n1.2,0.1,no\n0.6,0.3,No\n1.2,0.3,YES",
        "x [m];y [m];Cracked (Y/N)\n0,6;0,1;Y\n1,2;0,1;N\n0,6;0,3;N\n1,2;0,3;Y",
        "Delaminated?,x [m],y [m]\nTRUE,0.6,0.1\nFALSE,1.2,0.1\nFALSE,0.6,0.3\nTRUE,1.2,0.3",
        "Seen,x [m],y [m]\nY,0.6,0.1\nN,1.2,0.1\nN,0.6,0.3\nY,1.2,0.3",
        "Cracks\ny \\ x [m],0.6,1.2\n0.1,yes,no\n0.3,no,yes",
    ],
)
def test_findings_may_be_words(tmp_path, text):
    (path := tmp_path / "seen.csv").write_text(text, "utf-8")
    keys = {"kind": "cracks", "year": 9, "table": str(path), "detection": 0.9, "false_alarm": 0.1}
    table = surveyed(keys).spec.observations[0].table
    found = sorted(zip(table["x"], table["y"], table["seen"], strict=True))
    assert found == [(600, 100, 1), (600, 300, 0), (1200, 100, 0), (1200, 300, 1)]


def write_map(path, potential):
    rows = [f"{k % 30 * 0.5},{k // 30 * 0.5},{value:.0f}" for k, value in enumerate(potential)]
    path.write_text("\n".join(["x [m],y [m],potential [mV]", *rows]), "utf-8")
    return path


def test_the_fit_finds_both_laws(tmp_path):
    rng = np.random.default_rng(1)
    drawn = np.where(np.arange(600) % 30 < 9, rng.normal(-420, 50, 600), rng.normal(-150, 50, 600))
    path = write_map(tmp_path / "map.csv", drawn)
    fit = pitfield.fit_half_cell(path)
    assert_within(fit.estimates["value"], [-420, 50, -150, 50, 0.3], fit.estimates["stderr"])
    assert 0.6 < fit.estimates["stderr"]["passive_mean"] / (50 / 420**0.5) < 1.5
    assert not fit.notes and "count_as_one" not in fit.toml
    done = command("fit", "half-cell", path, "--out", tmp_path / "fit")
    assert fit.toml in done.stdout and (tmp_path / "fit" / "fit.png").exists()


def test_the_fit_notes_stray_readings_and_a_third_level(tmp_path):
    drawn = np.repeat([-400, -150], 150) + np.random.default_rng(5).normal(0, 30, 300)
    fit = pitfield.fit_half_cell(write_map(tmp_path / "map.csv", [*drawn, -999, -980, 999]))
    assert_within(fit.estimates["value"][:4], [-400, 30, -150, 30], 2.5)
    assert "rows 302 to 304" in fit.notes[0] and len(fit.notes) == 1
    drawn[:75] -= 240
    fit = pitfield.fit_half_cell(write_map(tmp_path / "map.csv", drawn))
    assert "fit the readings poorly" in " ".join(fit.notes)


@pytest.mark.parametrize(
    ("mean", "note", "laws"),
    [(-80, "is passive", 2), (-480, "is active", 2), (-270, "cannot tell", 0)],
)
def test_the_fit_says_where_there_is_only_one_population(tmp_path, mean, note, laws):
    skewed = mean + 40 - np.random.default_rng(2).gamma(3, 40 / 3, 600) * 1.5
    fit = pitfield.fit_half_cell(write_map(tmp_path / "map.csv", skewed))
    assert "only one population" in fit.notes[0] and note in fit.notes[0]
    assert fit.toml.count("mean =") == laws


def test_the_fit_lets_readings_that_share_their_errors_count_as_one(tmp_path):
    patches = np.random.default_rng(3).normal(-80, 40, (4, 6))
    drawn = np.kron(patches, np.ones((5, 5))).ravel() + np.random.default_rng(4).normal(0, 15, 600)
    assert "count_as_one" in pitfield.fit_half_cell(write_map(tmp_path / "map.csv", drawn)).toml
