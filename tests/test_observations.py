import numpy as np
import pytest
from scipy import special, stats

import pitfield
from pitfield.member.simulator import Simulator
from tests.helpers import assert_within, capacity, case, simple_beam

X = np.linspace(0, 4000, 9)
FIELD = {"model": "exponential", "length": "2 m"}


@pytest.mark.parametrize("bars, element", [(3, 100), (12, 50)])
def test_conditioned_fields_are_the_gaussian_posterior(tmp_path, bars, element):
    x, y = (
        axis.ravel()
        for axis in np.meshgrid(np.arange(0, 5001, element), (np.arange(bars) + 0.5) * 300 / bars)
    )
    cells, readings = [5, 20, 20, 70, 140], np.array([38.0, 55, 52, 61, 44])
    rows = "".join(
        f"{x[cell]},{y[cell]},{value}\n" for cell, value in zip(cells, readings, strict=True)
    )
    (tmp_path / "scan.csv").write_text("x [mm],y [mm],cover [mm]\n" + rows)
    changes = {
        "member.bars": bars,
        "member.element_length": f"{element} mm",
        "member.cover": {"dist": "normal", "mean": 50, "std": 8, "unit": "mm", "field": FIELD},
        "initiation.diffusion.field": FIELD,
        "correlations": [{"between": ["member.cover", "initiation.diffusion"], "rho": -0.5}],
        "observations": [{"kind": "cover", "table": str(tmp_path / "scan.csv"), "error": "2 mm"}],
    }
    simulator, count = Simulator(case("reference_beam", changes).spec, ("none",)), 4000
    members, likelihood = simulator.sample(count, np.random.default_rng(1))

    prior = np.exp(-np.hypot(x - x[:, None], y - y[:, None]) / 2000)
    gain = 64 * prior[:, cells] @ np.linalg.inv(64 * prior[np.ix_(cells, cells)] + 4 * np.eye(5))
    covariance = 64 * (prior - gain @ prior[cells])
    cover, variance = members.values["member.cover"], np.diag(covariance)
    np.testing.assert_allclose(likelihood, 1, rtol=1e-6)
    assert_within(cover.mean(axis=0), 50 + gain @ (readings - 50), np.sqrt(variance / count))
    near = [4, 5, 19, 20, 21, 45, 70, 152]
    stderr = np.sqrt((np.outer(variance, variance) + covariance**2) / count)
    assert_within(np.cov(cover.T)[near], covariance[near], stderr[near], errors=5)
    pulled = 220.92 * (1 + 0.12 * -0.5 * gain @ (readings - 50) / 8)
    assert_within(
        members.values["initiation.diffusion"].mean(axis=0), pulled, 220.92 * 0.12 / np.sqrt(count)
    )


def small_beam(observations):
    changes = {
        "member.bars_corrode": "together",
        "member.cover": {
            "dist": "lognormal",
            "mean": 40,
            "cov": 0.25,
            "unit": "mm",
            "field": FIELD,
        },
        "initiation": {
            "model": "duracrete",
            "diffusion": {
                "dist": "lognormal",
                "mean": 60,
                "cov": 0.4,
                "unit": "mm2/a",
                "field": FIELD,
            },
            "surface_chloride": {"dist": "gamma", "mean": 3, "cov": 0.3},
            "critical_chloride": 0.6,
            "ageing": 0,
            "reference_age": "1 year",
        },
        "corrosion": {"model": "uniform", "uniform": {"rate": "0.15 mm/year"}},
        "run.years": 20,
        "observations": observations,
    }
    load = {"dist": "gumbel", "location": 38, "scale": 3, "unit": "kN/m", "renewal": "1 year"}
    return simple_beam(
        {"q": load, "g": {"dist": "normal", "mean": 4, "std": 5, "unit": "kN/m"}}, changes
    )


