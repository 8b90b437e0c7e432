"""GSTools as the source of covariance models, by name and from Python."""

import subprocess
import sys
import tomllib

import gstools
import numpy as np
import pytest

import pitfield
from pitfield.case.listing import list_inputs
from pitfield.stochastic.covariance import STANDARD, Covariance
from pitfield.stochastic.fields import factorise
from pitfield.studies.session import _as_toml, fingerprint
from tests.helpers import ROOT, assert_agree, assert_within, case, simple_beam

COVER = {"dist": "normal", "mean": 40, "std": 5, "unit": "mm"}


def with_field(field, changes=None):
    return simple_beam(
        {"g": "10 kN/m"}, {"member.cover": COVER | {"field": field}, **(changes or {})}
    )


def covariance_of(field):
    return with_field(field).spec.member.cover.field


def places(x, y):
    return np.array([axis.ravel() for axis in np.meshgrid(x, y)])


class Cauchy(gstools.CovModel):
    power = 1.0

    def cor(self, h):
        return (1 + h**2) ** -self.power


def test_every_standard_model_of_gstools_has_a_name():
    theirs = set(gstools.covmodel.__all__) - {"CovModel", "SumModel", "Nugget"}
    assert theirs == {name for name, _ in STANDARD.values()}


@pytest.mark.parametrize(
    "keys, model",
    [
        ({"model": "stable", "alpha": 0.8}, gstools.Stable(2, len_scale=2, alpha=0.8)),
        ({"model": "j_bessel", "smoothness": 2}, gstools.JBessel(2, len_scale=2, nu=2)),
        ({"model": "circular"}, gstools.Circular(2, len_scale=2)),
        (
            {"model": "tpl_stable", "hurst": 0.3, "shortest": "50 cm"},
            gstools.TPLStable(2, len_scale=2, hurst=0.3, len_low=0.5),
        ),
    ],
)
def test_a_named_model_is_that_of_gstools(keys, model):
    lags = np.linspace(0, 5, 21)
    found = covariance_of({"length": "2 m", **keys}).decay(1e3 * lags, np.zeros(1))
    np.testing.assert_allclose(found, model.correlation(lags), atol=1e-9)


def test_matern_at_one_half_is_an_exponential_of_a_longer_length():
    lags = np.linspace(0, 5000, 21)
    found = covariance_of({"model": "matern", "length": "1 m", "smoothness": 0.5}).decay(lags, 0)
    np.testing.assert_allclose(found, np.exp(-lags / (1000 * 2**0.5)))


@pytest.mark.parametrize("columns, rows", [(21, 5), (61, 25)])
@pytest.mark.parametrize(
    "model",
    [
        gstools.Exponential(2, var=3, nugget=1, len_scale=[1.5, 0.5], angles=0.5),
        gstools.Gaussian(2, len_scale=[1.5, 0.5], angles=-1.0),
        gstools.Gaussian(2, len_scale=[30, 8], angles=0.4, nugget=0.1),
        gstools.Spherical(3, len_scale=[2, 1, 0.5], angles=[0.3, 0.6, -0.4]),
        gstools.Gaussian(dim=2, len_scale=0.4) + gstools.Exponential(dim=2, var=2, len_scale=1),
        gstools.Nugget(dim=2, nugget=1),
        Cauchy(dim=2, len_scale=0.5),
    ],
    ids=lambda model: model.name,
)
def test_every_method_of_a_basis_is_exact(model, columns, rows):
    x, y = np.arange(columns) * 100.0, np.arange(rows) * 150.0
    basis = factorise(covariance_of({"model": model, "floor": 0.2}), x, y)
    rng, at = np.random.default_rng(1), places(x, y) / 1e3
    cells, weights = rng.integers(columns * rows, size=(3, 4)), rng.normal(size=(3, 4))
    cells[0] = 0, columns - 1, columns * (rows - 1), columns * rows - 1
    own = (cells.reshape(-1, 1) == np.arange(columns * rows)).astype(float)
    at = np.vstack([at, 0 * at[:1]])[: model.dim]
    smooth = np.array([model.cov_spatial(at - at[:, [cell]]) for cell in cells.ravel()])
    full = basis.covariance(cells.ravel())
    assert np.abs(full - (0.2 + 0.8 * (smooth + model.nugget * own) / model.sill)).max() < 6e-4

    pulled = basis.pull_back(own)
    np.testing.assert_allclose(basis.draw(pulled), full, atol=1e-9)
    by_group = np.einsum("sc,sck->sk", weights, pulled.reshape(3, 4, -1))
    np.testing.assert_allclose(basis.loadings(cells, weights), by_group, atol=1e-9)
    between = np.take_along_axis(full.reshape(3, 4, -1), cells[:, None, :3], axis=2)
    np.testing.assert_allclose(basis.between(cells, cells[:, :3]), between, atol=1e-9)
    assert basis.variance.shape == (basis.size,)
    assert basis.variance[0] / basis.variance.sum() == pytest.approx(0.2)


def test_the_variance_of_each_normal_variable_with_a_nugget():
    basis = factorise(
        Covariance("gaussian", 900, 300, 0.1, nugget=0.3), *np.mgrid[:2, :7][1] * 90.0
    )
    carried = np.square(basis.draw(np.eye(basis.size))).sum(axis=1)
    np.testing.assert_allclose(basis.variance / basis.variance.sum(), carried / 49, rtol=1e-4)


