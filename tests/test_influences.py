"""Which inputs of a member matter, against closed forms and against pairs of runs."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import pitfield
from pitfield import figures
from pitfield.report.measuring import worth_measuring
from tests.helpers import CAPACITY, assert_within, case, simple_beam

T = np.arange(1, 13)
Z, WEIGHTS = np.polynomial.hermite_e.hermegauss(80)
WEIGHTS = WEIGHTS / WEIGHTS.sum()
NAMES = ("importance", "sensitivity_mean", "sensitivity_std")
LEVEL = {"model": "gaussian", "length": "1000 m"}  # a field that is next to one value


def action(mean, std, dist="normal", **more):
    return {"dist": dist, "mean": mean, "std": std, "unit": "kN/m"} | more


def assert_slopes(results, pf, moments, years=slice(None), shares=True):
    """`pf` takes each input's (mean, std). For shares, the inputs must be normal."""

    def slope(name, change):
        up, down = (
            stats.norm.isf(pf(*(moments | {name: moments[name] + h * change}).values()))
            for h in (1e-4, -1e-4)
        )
        return (up - down) / 2e-4

    expected = {
        key: np.array([slope(name, change) + 0 * T for name in moments]).T
        for key, change in zip(NAMES[1:], np.eye(2), strict=True)
    }
    if shares:
        squares = (expected["sensitivity_mean"] * [std for _, std in moments.values()]) ** 2
        expected["importance"] = squares / squares.sum(axis=1, keepdims=True)
    found = results.sel(input=list(moments)).isel(year=years)
    for key, values in expected.items():
        assert_within(found[key], values[years], found[f"{key}_stderr"])
    assert (found.sensitivity_mean_stderr * found.input_std).max() < 0.1


@pytest.mark.parametrize("method", ["fast", "crude"])
def test_correlated_permanent_loads(method):
    pair = {"between": ["loads.actions.a", "loads.actions.b"], "rho": 0.6}
    actions = {"a": action(25, 3), "b": action(20, 4), "c": action(2, 2)}
    beam = simple_beam(actions, {"correlations": [pair], "run.method": method})

    def pf(a, b, c):
        variance = a[1] ** 2 + b[1] ** 2 + 1.2 * a[1] * b[1] + c[1] ** 2
        return stats.norm.sf(CAPACITY, a[0] + b[0] + c[0], variance**0.5)

    moments = {f"loads.actions.{n}": (one["mean"], one["std"]) for n, one in actions.items()}
    assert_slopes(pitfield.run(beam, samples=24_000), pf, moments)


