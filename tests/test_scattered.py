"""Members on scattered points and on meshes, and the command."""

import gstools
import meshio
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from scipy.spatial.distance import cdist

import pitfield
from pitfield.cli.commands import app
from pitfield.simulation import batches
from pitfield.stochastic import scattered, waves
from pitfield.stochastic.covariance import Covariance
from tests.helpers import AT_ONCE, CASES, assert_within, case, simple_beam

COVER = {"dist": "lognormal", "mean": 40, "cov": 0.3, "unit": "mm"}
LOGNORMAL = stats.lognorm(np.log(1.09) ** 0.5, scale=40 / 1.09**0.5)


@pytest.fixture(params=["factorised", "waves"])
def either_sampler(request, monkeypatch):
    if request.param == "waves":
        monkeypatch.setattr(scattered, "FACTORISED_PLACES", 0)
        monkeypatch.setattr(waves, "WAVES", 200)


def slab(changes):
    return simple_beam({"g": "10 kN/m"}, {"member.width": "2 m", "member.bars": 4, **changes})


def assert_correlation(gaussian, wanted):
    count = len(gaussian)
    assert_within(gaussian.T @ gaussian / count, wanted, np.sqrt((1 + wanted**2) / count))


def simulate(*words):
    app(["simulate", *map(str, words), "--quiet"], standalone_mode=False)


@pytest.mark.parametrize(
    "model",
    [
        gstools.Spherical(2, len_scale=[3, 1], angles=0.6, var=0.8, nugget=0.2),
        gstools.Matern(3, len_scale=[2, 1, 0.3], angles=[0.5, 0.3, 0.2]),
    ],
    ids=lambda model: model.name,
)
def test_marginals_and_correlation(either_sampler, model):
    points = np.random.default_rng(1).random((8, model.dim)) * [2, 1.2, 0.5][: model.dim]
    points[7] = points[0]
    field = {"model": model, "floor": 0.1}
    steel = {"dist": "normal", "mean": 500, "std": 30, "unit": "MPa", "field": field}
    pair = {"between": ["member.cover", "member.yield_strength"], "rho": -0.6}
    changes = {"member.cover": COVER | {"field": field}, "member.yield_strength": steel}
    members = pitfield.simulate(slab(changes | {"correlations": [pair]}), 300, points=points)
    assert stats.kstest(members.cover[:, 3], LOGNORMAL.cdf).pvalue > 0.001
    np.testing.assert_array_equal(members.cover[:, 0], members.cover[:, 7])
    distance = cdist(*[model.isometrize(points.T).T] * 2)
    wanted = np.kron([[1, -0.6], [-0.6, 1]], 0.1 + 0.9 * model.cov_nugget(distance))
    both = [
        stats.norm.ppf(LOGNORMAL.cdf(members.cover)),
        (members.yield_strength.values - 500) / 30,
    ]
    assert_correlation(np.hstack(both), wanted)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_waves_are_those_of_srf_and_have_the_spectrum(dimensions):
    spectrum = waves.Spectrum(Covariance("spherical", 1, 1), dimensions, 5.0)
    model, rng = waves.model_of(spectrum), np.random.default_rng(1)
    points = rng.random((dimensions, 600)) * 5
    quick = gstools.SRF(model, generator=waves.QuickSum, seed=3)
    np.testing.assert_allclose(quick(points), gstools.SRF(model, seed=3)(points), atol=2e-5)
    many = waves.QuickSum(model, mode_no=200_000, seed=1)
    lags = np.array([0.02, 0.2, 0.6, 1.0, 2.0])
    cosines = np.cos(lags[:, None] * many._cov_sample[-1])
    wanted = np.where(lags < 1, 1 - 1.5 * lags + 0.5 * lags**3, 0)
    assert_within(cosines.mean(axis=1), wanted, cosines.std(axis=1) / 200_000**0.5)


def test_a_model_that_does_not_hold_in_a_volume_is_refused(monkeypatch):
    monkeypatch.setattr(scattered, "FACTORISED_PLACES", 0)
    for model, message in (("circular", "in a volume"), ("hyper_spherical", "would be off by")):
        loaded = slab({"member.cover": COVER | {"field": {"model": model, "length": "1 m"}}})
        with pytest.raises(pitfield.InputError, match=f"member.cover.field: .*{message}"):
            pitfield.simulate(loaded, 1, points=[[0, 0, 0], [4, 2, 1]])