def test_the_grid_sampler_agrees_with_srf():
    field = {"model": "exponential", "length": ["1.5 m", "0.5 m"], "angle": 30, "nugget": 0.2}
    model = gstools.Exponential(2, var=0.8, nugget=0.2, len_scale=[1500, 500], angles=np.pi / 6)
    x, y, count = np.arange(45) * 100.0, np.arange(24) * 150.0, 100
    basis, srf = factorise(covariance_of(field), x, y), gstools.SRF(model, mode_no=100)
    ours = basis.draw(np.random.default_rng(1).standard_normal((count, basis.size)))
    theirs = np.array([srf(places(x, y), seed=seed) for seed in range(count)])

    def semivariances(fields):
        maps = fields.reshape(count, len(y), len(x))
        lags = [(0, 1), (1, 0), (2, 5), (2, -5), (0, 12)]
        steps = [(maps - np.roll(maps, lag, (1, 2)))[:, 2:, 12:-5] for lag in lags]
        return np.array([np.square(one).mean(axis=(1, 2)) / 2 for one in steps])

    ours, theirs = semivariances(ours), semivariances(theirs)
    stderr = np.hypot(ours.std(axis=1), theirs.std(axis=1)) / count**0.5
    assert_within(ours.mean(axis=1), theirs.mean(axis=1), stderr)
    assert ours[3].mean() - ours[2].mean() > 10 * stderr[2]  # so the sense of the angle is tested


def test_the_fast_estimator_with_a_nugget_and_a_rotation():
    field = {"model": "stable", "length": ["2 m", "0.3 m"], "angle": 20, "nugget": 0.4}
    steel = {"dist": "lognormal", "mean": 500, "cov": 0.15, "unit": "MPa", "field": field}
    changes = {"member.yield_strength": steel, "run.years": 1, "run.target_cov": 0.04}
    fast, crude = (
        pitfield.run(simple_beam({"g": "44 kN/m"}, changes | {"run.method": method}), threads=1)
        for method in ("fast", "crude")
    )
    assert 0.001 < fast.pf.item() < 0.1
    assert_agree(fast, crude, "pf")


@pytest.mark.parametrize(
    "field, message",
    [
        ({"model": "gaussian", "alpha": 1}, 'field.alpha is only for the models "stable"'),
        ({"model": "stable", "alpha": 0}, "field.alpha must be above 0 up to 2"),
        ({"model": "matern", "smoothness": 25}, "field.smoothness must be from 0.2 to 20"),
        ({"model": "cubic", "nugget": 0.6, "floor": 0.6}, "field.nugget and floor .* more than 1"),
        ({"model": "cubic", "angle": 30}, "field.angle has no effect with one length"),
        ({"model": "cubic", "angle": "30 deg"}, "field.angle must be a number"),
        ({"model": "os.system"}, "field.model cannot be"),
        ({"model": Cauchy(dim=2)}, "field.length cannot go with a CovModel"),
        (gstools.Gaussian(latlon=True), "field must be a CovModel .* without latlon"),
        (gstools.Gaussian(var=0), "field is a CovModel without variance"),
    ],
)
def test_bad_fields_are_refused(field, message):
    with pytest.raises(pitfield.InputError, match=f"member.cover.{message}"):
        with_field({"length": "1 m", **field} if isinstance(field, dict) else field)


def test_models_that_no_field_can_have_are_refused():
    class Step(gstools.CovModel):
        def cor(self, h):
            return 1.0 * (h < 1)

    class Broken(gstools.CovModel):
        def cor(self, h):
            return np.sqrt(1 - h)

    for field, message in (
        (Step(dim=2), "not positive definite"),
        (Broken(dim=2), "Broken, whose correlation must be"),
        ({"model": "linear", "length": "1 m"}, "does not hold on a face"),
    ):
        with pytest.raises(pitfield.InputError, match=f"member.cover.field.*{message}"):
            pitfield.simulate(with_field(field), 1)
    one_row = with_field({"model": "linear", "length": "1 m"}, {"member.bars_corrode": "together"})
    assert pitfield.simulate(one_row, 2).cover.std() > 1


def test_a_case_with_a_model_from_python_is_stored_and_known_again():
    model = Cauchy(dim=2, len_scale=1.2345)
    first, again = with_field(model), with_field(model)
    model.power = 2.0  # which its repr does not show
    steeper, longer = with_field(model), with_field(Cauchy(dim=2, len_scale=1.2346))
    prints = [fingerprint(one, None) for one in (first, again, steeper, longer)]
    assert prints[0] == prints[1] and len(set(prints)) == 3
    assert first.spec.member.cover.field == pitfield.load_case(first).spec.member.cover.field
    assert first.spec.member.cover.field != steeper.spec.member.cover.field
    stored = tomllib.loads(_as_toml(first.document))["member"]["cover"]["field"]
    assert "Cauchy" in stored and "len_scale=1.2345" in stored
    assert "GSTools Cauchy field of 1.2345 m" in dict(list_inputs(first.spec))["member.cover"]
    released = dict(list_inputs(case("marine_beam").spec))["member.concrete_strength"]
    assert released.endswith("; gaussian field of 5 m, floor 0.5")


def test_gstools_is_imported_only_as_far_as_it_is_needed():
    script = """
import sys, pitfield
from tests.helpers import case
from pitfield.member.simulator import Simulator
pitfield.run, pitfield.simulate
Simulator(case("reference_beam").spec, ("none",))
assert "gstools" not in sys.modules
Simulator(case("reference_beam", {"member.cover.field.model": "matern"}).spec, ("none",))
assert "gstools.covmodel" in sys.modules and "emcee" not in sys.modules
from gstools.field import CondSRF
import gstools
assert gstools.SRF(gstools.Gaussian())(([0.0], [0.0], [0.0])).shape == (1,)
assert gstools.__version__ and "Krige" in dir(gstools) and not hasattr(gstools, "nothing")
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
