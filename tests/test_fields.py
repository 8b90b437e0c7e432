import gstools
import numpy as np
import pytest
from scipy import stats

from pitfield.member.simulator import Simulator
from pitfield.stochastic.fields import Covariance, factorise
from pitfield.stochastic.streams import spread_normal
from tests.helpers import assert_within, case

GSTOOLS = {
    "gaussian": lambda lengths: gstools.Gaussian(dim=2, len_scale=lengths, rescale=1),
    "exponential": lambda lengths: gstools.Exponential(dim=2, len_scale=lengths),
    "matern": lambda lengths: gstools.Matern(dim=2, len_scale=lengths),
    "spherical": lambda lengths: gstools.Spherical(dim=2, len_scale=lengths),
}


def drawn(name, changes, count):
    simulator = Simulator(case(name, changes).spec, ("none",))
    return simulator.sample(count, np.random.default_rng(1))[0].values


@pytest.mark.parametrize("model", GSTOOLS)
@pytest.mark.parametrize(
    "columns, rows, lengths, floor",
    [
        (51, 3, (2000, 2000), 0),
        (21, 1, (900, 900), 0.5),
        (121, 48, (2000, 700), 0),
        (61, 24, (40_000, 9000), 0.2),
    ],
)
def test_fields_have_the_covariance_of_gstools(model, columns, rows, lengths, floor):
    x, y = np.arange(columns) * 100.0, np.arange(rows) * 150.0
    basis = factorise(Covariance(model, *lengths, floor), x, y)
    cells = np.array([0, columns * rows // 2 + 5, columns * rows - 1])
    places = np.array([axis.ravel() for axis in np.meshgrid(x, y)])
    wanted = [
        GSTOOLS[model](list(lengths)).cov_spatial(places - places[:, [cell]]) for cell in cells
    ]
    wanted = floor + (1 - floor) * np.array(wanted)
    assert np.abs(basis.covariance(cells) - wanted).max() < 6e-4

    rng, count = np.random.default_rng(1), 1000
    one_each = (cells[:, None] == np.arange(columns * rows)).astype(float)
    assert np.abs(basis.draw(basis.pull_back(one_each)) - wanted).max() < 6e-4

    fields = np.concatenate([basis.draw(rng.standard_normal((100, basis.size))) for _ in range(10)])
    assert_within(
        fields[:, cells].T @ fields / count, wanted, np.sqrt((1 + wanted**2) / count), errors=5
    )


def test_fields_have_their_marginals_and_copula():
    pair = {"between": ["member.cover", "initiation.diffusion"], "rho": -0.6}
    plain = {"between": ["member.yield_strength", "initiation.ageing"], "rho": 0.4}
    values = drawn("reference_beam", {"correlations": [pair, plain]}, 20_000)
    cover, diffusion = values["member.cover"], values["initiation.diffusion"]
    lognormal = stats.lognorm(np.log(1.09) ** 0.5, scale=50 / 1.09**0.5)
    for cell in (0, 76):
        assert stats.kstest(cover[:, cell], lognormal.cdf).pvalue > 0.001
        assert (
            stats.kstest(diffusion[:, cell], stats.norm(220.92, 220.92 * 0.12).cdf).pvalue > 0.001
        )
    for first, second, rho in (
        (cover[:, 0], cover[:, 20], np.exp(-1)),
        (cover[:, 7], diffusion[:, 7], -0.6),
        (cover[:, 0], diffusion[:, 20], -0.6 * np.exp(-1)),
        (values["member.yield_strength"][:, 0], values["initiation.ageing"][:, 0], 0.4),
    ):
        assert_within(
            stats.spearmanr(first, second).statistic, 6 / np.pi * np.arcsin(rho / 2), 20_000**-0.5
        )


@pytest.mark.parametrize("scatter", [{"cov": 0.1}, {"std": 4}])
def test_a_mean_from_a_table(tmp_path, scatter):
    (tmp_path / "mean.csv").write_text("x [m],y [mm],mean [cm]\n0,0,3\n5,0,5\n5,300,8\n0,300,6\n")
    cover = {"dist": "normal", "unit": "mm", "mean_table": str(tmp_path / "mean.csv"), **scatter}
    cover["field"] = {"model": "exponential", "length": "1 m"}
    values = drawn("reference_beam", {"member.cover": cover}, 4000)["member.cover"]
    mean = (30 + 4 * np.linspace(0, 5, 51) + np.array([[5], [15], [25]])).ravel()
    std = scatter.get("std") or 0.1 * mean
    assert_within(values.mean(axis=0), mean, std / 4000**0.5)
    assert_within(values.std(axis=0), std, std / 8000**0.5)


def test_each_quasi_random_point_is_standard_normal():
    rng = np.random.default_rng(1)
    points = np.array([spread_normal(rng, 8, 3)[5] for _ in range(3000)])
    assert min(stats.kstest(column, "norm").pvalue for column in points.T) > 0.001
    assert_within(np.corrcoef(points.T)[np.triu_indices(3, 1)], 0, 3000**-0.5)
