"""Maps for chosen years, and what else a large member does differently from a small one."""

import gstools
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import special, stats

import pitfield
from pitfield import figures
from pitfield.physics.error_function import inverse_erfc
from pitfield.reliability.execution import Goal
from pitfield.reliability.member import influence_sums, reruns
from pitfield.report import headlines
from pitfield.stochastic.bases import Separable
from pitfield.stochastic.circulant import Circulant
from pitfield.stochastic.fields import Covariance, factorise
from tests.helpers import CAPACITY, ROOT, SITE, assert_agree, assert_within, case, simple_beam

SHORT = {"run.years": 40, "run.samples": 480, "site": SITE}
CHOSEN = {"run.map_years": [25, 10, 10, 77]}


@pytest.fixture(scope="module")
def both():
    changes = SHORT | {"run.target_beta": 3.5}
    changes["observations"] = [{"kind": "survival", "year": 12}]
    changes["cracking"] = case("quay_survey").document["cracking"] | {"limits": []}
    return [pitfield.run(case("girder", changes | more)) for more in ({}, CHOSEN)]


def test_chosen_years_are_those_of_the_whole_maps(both):
    whole, some = both
    assert some.map_year.values.tolist() == [10, 25, 40] and "map_year" not in whole.dims
    maps = [name for name, one in some.items() if "map_year" in one.dims]
    assert len(maps) == 14 and set(some) == set(whole)
    for name, found in some.items():
        wanted = whole[name].sel(year=[10, 25, 40]) if name in maps else whole[name]
        np.testing.assert_allclose(found, wanted, rtol=1e-6, atol=1e-14)


def test_maps_of_chosen_years_are_stored_exported_and_reported(both, tmp_path):
    whole, some = both
    path = pitfield.save_results(some, tmp_path / "results.nc")
    xr.testing.assert_identical(pitfield.open_results(path), some)
    for results, name in ((whole, "whole"), (some, "some"), (some.sel(map_year=25), "one")):
        pitfield.export(results, tmp_path / f"{name}.nc", variable="pf_section", year=25)
    first, *others = (xr.load_dataset(tmp_path / f"{k}.nc") for k in ("whole", "some", "one"))
    for other in others:
        xr.testing.assert_allclose(other, first)
    for kind in ("gpkg", "geojson", "tif", "nc", "csv"):
        assert pitfield.export(some, tmp_path / f"maps.{kind}").stat().st_size > 1000
    curve = pitfield.export(some, tmp_path / "pf.csv", variable="pf")
    assert len(curve.read_text().splitlines()) == 41
    assert "Year 25" in pitfield.write_report(some, tmp_path).read_text("utf-8").title()
    assert headlines.verdict(some) == headlines.verdict(whole)


def test_a_year_without_a_map_is_refused(both, tmp_path):
    some = both[1]
    for attempt in (
        lambda: pitfield.export(some, tmp_path / "map.tif", year=24),
        lambda: figures.plan(some, year=24),
        lambda: figures.failure_location(some.sel(year=24)),
        lambda: figures.plan(some.sel(year=[24, 26])),
    ):
        with pytest.raises(pitfield.InputError, match=r"maps for years 10, 25, 40 alone"):
            attempt()
    with pytest.raises(pitfield.InputError, match="needs a map of every year"):
        pitfield.export(some, tmp_path / "map.tif", variable="year_initiated")
    with pytest.raises(pitfield.InputError, match="lost their year"):
        figures.plan(some.sel(map_year=25, drop=True))


@pytest.mark.parametrize("year", [24, 25])
def test_what_is_no_map_keeps_its_own_years(both, tmp_path, year):
    whole, some = (
        pd.read_csv(
            pitfield.export(one, tmp_path / "a.csv", variable="area_loss_distribution", year=year)
        )
        for one in both
    )
    pd.testing.assert_frame_equal(some, whole, atol=1e-12)
    assert "Year 25" in figures.plan(both[1].sel(year=slice(20, 30))).get_title("left").title()


def test_large_maps_under_a_likelihood_too_small_for_single_precision():
    """The map's mean is the corroding share, which is summed apart from it."""
    seen = {"kind": "inspection", "year": 40, "detection": 0.8, "false_alarm": 0.2}
    observations = [seen | {"found": k % 5 == 0} for k in range(220)]
    changes = dict.fromkeys(("loads", "resistance", "design_check", "run.target_beta_annual"))
    changes |= {"member.element_length": "1 mm", "run.years": 100, "run.samples": 240}
    results = pitfield.run(case("marine_beam", changes | {"observations": observations}))
    last = results.isel(year=-1)
    assert last.p_initiated.dtype == np.float32 and last.corroding_share > 0.01
    assert last.p_initiated.mean() == pytest.approx(last.corroding_share.item(), rel=1e-3)


def test_a_sweep_keeps_maps_of_the_same_years_together(tmp_path):
    beam = case("reference_beam", {"run.years": 9, "run.map_years": [4], "run.samples": 48})
    alike = pitfield.sweep(beam, {"member.cover.mean": [40, 50]})
    assert alike.area_loss.dims == ("member_cover_mean", "map_year", "y", "x")
    assert "map_year" not in pitfield.sweep(beam, {"run.years": [8, 9]}, out=tmp_path).dims
    assert pitfield.open_results(tmp_path / "runs/run-001.nc").map_year.values.tolist() == [4, 8]