@pytest.mark.parametrize("method, survived", [("fast", 0), ("fast", 4), ("crude", 0)])
def test_yearly_and_slow_actions(method, survived):
    actions = {
        "g": action(15, 3),
        "slow": action(10, 4, renewal="4 year"),
        "fast": action(20, 3, renewal="1 year"),
    }
    seen = [{"kind": "survival", "year": survived}] * bool(survived)
    beam = simple_beam(actions, {"observations": seen, "run.method": method})

    def pf(g, slow, fast):
        spare = CAPACITY - (g[0] + g[1] * Z)[:, None] - (slow[0] + slow[1] * Z)
        block = [stats.norm.cdf(spare, *fast) ** years @ WEIGHTS for years in range(5)]
        alive = np.array([block[4] ** (t // 4) * block[t % 4] @ WEIGHTS for t in range(13)])
        return 1 - alive[1:] / alive[survived]

    moments = {f"loads.actions.{n}": (one["mean"], one["std"]) for n, one in actions.items()}
    results = pitfield.run(beam, samples=24_000)
    with np.errstate(invalid="ignore"):
        assert_slopes(results, pf, moments, slice(survived, None))
    assert results.importance[:survived].isnull().all()


@pytest.mark.parametrize(
    "law, field",
    [("lognormal", LEVEL), ("gamma", LEVEL), ("uniform", None), ("weibull", None)],
    ids=["scored field", "moved field", "moving bounds", "skewed"],
)
def test_a_strength_of_any_law(law, field):
    strength = {"dist": law, "mean": 500, "std": 40, "unit": "MPa"}
    strength |= {"field": field} if field else {}
    load = action(35, 4, "gumbel", renewal="1 year")
    beam = simple_beam({"q": load}, {"member.yield_strength": strength})

    def frozen(mean, std):
        cov = std / mean
        if law == "weibull":
            shapes = np.linspace(15, 16, 2001)
            shape = np.interp(
                -cov, -stats.weibull_min.std(shapes) / stats.weibull_min.mean(shapes), shapes
            )
            return stats.weibull_min(shape, scale=mean / stats.weibull_min.mean(shape))
        return {
            "lognormal": stats.lognorm(np.log1p(cov**2) ** 0.5, scale=mean / np.hypot(1, cov)),
            "gamma": stats.gamma(cov**-2, scale=mean * cov**2),
            "uniform": stats.uniform(mean - 3**0.5 * std, 12**0.5 * std),
        }[law]

    def pf(steel, q):
        force = 2 * np.pi * 100 * frozen(*steel).ppf(stats.norm.cdf(np.clip(Z, -7, 7)))
        carried, scale = (
            force * (400 - force / (1.7 * 30 * 300)) * 8 / 4000**2,
            q[1] * 6**0.5 / np.pi,
        )
        alive = stats.gumbel_r.cdf(carried, q[0] - np.euler_gamma * scale, scale)
        return 1 - alive ** T[:, None] @ WEIGHTS

    moments = {"member.yield_strength": (500, 40), "loads.actions.q": (35, 4)}
    assert_slopes(pitfield.run(beam, samples=12_000), pf, moments, shares=False)


def test_bars_that_differ_even_each_other_out():
    """Four independent bars have the share of one value with half their scatter."""
    strength = {"dist": "normal", "mean": 500, "std": 60, "unit": "MPa"}
    own = strength | {"field": {"model": "gaussian", "length": ["1000 m", "1 mm"]}}
    apart, alike = (
        pitfield.run(
            simple_beam({"g": action(95, 6)}, {"member.bars": 4, "member.yield_strength": one}),
            samples=12_000,
        )
        for one in (own, strength | {"std": 30})
    )
    stderr = np.hypot(apart.importance_stderr, alike.importance_stderr)
    assert_within(apart.importance, alike.importance, stderr)
    assert stderr.max() < 0.03 and alike.importance.min() > 0.3


def reference_beam(changes=None):
    """With fewer elements, since each needs a pit pattern in every batch."""
    return case("reference_beam", {"member.element_length": "250 mm"} | (changes or {}))


@pytest.fixture(scope="module")
def beam():
    return pitfield.run(reference_beam(), samples=12_000, threads=1)


def test_two_runs_of_the_reference_beam(beam):
    """A field's mean and an integrated action's std change together, and move β alike."""

    def run(sign):
        changes = {"member.cover.mean": 50 + 2 * sign, "member.cover.std": 15}
        changes |= {"loads.actions.sustained.std": 0.67 - 0.05 * sign}
        changes |= dict.fromkeys(["member.cover.cov", "loads.actions.sustained.cov"])
        return pitfield.run(reference_beam(changes), samples=12_000, threads=1)

    up, down = run(1), run(-1)
    cover, load = beam.sel(input="member.cover"), beam.sel(input="loads.actions.sustained")
    expected = 2 * (2 * cover.sensitivity_mean - 0.05 * load.sensitivity_std)
    of_slopes = 2 * (2 * cover.sensitivity_mean_stderr + 0.05 * load.sensitivity_std_stderr)
    stderr = np.hypot(of_slopes, np.hypot(up.beta_stderr, down.beta_stderr))
    assert_within(up.beta - down.beta, expected, stderr)
    assert stderr[-1] < 0.06 * expected[-1]


def test_what_the_reference_beam_says(beam, tmp_path):
    np.testing.assert_allclose(beam.importance.sum("input"), 1)
    assert "corrosion.uniform.rate" not in beam.input
    assert beam.sensitivity_mean.sel(input="member.bar_diameter").isnull().all()
    assert "NaN for member.bar_diameter" in beam.importance.comment
    stored = pitfield.open_results(pitfield.save_results(beam, tmp_path / "results.nc"))
    assert "by year 50, is the cover (" in worth_measuring(stored)
    chloride = beam.sel(year=50, input="initiation.surface_chloride")
    assert_within(chloride.importance, 0.03, chloride.importance_stderr)
    share = 100 * float(chloride.importance)
    assert f"and then the surface chloride content ({share:.0f} %)" in worth_measuring(stored)
    assert "Measuring would change little" in worth_measuring(stored, 1)
    for draw in (figures.importance, figures.sensitivity):
        labels = draw(stored, Figure().subplots(), year=40).get_yticklabels()
        assert "cover" in [label.get_text() for label in labels[-4:]]


def corroding(changes=None):
    cover = {"dist": "gamma", "mean": 40, "std": 8, "unit": "mm"}
    usual = {
        "member.cover": cover | {"field": {"model": "exponential", "length": "2 m"}},
        "initiation": {
            "model": "duracrete",
            "diffusion": {"dist": "lognormal", "mean": 150, "cov": 0.3, "unit": "mm2/a"},
            "surface_chloride": 3,
            "critical_chloride": 0.6,
            "ageing": 0,
            "reference_age": "1 year",
        },
        "corrosion.model": "uniform",
        "corrosion.uniform.rate": {"dist": "lognormal", "mean": 0.1, "cov": 0.3, "unit": "mm/a"},
    }
    load = action(30, 4, "gumbel", renewal="1 year")
    return pitfield.load_case(simple_beam({"q": load}, usual), changes)


def test_a_comparison_gives_an_unused_input_nothing():
    results = pitfield.compare(corroding(), ["none", "uniform"], samples=2400)
    rate = results.importance.sel(input="corrosion.uniform.rate", year=12)
    assert rate.sel(model="none") == 0 and rate.sel(model="uniform") > 0.02
    assert len(figures.importance(results, Figure().subplots()).get_legend().get_texts()) == 2
    assert "uniform" in figures.sensitivity(results, Figure().subplots()).get_title()


def test_a_sweep_whose_runs_have_different_inputs(tmp_path):
    pitfield.sweep(corroding(), {"corrosion.model": ["none", "uniform"]}, samples=480, out=tmp_path)
    assert pitfield.open_results(tmp_path).input_unit.sel(input="corrosion.uniform.rate") != ""


def test_threads_and_resuming_change_nothing(tmp_path):
    whole = pitfield.run(corroding(), samples=550, threads=2)
    pitfield.run(corroding(), samples=528, threads=1, out=tmp_path)
    resumed = pitfield.run(corroding(), samples=550, threads=1, out=tmp_path, resume=True)
    assert whole.sensitivity_std[-1].notnull().all()
    xr.testing.assert_equal(whole[list(NAMES)], resumed[list(NAMES)])


def test_what_cannot_be_had_has_no_number_but_a_note(tmp_path):
    (tmp_path / "scan.csv").write_text("x [mm],y [mm],cover [mm]\n2000,75,35\n")
    scan = {"kind": "cover", "table": str(tmp_path / "scan.csv"), "error": "2 mm"}
    read = pitfield.run(corroding({"observations": [scan]}), samples=2400).sel(year=12)
    crude = pitfield.run(corroding({"run.method": "crude"}), samples=24_000)
    for results in (read, crude.sel(year=12)):
        assert "sensitivities to member.cover are NaN" in results.importance.comment
        assert results.sensitivity_mean.isnull().to_numpy().tolist() == [True, False, False, False]
        figures.sensitivity(results, Figure().subplots())
    assert "importance is NaN" in read.importance.comment and read.importance.isnull().all()
    assert worth_measuring(read) is None
    with pytest.raises(pitfield.InputError, match="no importance in year 12"):
        figures.importance(read, Figure().subplots())
    assert crude.importance[-1].notnull().all() and crude.importance[0].isnull().all()
    assert "Too few samples tell which inputs matter in years 1 to" in crude.importance.comment


def test_a_cover_that_harms_at_both_ends_is_worth_measuring():
    """Thin cover fails by corrosion, and thick cover by its short lever arm."""
    chloride = {"surface_chloride": 3, "critical_chloride": 0.6, "reference_age": "28 day"}
    changes = {
        "member.height": "180 mm",
        "member.bars": 3,
        "member.bar_diameter": "12 mm",
        "member.cover": {"dist": "normal", "mean": 45, "std": 10, "unit": "mm"},
        "initiation": {"model": "duracrete", "diffusion": "15 mm2/a", "ageing": 0, **chloride},
        "corrosion": {"model": "uniform", "uniform": {"rate": "40 um/year"}},
        "run.years": 55,
        "run.samples": 12_000,
    }
    load = {"dist": "gumbel", "mean": 5, "std": 0.3, "unit": "kN/m", "renewal": "1 year"}
    results = pitfield.run(simple_beam({"q": load}, changes))
    shares = results.importance.sel(input="member.cover")
    assert shares.min() < 0.05
    assert "Worth measuring is the cover" in worth_measuring(results, int(shares.idxmin()))