@pytest.mark.parametrize("model, nugget", [("gaussian", 0.0), ("exponential", 0.2)])
def test_points_given_readings_follow_kriging(tmp_path, either_sampler, model, nugget):
    read, measured = np.array([[1, 0.25], [1.5, 1.25], [3, 0.75]]), np.array([28, 47, 52])
    rows = "".join(f"{x},{y},{cover}\n" for (x, y), cover in zip(read, measured, strict=True))
    (tmp_path / "scan.csv").write_text("x [m],y [m],cover [mm]\n" + rows)
    field = {"model": model, "length": "1.5 m", "nugget": nugget}
    cover = {"dist": "normal", "mean": 40, "std": 6, "unit": "mm", "field": field}
    scan = {"kind": "cover", "table": str(tmp_path / "scan.csv"), "error": "1 mm"}
    loaded = slab({"member.cover": cover, "observations": [scan]})
    points = np.array([[1, 0.25], [1.1, 0.4], [2.2, 1.0], [0.1, 2.0], [3.9, 0.0]])
    found = pitfield.simulate(loaded, 400, points=points).cover.values

    distance = cdist(*[np.vstack([points, read])] * 2) / 1.5
    shape = np.exp(-(distance ** (2 if model == "gaussian" else 1)))
    prior = 36 * ((1 - nugget) * shape + nugget * (distance == 0))
    gain = prior[:5, 5:] @ np.linalg.inv(prior[5:, 5:] + np.eye(3))
    mean, posterior = 40 + gain @ (measured - 40), prior[:5, :5] - gain @ prior[5:, :5]
    std = np.sqrt(np.diag(posterior))
    assert_within(found.mean(axis=0), mean, std / 400**0.5)
    assert_correlation((found - mean) / std, posterior / np.outer(std, std))


def test_points_on_the_cells_are_the_observed_member():
    loaded = case("quay_slab", {"member.element_length": "1 m"})
    grid = pitfield.simulate(loaded, 10, years=60).stack(point=["y", "x"])
    found = pitfield.simulate(loaded, 10, years=60, points=np.column_stack([grid.x, grid.y]))
    for name, within in (("cover", 0.1), ("diffusion", 2), ("area_loss", 0.01)):
        np.testing.assert_allclose(found[name], grid[name], atol=within)


@pytest.mark.parametrize("model", ["pit_pattern", "localised", "deepest_pit"])
def test_a_point_has_the_pits_of_its_element(model):
    changes = {"initiation": AT_ONCE, "corrosion.model": model, "member.span": "0.3 m"}
    loaded = case("reference_beam", changes)
    grid = pitfield.simulate(loaded, 2, years=30).area_loss
    found = pitfield.simulate(loaded, 2, years=30, points=[[0.13, 0.01], [0.29, 0.3]]).area_loss
    assert grid.std("x").min() > 0
    np.testing.assert_allclose(found, grid.values[:, :, [0, 2], [1, 3]], rtol=1e-5)


def test_a_mean_from_a_table_and_points_outside_the_member(tmp_path):
    (tmp_path / "mean.csv").write_text("x [m],y [m],mean [cm]\n0,0,3\n4,0,5\n4,2,8\n0,2,6\n")
    field = {"model": "exponential", "length": "1 m"}
    cover = {"dist": "normal", "unit": "mm", "mean_table": str(tmp_path / "mean.csv"), "cov": 0.1}
    loaded, points = slab({"member.cover": cover | {"field": field}}), [[0.3, 1.9], [3.3, 0.2]]
    found, mean = pitfield.simulate(loaded, 1000, points=points).cover, np.array([60, 49.5])
    assert_within(found.mean("sample"), mean, 0.1 * mean / 1000**0.5)
    with pytest.raises(pitfield.InputError, match=r"1 of 2 points lie outside .* \(300, 1\) m"):
        pitfield.simulate(loaded, 1, points=[[1, 1], [300, 1]])
    with pytest.warns(pitfield.PitfieldWarning, match="Check that the points are in metres"):
        pitfield.simulate(slab({}), 1, points=[[300, 1]])
    with pytest.raises(pitfield.InputError, match="differ in z"):
        pitfield.simulate(case("quay_slab"), 1, points=[[1, 1, 0], [1, 1, 0.4]])


@pytest.fixture
def mesh(tmp_path):
    """In mm: a quadrangle and two triangles."""
    nodes = np.array([[0, 0], [3, 0], [6, 0], [0, 0.3], [3, 0.3], [6, 0.3]]) * 1e3
    cells = [("quad", [[0, 1, 4, 3]]), ("triangle", [[1, 2, 5], [1, 5, 4]])]
    made = meshio.Mesh(np.pad(nodes, ((0, 0), (0, 1))), cells, cell_data={"part": [[7], [8, 9]]})
    made.write(tmp_path / "mesh.vtu")
    return tmp_path / "mesh.vtu"


