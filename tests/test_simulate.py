"""Equally likely members on their own grid."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import pitfield
from pitfield.member.simulator import Simulator
from pitfield.simulation import batches
from tests.helpers import AT_ONCE, CAPACITY, assert_within, capacity, case, simple_beam

SHORT = {"member.span": "0.4 m", "member.bars": 2, "loads.tributary_width": "1000 m"}
RUSTING = {
    "initiation": AT_ONCE,
    "corrosion": {"model": "uniform", "uniform": {"rate": "0.1 mm/year"}},
}
SURVIVAL = {"kind": "survival", "year": 8}


def assert_matches_maps(members, results):
    started = members.onset < members.year
    for name, found in (("p_initiated", started), ("area_loss", members.area_loss)):
        wanted, error = (results[one].sel(year=members.year) for one in (name, f"{name}_stderr"))
        # No share varies more than a coin with its mean, which covers cells with few cases.
        spread = np.sqrt(wanted * (1 - wanted)).clip(max=1.3 * found.std("sample") + 0.02)
        stderr = np.hypot(spread / members.sizes["sample"] ** 0.5, error) + 1e-3
        assert wanted.max() > 6 * stderr.median()
        assert_within(found.mean("sample").transpose(*wanted.dims), wanted, stderr, errors=4.5)


@pytest.mark.parametrize(
    "name, changes, count",
    [
        ("reference_beam", SHORT, 300),
        ("reference_beam", SHORT | {"corrosion.model": "localised"}, 300),
        ("girder", {"member.element_length": "1600 mm"}, 1500),
        ("quay_slab", {"member.element_length": "500 mm", "run.years": 50}, 1000),
    ],
)
def test_means_are_the_maps_of_run(name, changes, count):
    loaded = case(name, changes | {"run.method": "crude"})
    results = pitfield.run(loaded, samples=2 * count, threads=1)
    assert_matches_maps(pitfield.simulate(loaded, count, years=[25, 50]), results)


def test_a_loss_that_is_known():
    members = pitfield.simulate(
        simple_beam({"g": "10 kN/m"}, RUSTING), 2, spacing="250 mm", years=[3, 12]
    )
    left = (1 - 0.01 * members.year) ** 2
    xr.testing.assert_allclose(*xr.broadcast(members.area_loss, 1 - left), atol=1e-5)
    assert abs(members.bar_area - 100 * np.pi * left).max() < 0.01


def test_survival_cuts_off_the_load():
    load = {"dist": "normal", "mean": 0.9 * CAPACITY, "std": 6, "unit": "kN/m"}
    beam = simple_beam({"g": load}, RUSTING | {"observations": [SURVIVAL]})
    found = pitfield.simulate(beam, 3000, years=1).loads_g
    cut = (capacity(20 - 0.2 * 8) - 0.9 * CAPACITY) / 6
    assert stats.kstest(found, stats.truncnorm(-np.inf, cut, 0.9 * CAPACITY, 6).cdf).pvalue > 0.001


def test_survival_is_of_the_pits_that_are_given():
    """A member stands if its one section keeps enough steel, whatever else is asked of it."""
    pits = case("reference_beam").document["corrosion"]["pits"] | {"growth_exponent": 0.57}
    changes = RUSTING | {"corrosion": {"model": "pit_pattern", "pits": pits}, "member.bars": 1}
    changes |= {"member.span": "200 mm", "member.element_length": "100 mm"}
    free = pitfield.simulate(simple_beam({"g": "1 kN/m"}, changes), 60, years=8).area_loss[..., 1]
    limit = float(free.median())
    load = capacity(20 * ((1 - limit) / 2) ** 0.5) * 400
    beam = simple_beam({"g": f"{load} kN/m"}, changes | {"observations": [SURVIVAL]})
    stood = pitfield.simulate(beam, 20, years=[8, 12]).area_loss.sel(year=8)[..., 1]
    np.testing.assert_allclose(stood.values.ravel(), free.values[free.values < limit][:20], 1e-5)


def test_an_inspection_follows_bayes():
    seen = {"kind": "inspection", "year": 30, "found": True, "detection": 0.8, "false_alarm": 0.1}
    changes = {"run.years": 30, "corrosion.model": "uniform", "member.element_length": "1 m"}
    before, after = (
        pitfield.simulate(case("reference_beam", changes | {"observations": one}), 4000, years=30)
        for one in ([], [seen])
    )
    p, found = (float((one.onset.min(["y", "x"]) < 30).mean()) for one in (before, after))
    wanted = 0.8 * p / (0.8 * p + 0.1 * (1 - p))
    assert wanted - p > 0.1 and after.missed_share == 0
    assert_within(found, wanted, 0.5 * (2 / 4000) ** 0.5)
    assert len(np.unique(after.cover[:, 0], axis=0)) == 4000


def weighted_by(monkeypatch, likelihood):
    """A beam whose observations have a given likelihood of its standard normal load."""
    sample = Simulator.sample

    def weighted(self, count, rng):
        members, _ = sample(self, count, rng)
        return members, likelihood(members.values["loads.actions.g"][:, 0] - 10)

    monkeypatch.setattr(Simulator, "sample", weighted)
    load = {"dist": "normal", "mean": 10, "std": 1, "unit": "kN/m"}
    return simple_beam({"g": load}, {"observations": [SURVIVAL]})


def test_unbounded_weights_are_met_and_what_they_miss_is_told(monkeypatch):
    members = pitfield.simulate(weighted_by(monkeypatch, np.exp), 3000, years=1)
    assert stats.kstest(members.loads_g, stats.norm(11, 1).cdf).pvalue > 0.001
    assert members.missed_share < 0.01


@pytest.mark.parametrize(
    "likelihood, message",
    [
        (lambda z: np.exp(5 * z), "too unlikely"),
        (lambda z: 0 * z, "too unlikely"),
        (lambda z: np.nan * z, "undefined"),
        (lambda z: np.where(z > 3.9, 1e4, 1.0), "far better|so much better"),
    ],
)
def test_weights_that_cannot_be_met_are_refused(monkeypatch, likelihood, message):
    with pytest.raises(pitfield.InputError, match=f"observations: .*({message})"):
        pitfield.simulate(weighted_by(monkeypatch, likelihood), 100_000, years=1)


def test_a_member_that_cannot_have_stood_is_refused():
    beam = simple_beam({"g": f"{1.1 * CAPACITY} kN/m"}, {"observations": [SURVIVAL]})
    with pytest.raises(pitfield.InputError, match="survival to year 8 is too unlikely"):
        pitfield.simulate(beam, 1)


@pytest.mark.parametrize(
    "name, changes, many, options",
    [
        ("marine_beam", {"member.element_length": "2500 mm"}, 1100, {}),
        ("reference_beam", SHORT, 11, {"pits": True, "spacing": "20 mm"}),
        ("quay_slab", {"member.element_length": "1 m"}, 300, {"points": [[1, 1], [2.2, 0.3]]}),
    ],
)
def test_members_do_not_depend_on_how_many_are_asked_for(
    tmp_path, monkeypatch, name, changes, many, options
):
    loaded, options = case(name, changes), options | {"years": [30, 50]}
    whole = pitfield.simulate(loaded, many, **options)
    few = pitfield.simulate(loaded, 3, **options)
    first = whole.isel(sample=slice(3), pit=slice(few.sizes.get("pit")), missing_dims="ignore")
    xr.testing.assert_equal(few, first)
    assert not few.onset.equals(pitfield.simulate(loaded, 3, seed=2, **options).onset)
    monkeypatch.setattr(batches, "_VALUES_IN_BATCH", 5000)
    with pitfield.simulate(loaded, many, to=tmp_path / "members.nc", **options) as streamed:
        xr.testing.assert_identical(streamed, whole)


@pytest.mark.parametrize("model, within", [("pit_pattern", 0.03), ("localised", 0.01)])
def test_pits_areas_and_losses_are_of_one_bar(model, within):
    changes = SHORT | {
        "corrosion.model": model,
        "member.cover.mean": 20,
        "member.bar_diameter": "27 mm",
    }
    loaded, intact = case("reference_beam", changes), np.pi / 4 * 27**2
    members = pitfield.simulate(loaded, 6, years=[20, 50], pits=True, spacing="1 mm")
    plain = pitfield.simulate(loaded, 6, years=20).area_loss
    xr.testing.assert_allclose(members.area_loss.sel(year=[20]), plain, atol=1e-4)
    least = np.minimum.reduceat(members.bar_area.values, [0, 50, 150, 250, 350], axis=-1)
    misfit = 1 - least / intact - members.area_loss.values
    assert members.area_loss.mean() > 0.05
    assert np.abs(misfit).max() < within and abs(misfit.mean()) < within / 15

    for sample in range(1, 7):
        own = (members.pit_sample == sample) & (members.pit_year == 50) & (members.pit_bar == 2)
        own &= abs(members.pit_x - 0.2) < 0.05
        x, angle, depth = (members[f"pit_{key}"][own].values for key in ("x", "angle", "depth"))
        _, area = pitfield.area_profile(pitfield.Pits(1e3 * x - 150, angle, depth), 27, 100)
        if model == "localised":
            age = max(50 - members.onset[sample - 1, 1, 2].item(), 0)
            left = np.pi / 4 * (27 - 2 * members.uniform_rate[sample - 1].item() * age) ** 2
            area *= left / area.mean()
        found = members.bar_area.sel(sample=sample, year=50, bar=2)[150:249]
        np.testing.assert_allclose(found, area[:99], atol=1e-3 * intact)


def test_members_without_any_pit_yet(tmp_path):
    options = {"years": 1, "pits": True, "to": tmp_path / "members.nc"}
    with pitfield.simulate(case("reference_beam", SHORT), 10, **options) as members:
        assert members.pit_depth.size == 0 and members.sizes["sample"] == 10


def test_the_bars_of_a_layered_member():
    members = pitfield.simulate(case("girder"), 2, years=1, spacing="400 mm")
    steel = members.bar_area.sel(sample=1, year=1).groupby("bar_layer").sum()
    inner = steel.sel(bar_layer="inner") / (np.pi / 4 * 25**2)
    np.testing.assert_allclose(inner.sel(cut=[0.6, 8.2, 16.2], method="nearest"), [0, 3, 0], 1e-5)
    assert set(members.layer_row.sel(layer="inner").values) == {1, 2, 3}
    assert np.isinf(members.onset.where(members.layer_present == 0, np.inf)).all()
    assert not members.isnull().any().to_dataarray().any()


@pytest.mark.parametrize(
    "name, options, message",
    [
        ("chloride_point", {}, "is a point study"),
        ("marine_beam", {"samples": 0}, "samples must be a whole number"),
        ("marine_beam", {"samples": 2.5}, "samples must be a whole number"),
        ("marine_beam", {"samples": 10**6}, "over the limit .* in memory"),
        ("marine_beam", {"years": [2050]}, "not calendar years"),
        ("marine_beam", {"years": "25"}, "years must be ages"),
        ("marine_beam", {"years": []}, "years is empty"),
        ("marine_beam", {"pits": True}, '"uniform" has no pattern'),
        ("marine_beam", {"spacing": 10}, "with its unit"),
        ("marine_beam", {"spacing": "0.1 mm"}, "at least 1 mm"),
        ("marine_beam", {"to": "members.txt"}, "must end in .nc"),
        ("hackl_deepest_pit", {"spacing": "5 mm"}, "does not say where"),
        ("marine_beam", {"points": [1, 2]}, r"its shape is \(2,\)"),
        ("marine_beam", {"points": [[1, 2], [1]]}, "array of numbers"),
        ("marine_beam", {"points": [[1, 0], [np.nan, 0]]}, "row 1"),
        ("reference_beam", {"points": [[1, 0]], "pits": True}, "own bars"),
    ],
)
def test_bad_requests_are_refused(name, options, message):
    with pytest.raises(pitfield.InputError, match=message):
        pitfield.simulate(case(name), **{"samples": 1} | options)
