"""`fit bars` finds the localising with which its bars were made."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import pitfield
from pitfield.report.fits import write_fit
from tests.helpers import assert_within, case

X = np.linspace(0, 100, 101)


def scanned_bar(localising, mass_loss, rng):
    """The areas along 100 mm of a 16 mm bar, made as the manual describes the model."""
    count = rng.poisson(np.pi * 16 * 100 / 200)
    x, angle, share = rng.random((3, count))

    def left(growth):
        pits = pitfield.Pits(100 * x, 2 * np.pi * angle, growth * (1 - np.sqrt(share)))
        along, areas = pitfield.area_profile(pits, 16, 100)
        return np.interp(X, along, areas) / (64 * np.pi)

    kept = (1 - localising * (1 - np.sqrt(1 - mass_loss))) ** 2
    profile = left(brentq(lambda g: np.trapezoid(left(g), X) / 100 - kept, 0.1, 30, rtol=2e-3))
    return 64 * np.pi * profile * (1 - mass_loss) / kept


@pytest.fixture(scope="module")
def scans():
    rng = np.random.default_rng(1)
    return {loss: scanned_bar(0.3, loss, rng) for loss in np.linspace(0.05, 0.25, 12)}


def written(folder, text):
    (folder / "bars.csv").write_text(text if isinstance(text, str) else text.to_csv(index=False))
    return folder / "bars.csv"


def test_scans_give_their_localising_and_a_block_that_loads(scans, tmp_path):
    rows = [
        (f"B{k}", *one) for k, bar in enumerate(scans.values()) for one in zip(X, bar, strict=True)
    ]
    table = written(tmp_path, pd.DataFrame(rows, columns=["Bar", "x [mm]", "Area [mm2]"]))
    fit = pitfield.fit_bars(table, diameter="16 mm")
    found = fit.estimates.loc["localising"]
    assert_within(found.value, 0.3, found.stderr, errors=3)
    assert found.stderr < 0.05
    block = tomllib.loads(fit.toml)["corrosion"]["localised"]
    loaded = case("reference_beam", {"corrosion.localised": block}).spec.corrosion.localised
    assert loaded.localising.mean == pytest.approx(found.value, rel=0.01)
    assert all(path.stat().st_size for path in write_fit(fit, tmp_path / "out"))


def test_forces_and_losses_give_one_localising(scans, tmp_path):
    force = 0.5 * np.array([64 * np.pi] * 3 + [bar.min() for bar in scans.values()])
    table = pd.DataFrame({"Mass loss [%]": 100 * np.array([0, 0, 0, *scans]), "Diameter [mm]": 16})
    forces = table.assign(**{"Yield load [kN]": force})
    losses = table.assign(force_loss=1 - force / force[0], controls=3)
    first, second = (
        pitfield.fit_bars(written(tmp_path, one), length="10 cm").estimates.loc["localising"]
        for one in (forces, losses)
    )
    assert first.value == pytest.approx(second.value, rel=1e-6)
    assert_within(first.value, 0.3, first.stderr, errors=3)


def test_many_structures_give_the_law_that_they_came_from(tmp_path):
    losses = pitfield.weakest_loss(0.2, 16, 200, samples=300, seed=1)
    table = pd.DataFrame({"structure": np.arange(300), "mass_loss": 0.2, "force_loss": losses})
    fit = pitfield.fit_bars(
        written(tmp_path, table.assign(controls=99)), diameter="16 mm", length="0.2 m"
    )
    law = case("reference_beam", {"corrosion.model": "localised"}).spec.corrosion.localised
    expected = law.localising.distribution.mean, law.localising.distribution.std
    assert_within(fit.estimates.value, expected, fit.estimates.stderr, errors=3)
    assert len(fit.table) == 300 and (fit.estimates.stderr < 0.03).all()


def test_a_mean_that_the_most_corroded_structures_pull_down_is_flagged(tmp_path):
    rng = np.random.default_rng(2)
    rows = [
        (f"{name}{k}", loss, ratio * loss + 0.005 * rng.standard_normal())
        for name, most, ratio in (("even", 0.4, 1.0), ("pitted", 0.05, 4.0))
        for k in range(10)
        for loss in most * rng.uniform(0.4, 1, 4)
    ]
    table = written(tmp_path, pd.DataFrame(rows, columns=["structure", "mass_loss", "force_loss"]))
    fit = pitfield.fit_bars(table, diameter="16 mm", length="200 mm")
    assert "Fit the two groups apart" in " ".join(fit.notes)


def test_bars_beyond_the_model_are_flagged(tmp_path):
    table = written(tmp_path, "mass_loss,force_loss\n0.05,0.6\n0.06,0.7\n0.04,0.62\n")
    assert "unsafe" in " ".join(pitfield.fit_bars(table, diameter="25 mm", length="100 mm").notes)


@pytest.mark.parametrize("unit", ["", " [%]"])
def test_shares_under_a_per_cent_header_are_doubted(unit, tmp_path):
    text = f"mass_loss{unit},force_loss{unit}\n0.05,0.08\n0.1,0.15\n0.12,0.2\n"
    fit = pitfield.fit_bars(written(tmp_path, text), diameter="16 mm", length="200 mm")
    assert ("more than 0.12 % of its mass" in " ".join(fit.notes)) == bool(unit)


@pytest.mark.parametrize(
    "text, message",
    [
        ("mass_loss,force_loss\n5,8\n10,15\n12,20\n", "give --unit mass_loss=%"),
        (
            "mass_loss [%],force_loss\n0.05,0.08\n0.1,0.15\n0.12,0.2\n",
            "times as much force as mass",
        ),
        ("mass_loss,yield_force [kN]\n0.05,90\n0.1,85\n0.12,80\n", "no sound bar"),
        ("mass_loss,force_loss\n0.05,0.08\n", "needs 3 corroded bars"),
        ("mass_loss,strain\n0.05,0.08\n", "neither tensile tests nor scans"),
        ("mass_loss,force_loss,diameter [mm]\n0.05,0.08,12\n", "Leave out --diameter"),
        ("x [mm],area [mm2]\n0,190\n0,191\n", "two areas at one x"),
        ("x [mm],area [cm2]\n" + "".join(f"{5 * k},190\n" for k in range(20)), "unit of the area"),
    ],
)
def test_a_table_that_cannot_be_meant_is_refused(text, message, tmp_path):
    with pytest.raises(pitfield.InputError, match=message):
        pitfield.fit_bars(written(tmp_path, text), diameter="16 mm", length="200 mm")