@pytest.mark.parametrize("suffix", [".vtu", ".vtk"])
def test_a_mesh_gets_the_members_at_its_centres(tmp_path, mesh, suffix):
    to = tmp_path / f"members{suffix}"
    simulate(CASES / "girder.toml", "--samples=3", "--mesh", mesh, "--mesh-unit=mm", "--to", to)
    data = {name: np.concatenate(one) for name, one in meshio.read(to).cell_data.items()}
    wanted = pitfield.simulate(case("girder"), 3, points=[[1.5, 0.15], [5, 0.1], [4, 0.2]])
    assert data["part"].tolist() == [7, 8, 9]
    for name, one in (
        ("top_cover_sample2", wanted.top_cover[1]),
        ("onset_inner_sample1", wanted.onset.sel(layer="inner")[0]),
        ("area_loss_year70_slab_sample3", wanted.area_loss.sel(layer="slab")[2, 0]),
    ):
        np.testing.assert_allclose(data[name], one, rtol=1e-6)


def test_the_command_streams_csv(tmp_path, monkeypatch):
    monkeypatch.setattr(batches, "_VALUES_IN_BATCH", 1)
    to, changes = tmp_path / "members.csv", {"member.element_length": "1600 mm"}
    options = ["--samples=2", "--years=70,25", "--seed=4", "--set=member.element_length=1600 mm"]
    simulate(CASES / "girder.toml", *options, "--to", to)
    table = pd.read_csv(to).set_index(["sample", "layer", "y [m]", "x [m]"])
    wanted = pitfield.simulate(case("girder", changes), 2, years=70, seed=4)
    np.testing.assert_allclose(table["area_loss_year70"], wanted.area_loss.values.ravel(), 1e-6)
    cover = xr.broadcast(wanted.onset, wanted.top_cover)[1]
    np.testing.assert_allclose(table["top_cover [mm]"], cover.values.ravel(), 1e-6)


@pytest.mark.parametrize(
    "words, message",
    [
        ("--mesh broken.vtu", "broken.vtu: cannot be read as a mesh"),
        ("--mesh broken.xyzzy", "broken.xyzzy: cannot be read as a mesh"),
        ("--mesh none.msh", "none.msh: does not exist"),
        ("--mesh mesh.vtu --to mesh.vtu", "is the mesh itself"),
        ("--mesh mesh.vtu --to members.stl", "must end in .vtu"),
        ("--mesh mesh.vtu --mesh-unit kg", "--mesh-unit"),
        ("--mesh mesh.vtu --samples 5000", "arrays of 3 cells"),
        ("--to members.vtu", "Only a mesh"),
        ("--to members.csv --spacing 5mm", "Use .nc"),
        ("--years 25-50", "must be whole years"),
        ("--flat", "need a --mesh"),
    ],
)
def test_the_command_refuses(tmp_path, monkeypatch, mesh, words, message):
    monkeypatch.chdir(tmp_path)
    for name in ("broken.vtu", "broken.xyzzy"):
        (tmp_path / name).write_bytes(mesh.read_bytes()[:300])
    with pytest.raises(pitfield.InputError, match=message):
        simulate(CASES / "marine_beam.toml", "--samples=1", *words.split())


def test_an_interruption_leaves_the_earlier_file(tmp_path, monkeypatch):
    contents = batches.Simulation._contents

    def interrupted(self, drawing, points, drawn, first):
        if first > 2:
            raise KeyboardInterrupt
        return contents(self, drawing, points, drawn, first)

    monkeypatch.setattr(batches, "_VALUES_IN_BATCH", 1)
    monkeypatch.setattr(batches.Simulation, "_contents", interrupted)
    (to := tmp_path / "members.nc").write_text("earlier")
    with pytest.raises(pitfield.PitfieldError, match="was not written"):
        simulate(CASES / "marine_beam.toml", "--samples=5", "--to", to)
    assert list(tmp_path.iterdir()) == [to] and to.read_text() == "earlier"


def test_points_on_a_flange_count_from_the_corner_of_the_web():
    member = case("girder").spec.member
    web, flange = member.width.mean / 1e3, member.flange.width.mean / 1e3
    scans = [
        {
            "kind": "cover",
            "face": face,
            "error": "1 mm",
            "table": [["x [m]", "y [m]", "cover [mm]"], [4, y, 22]],
        }
        for face, y in (("bottom", web / 2), ("top", flange / 2))
    ]
    rough = {f"faces.{face}.cover.field.length": "0.4 m" for face in ("top", "bottom")}
    girder = case("girder", {"observations": scans, **rough})
    points = [[4, web / 2], [4, (web - flange) / 2]]
    means = pitfield.simulate(girder, 100, points=points).mean("sample")
    assert means.bottom_cover[0] < 26 and means.top_cover[0] < 26 < 34 < means.top_cover[1]