def test_updated_probabilities_match_rejection_sampling(tmp_path):
    (tmp_path / "scan.csv").write_text("x [m],cover [mm]\n2.1,30\n")
    (tmp_path / "cores.csv").write_text(
        "x [m],age [a],depth [mm],chloride [%]\n1.5,8,10,2.6\n1.5,8,30,1.4\n"
    )
    seen = {"kind": "inspection", "detection": 0.8, "false_alarm": 0.1}
    results = pitfield.run(
        small_beam(
            [
                {"kind": "cover", "table": str(tmp_path / "scan.csv"), "error": "8 mm"},
                {"kind": "chloride", "table": str(tmp_path / "cores.csv"), "error": 0.4},
                seen | {"year": 4, "found": False, "x": ["2 m", "3 m"]},
                seen | {"year": 6, "found": True},
                {"kind": "survival", "year": 8},
            ]
        ),
        samples=100_000,
    )

    rng, count = np.random.default_rng(1), 300_000
    root = np.linalg.cholesky(np.exp(-np.abs(X - X[:, None]) / 2000))

    def field(mean, cov):
        return (
            mean
            / np.hypot(1, cov)
            * np.exp(np.log1p(cov**2) ** 0.5 * rng.standard_normal((count, 9)) @ root.T)
        )

    cover, diffusion, surface = (
        field(40, 0.25),
        field(60, 0.4),
        rng.gamma(1 / 0.09, 0.27, (count, 1)),
    )
    onset = np.where(
        surface > 0.6, (cover / (2 * special.erfcinv(0.6 / surface))) ** 2 / diffusion, np.inf
    )
    permanent, first = rng.normal(4, 5, (count, 1)), np.full(count, 99)
    for t in range(20, 0, -1):
        diameter = 20 - 0.3 * np.maximum(t - onset, 0)
        carried = capacity(diameter) + (40 - cover) * 250 * np.pi * diameter**2 * 8 / 4000**2
        load = (permanent + rng.gumbel(38, 3, (count, 1))) * X * (4000 - X) / 2000**2
        first[(load > carried).any(axis=1)] = t
    profile = surface * special.erfc(np.array([10, 30]) / (2 * np.sqrt(8 * diffusion[:, [3]])))
    chance = np.exp(
        -(((cover[:, 4] - 30) / 8) ** 2) / 2 - (((profile - [2.6, 1.4]) / 0.4) ** 2).sum(axis=1) / 2
    )
    chance *= np.where((onset[:, 4:7] < 4).any(axis=1), 0.2, 0.9) * np.where(
        (onset < 6).any(axis=1), 0.8, 0.1
    )
    kept = (rng.random(count) < chance / 0.72) & (first > 8)

    def check(name, shares, of):
        stderr = np.hypot(
            results[f"{name}_stderr"].values.reshape(20, -1)[:, : shares.shape[1]],
            stats.binom.std(1, shares) / of**0.5,
        )
        assert_within(
            results[name].values.reshape(20, -1)[:, : shares.shape[1]], shares, stderr + 1 / of
        )

    years = np.arange(1, 21)[:, None, None]
    check("pf", (first[kept, None] <= years).mean(axis=1), kept.sum())
    check("p_initiated", (onset[kept] < years).mean(axis=1), kept.sum())
    check("pf_prior", (first[:, None] <= years).mean(axis=1), count)
    assert (results.pf[:8] == 0).all() and abs(results.pf[-1] - results.pf_prior[-1]) > 0.03
    np.testing.assert_allclose(results.failure_location.sum(["x", "y"]), results.pf)
    assert "contradict" not in results.attrs["warnings"]


def test_contradictions_are_warned_of(tmp_path):
    (tmp_path / "scan.csv").write_text("x [m],cover [mm]\n1,4\n2,5\n3,4\n")
    scan = {"kind": "cover", "table": str(tmp_path / "scan.csv"), "error": "1 mm"}
    assert (
        "readings contradict the prior"
        in pitfield.run(small_beam([scan]), samples=500).attrs["warnings"]
    )
    sure = {
        "kind": "inspection",
        "year": 1,
        "found": True,
        "detection": 1,
        "false_alarm": 0,
        "x": "2 m",
    }
    warnings = pitfield.run(small_beam([sure]), samples=2000).attrs["warnings"]
    assert "inspection of year 1 contradicts the prior" in warnings


def test_few_effective_samples_are_warned_of():
    seen = {"kind": "inspection", "detection": 0.999, "false_alarm": 0.001}
    narrow = [
        seen | {"year": year, "found": year == 8, "x": f"{x} m"}
        for x in range(5)
        for year in (7, 8)
    ]
    assert "effective samples" in pitfield.run(small_beam(narrow), samples=2000).attrs["warnings"]


def test_impossible_observations_are_refused():
    sure = {"kind": "inspection", "detection": 1, "false_alarm": 0}
    with pytest.raises(pitfield.InputError, match="no sampled member agrees"):
        pitfield.run(
            small_beam([sure | {"year": 5, "found": True}, sure | {"year": 9, "found": False}]),
            samples=500,
        )


def test_a_reading_off_the_member_is_refused(tmp_path):
    (tmp_path / "scan.csv").write_text("x [m],cover [mm]\n1,40\n250,40\n")
    with pytest.raises(pitfield.InputError, match="row 3 lies off the member"):
        small_beam([{"kind": "cover", "table": str(tmp_path / "scan.csv"), "error": "1 mm"}])