def test_a_million_cells_load_with_round_years_and_more_are_refused():
    viaduct = pitfield.load_case(ROOT / "benchmarks" / "viaduct.toml")
    assert viaduct.spec.map_cells > 1e6 and viaduct.spec.map_type is np.float32
    assert viaduct.spec.map_years.tolist() == [20, 40, 60, 80, 100]
    with pytest.raises(pitfield.InputError, match=r"run\.map_years.*over the limit of 20,000,000"):
        pitfield.load_case(viaduct, {"run.map_years": list(range(1, 30))})
    with pytest.raises(pitfield.InputError, match="over the limit of 1,250,000"):
        pitfield.load_case(viaduct, {"member.element_length": "62.5 mm"})


def test_thinned_sections_and_single_precision_against_a_closed_form():
    """120 like strips under one load: each section alone has the Gumbel law's chance."""
    load = {"dist": "gumbel", "location": 40, "scale": 3, "unit": "kN/m", "renewal": "1 year"}
    changes = {"member.bars": 240, "member.bars_per_strip": 2, "member.width": "36 m"}
    changes |= {"member.element_length": "50 mm", "run.years": 60, "run.samples": 480}
    results = pitfield.run(simple_beam({"q": load}, changes))
    assert results.pf_section.dtype == results.p_initiated_stderr.dtype == np.float32
    x = results.x.values[32:41]
    wanted = -np.expm1(60 * stats.gumbel_r(40, 3).logcdf(CAPACITY * 4 / (x * (4 - x))))
    last = results.isel(year=-1, x=slice(32, 41))
    assert_within(last.pf_section, wanted, last.pf_section_stderr, errors=5)
    # The strips are drawn by lot one by one, so their mean is far sharper.
    assert_within(last.pf_section.mean("y"), wanted, last.pf_section_stderr.mean("y") / 120**0.5)
    assert last.pf.item() == pytest.approx(wanted[-1], rel=1e-3)


def test_members_followed_again_one_by_one_give_the_same_slopes(monkeypatch):
    uniform = {"dist": "uniform", "mean": 50, "std": 8, "unit": "mm"}
    beam = case("reference_beam", {"member.cover": uniform, "member.element_length": "500 mm"})
    together = pitfield.run(beam, samples=4800)
    for module in (influence_sums, reruns):
        monkeypatch.setattr(module, "LARGE", 0)
    apart = pitfield.run(beam, samples=4800)
    assert apart.pf.equals(together.pf)
    first, second = (one.sel(year=50, input="member.cover") for one in (together, apart))
    assert first.sensitivity_mean != second.sensitivity_mean
    assert second.sensitivity_mean > 4 * second.sensitivity_mean_stderr
    assert_agree(first, second, "sensitivity_mean")


@pytest.mark.parametrize(
    "model, columns, rows, angle, kind",
    [
        ("gaussian", 2501, 6, 0, Separable),
        ("gaussian", 121, 3000, 0, Circulant),
        ("gaussian", 300, 200, 30, Circulant),
        ("exponential", 600, 150, 0, Circulant),
    ],
)
def test_fields_far_larger_than_their_correlation_length(model, columns, rows, angle, kind):
    x, y = np.arange(columns) * 100.0, np.arange(rows) * 150.0
    basis = factorise(Covariance(model, 2000, 700, angle=angle), x, y)
    assert isinstance(basis, kind) and basis.size < 2.5 * columns * rows
    law = getattr(gstools, model.title())
    law = law(dim=2, len_scale=[2000, 700], rescale=1, angles=np.radians(angle))
    cells = np.array([0, columns * (rows // 2) + 5, columns * rows - 1])
    places = np.array([axis.ravel() for axis in np.meshgrid(x, y)])
    wanted = np.array([law.cov_spatial(places - places[:, [cell]]) for cell in cells])
    one_each = (cells[:, None] == np.arange(columns * rows)).astype(float)
    assert np.abs(basis.draw(basis.pull_back(one_each)) - wanted).max() < 6e-4
    assert np.abs(basis.covariance(cells) - wanted).max() < 6e-4


def test_batches_grow_but_none_outweighs_the_rest():
    goal = Goal(500_000, 0.05, 0, lambda tally: 0.0, growth=8)
    numbers, sizes = np.transpose(list(goal.batches(0, 0, 1000)))
    assert sizes.sum() == 500_000 and sizes.max() == 8000 and (sizes[:24] == 1000).all()
    assert (sizes.cumsum() ** 2 / np.square(sizes).cumsum() >= 24)[23:].all()
    resumed = goal.batches(40, sizes[:40].sum(), 1000)
    assert list(resumed) == list(zip(numbers[40:], sizes[40:], strict=True))


def test_the_tabulated_inverse_of_erfc():
    shares = np.append(np.geomspace(1e-300, 0.5, 50_001), 1 - np.geomspace(1e-15, 0.5, 50_001))
    np.testing.assert_allclose(inverse_erfc(shares), special.erfcinv(shares), rtol=1e-11)
    assert np.isnan(inverse_erfc(np.nan))
