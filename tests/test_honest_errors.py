"""The scatter between seeds must be what the standard errors say."""

import numpy as np
import pytest
from scipy import stats

import pitfield
from pitfield.reliability.member import solve
from tests.helpers import assert_within, case

SEEDS = 20


def assert_honest(runs, name, years):
    values, errors = (
        np.array([run[key].sel(year=years) for run in runs]) for key in (name, f"{name}_stderr")
    )
    ratio = values.var(axis=0, ddof=1) / np.mean(errors**2, axis=0)
    low, high = stats.chi2(SEEDS - 1).ppf([0.0005, 0.9995]) / (SEEDS - 1)
    assert ((low < ratio) & (ratio < high)).all(), np.sqrt(ratio)


def test_reference_beam():
    beam = case("reference_beam", {"member.element_length": "250 mm"})
    runs = [pitfield.run(beam, seed=seed, samples=4800) for seed in range(SEEDS)]
    assert_honest(runs, "pf", [1, 50])
    assert_honest(runs, "mean_area_loss", [50])


def test_marine_beam():
    beam = case("marine_beam", {"run.years": 50})
    runs = [pitfield.run(beam, seed=seed, samples=4800) for seed in range(SEEDS)]
    assert_honest(runs, "pf_annual", [1, 30, 50])


def test_larger_batches_with_their_pools_and_shares_give_the_same_result(monkeypatch):
    beam = case("reference_beam", {"member.element_length": "250 mm"})
    monkeypatch.setattr(solve, "_batch_size", lambda simulator: 256)
    grown = pitfield.run(beam, samples=36_000).sel(year=[1, 50])
    monkeypatch.setattr(solve, "_batch_size", lambda simulator: 1024)
    even = pitfield.run(beam, samples=24_000, seed=2).sel(year=[1, 50])
    for name in ("pf", "mean_area_loss"):
        stderr = np.hypot(grown[f"{name}_stderr"], even[f"{name}_stderr"])
        assert_within(grown[name], even[name], stderr)


def test_threads_do_not_change_the_result():
    beam = case("reference_beam", {"run.years": 20})
    assert pitfield.run(beam, threads=1).identical(pitfield.run(beam, threads=2))


def test_a_run_that_does_not_converge_says_so():
    with pytest.warns(pitfield.PitfieldWarning, match="Not converged: at max_samples = 500"):
        results = pitfield.run(case("marine_beam", {"run.max_samples": 500}))
    assert results.attrs["status"] == "not converged" and results.converged == 0


def test_a_count_of_no_failures_is_explained():
    results = pitfield.run(
        case("marine_beam", {"run.method": "crude", "run.years": 3}), samples=1000
    )
    assert "No sample failed by years 1 to 3: pf is below about 0.003" in results.attrs["warnings"]
    assert (results.pf_stderr > 0).all() and results.converged == 0
