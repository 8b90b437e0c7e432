"""What the verdict says, on stored results whose curves and dates are set by hand."""

import json

import numpy as np
import pytest
import xarray as xr
from scipy.special import ndtr

import pitfield
from pitfield.report import summary
from pitfield.report.headlines import findings, verdict
from pitfield.report.inputs import typed_inputs
from pitfield.report.numbers import column
from pitfield.results.indices import index_stderr, service_life
from tests.helpers import ROOT

FALLING = [4.0, 3.8, 3.6, 3.2, 3.0]  # against a target of 3.4


@pytest.fixture(scope="module")
def stored():
    return pitfield.open_results(ROOT / "tests" / "format_1" / "member.nc")


@pytest.fixture(autouse=True)
def in_2030(monkeypatch):
    monkeypatch.setattr("pitfield.report.timeline.this_year", lambda: 2030)


def member(stored, annual, *, survived=0, cov=0.01, **attrs):
    beta = np.where(np.arange(5) < survived, np.inf, annual)
    pf, stderr = ndtr(-beta), cov * ndtr(-beta)
    curves = {"pf_annual": pf, "pf_annual_stderr": stderr, "beta_annual": beta}
    curves["beta_annual_stderr"] = index_stderr(beta, stderr)
    one = stored.assign({name: ("year", values) for name, values in curves.items()})
    one = one.assign(service_life([(pf, stderr, 3.4)]) | {"target_beta_annual": 3.4})
    inputs = [row for row in json.loads(one.inputs) if not row[0].startswith("observations")]
    inputs += [["observations.0.year", str(survived)]] * bool(survived)
    return one.assign_attrs(inputs=json.dumps(inputs), survived=str(survived), **attrs)


@pytest.mark.parametrize(
    "annual, facts, says",
    [
        (FALLING, {}, "meets its target through year 3."),
        (FALLING, {"survived": 1}, "meets its target now, and has 2 years left: through year 3."),
        (FALLING, {"built": "2028"}, "has 1 year left: through 2031 (year 3)."),
        (FALLING, {"built": "2027"}, "now, but falls below it next year, in 2031 (year 4)."),
        (FALLING, {"built": "2026"}, "is already below its target."),
        (FALLING, {"survived": 4}, "is already below its target."),
        (FALLING, {"built": "2000"}, "fell below its target in 2004 (year 4)."),
        ([4] * 5, {"built": "2000"}, "cannot be judged now: the forecast ends in 2005 (year 5)."),
        ([4] * 5, {"survived": 2}, "the end of the forecast: at least 3 years left."),
        ([3] * 5, {}, "is below its target from the start."),
        ([4, 3.41, 3, 3, 3], {"survived": 1, "cov": 0.1}, "by no more than the sampling error."),
        ([4, 4, 3.41, 3, 3], {"survived": 1, "cov": 0.1}, "2 years left (95 % interval: 1 to 2)"),
        ([4, 4, 4, 3.41, 3.41], {"cov": 0.1}, "through year 3, after which the run cannot tell."),
        (
            [3, 4, 4, 4, 3],
            {"built": "2028"},
            "2 years left: through 2032 (year 4). It was below the target before, first in 2029",
        ),
        (FALLING, {"status": "not converged"}, "Not converged, so provisional. The member"),
        (FALLING, {"status": "partial"}, "Interrupted, so provisional. The member"),
    ],
)
def test_the_standing_of_a_member(stored, annual, facts, says):
    assert says in verdict(member(stored, annual, **facts))


def test_later_years_alone_say_nothing_of_now(stored):
    later = member(stored, FALLING, survived=1).sel(year=[4, 5])
    assert verdict(later) == "The member is below its target in year 4."


@pytest.mark.parametrize(
    "years, first",
    [
        ((2, 2, 2), 'The first limit is "L": reached in year 2.'),
        ((5, 5, 5), "The first limit is the target against collapse: reached in year 4."),
        ((3, 3, 4), "Within the sampling error, the target against collapse may come as early."),
    ],
)
def test_which_limit_comes_first(stored, years, first):
    names = ("limit_year", "limit_year_lower", "limit_year_upper")
    limits = {name: ("limit", [float(year)]) for name, year in zip(names, years, strict=True)}
    assert verdict(member(stored, FALLING).assign(limits | {"limit": ["L"]})).endswith(first)


def test_doubts_and_omissions_stand_beside_the_verdict(stored):
    found = dict(findings(stored.assign_attrs(warnings="The readings contradict the prior.")))
    assert "in doubt" in found["Caution"] and found["Not checked"].startswith("Shear, cracking")
    assert "Caution" not in dict(findings(stored))


def test_the_deciding_column_and_year_are_in_the_table(stored):
    header, rows = summary.table(member(stored, FALLING, built="2028"))
    assert header[:2] == ["Year (age)", "Annual β"]
    assert ["2032 (4)", "3.200 ± 0.003"] in [row[:2] for row in rows]


def test_a_column_has_one_format():
    def cells(name, *pairs):
        return column([xr.Dataset({name: a, f"{name}_stderr": b}) for a, b in pairs], name)

    assert cells("pf", (2e-4, 2e-6), (0.3, 0.006)) == ["2.00e-04 ± 1.0%", "3.00e-01 ± 2.0%"]
    assert cells("pf_ratio", (0.5, 0.004), (11, 0.3), (1, 0), (np.nan, np.nan)) == [
        "0.500 ± 0.004",
        "11.000 ± 0.300",
        "1.000",
        "no value",
    ]


def test_inputs_are_shown_as_typed(stored):
    rows = dict(typed_inputs(stored)["Start of corrosion"])
    assert rows["Diffusion coefficient"] == "5e-12 m^2/s" and rows["Reference age"] == "28 day"
    assert rows["Critical chloride"] == "0.6 % of binder" and rows["Test factor"] == "1 (default)"


def test_a_point_study_is_held_against_its_target():
    point = pitfield.open_results(ROOT / "tests" / "format_1" / "point.nc")
    assert verdict(point).startswith("By FORM, β first falls below the target of 2.5 in year 3")
