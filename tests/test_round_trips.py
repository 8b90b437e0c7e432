"""Simulate, fit, paste the block into a case, and draw from the case what was measured."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pitfield
from pitfield.member.simulator import Simulator
from pitfield.physics.initiation import front_of
from tests.helpers import SITE, assert_within, case
from validation import cover_intervals, synthetic

DRAWS = 2000
X, Y = np.arange(0, 6.1, 0.4), np.arange(0.075, 3, 0.6)


def pasted(fit, name="quay_slab", changes=None):
    blocks = tomllib.loads(fit.toml)
    keys = {f"{table}.{key}": one for table, keys in blocks.items() for key, one in keys.items()}
    return case(name, keys | {"observations": []} | (changes or {})).spec


def drawn(spec):
    return Simulator(spec, ("none",)).sample(DRAWS, np.random.default_rng(1))[0].values


def fitted(function, frame, folder, **options):
    frame.to_csv(folder / "table.csv", index=False)
    return function(folder / "table.csv", **options)


@pytest.mark.parametrize("ageing", [None, 0.4])
def test_chloride(ageing, tmp_path):
    cores = synthetic.cores(np.random.default_rng(1), 30, 20, 0.02).iloc[:, :-2]
    spec = pasted(fitted(pitfield.fit_chloride, cores, tmp_path, ageing=ageing))
    inputs = {key: values for key, values in drawn(spec).items() if key.startswith("initiation.")}
    front = front_of("duracrete", {key.split(".")[1]: values for key, values in inputs.items()})
    measured = cores.groupby("depth [mm]")["chloride [% of binder]"].agg(["mean", "std", "sem"])
    content = front.content(measured.index.to_numpy(), 20.0)
    # The block is of these very cores, so one standard error is ample.
    assert_within(content.mean(axis=0), measured["mean"], measured["sem"], errors=1)
    assert_within(
        np.hypot(content.std(axis=0), 0.02), measured["std"], measured["std"] / np.sqrt(58), 2
    )


def at_readings(spec):
    x, y = np.meshgrid(1e3 * X, 1e3 * Y)
    return drawn(spec)["member.cover"][:, spec.grid.cell_at(x.ravel(), y.ravel())]


def summaries(cover):
    """The mean, the std and the semivariance of neighbours along x."""
    lines = cover.reshape(len(cover), len(Y), len(X))
    return np.array(
        [cover.mean(axis=1), cover.std(axis=1), np.square(np.diff(lines)).mean(axis=(1, 2)) / 2]
    )


@pytest.mark.parametrize(
    "kind", ["smooth", "rough", "coarse", "sloping", "sagging", "askew", "askew_xy"]
)
def test_cover(kind, tmp_path):
    headers = {"Easting": "X [m]", "Northing": "Y [m]"} if kind == "askew_xy" else {}
    kind = kind.removesuffix("_xy")
    rng = np.random.default_rng(2)
    scan = synthetic.cover_scan(rng, X, Y, 1.2 if kind in ("smooth", "rough") else 0.05)
    x, y = scan["x [m]"].to_numpy(), scan["y [m]"].to_numpy()
    trend = {"sloping": 5 * x + 8 * y, "askew": 7 * x, "sagging": 4 * (x - 3) ** 2}.get(kind, 0 * x)
    scan["cover [mm]"] += trend + rng.normal(0, 4 * (kind == "rough"), len(x))
    if kind == "askew":
        along, across = np.exp(1j * np.radians(90 - SITE["bearing"])) * np.array([x, 1j * y])
        site = complex(*SITE["origin"]) + along + across
        scan = scan.assign(Easting=site.real.round(3), Northing=site.imag.round(3)).iloc[:, 2:]
        scan = scan.rename(columns=headers)
    fit = fitted(pitfield.fit_cover, scan, tmp_path)
    assert ("mean_table" in fit.toml) == trend.any()
    cover = at_readings(pasted(fit, changes={"site": SITE}))
    if "their error" in fit.toml:
        cover = cover + rng.normal(
            0, float(fit.toml.split("scatter by ")[1].split()[0]), cover.shape
        )
    simulated, measured = summaries(cover), summaries(scan["cover [mm]"].to_numpy()[None])[:, 0]
    assert_within(measured, simulated.mean(axis=1), simulated.std(axis=1), errors=2)
    if trend.any():
        assert_within(cover.mean(axis=0), 45 + trend, 7.3 * np.sqrt(6 / len(x)), errors=3)


def test_pits(tmp_path):
    specimens = synthetic.pit_specimens(np.random.default_rng(1), 30, -0.3)
    fit = fitted(pitfield.fit_pits, specimens, tmp_path, specimen_area="10 cm^2")
    law = pasted(fit, "reference_beam", {"corrosion.pits.threshold": "1.5 mm"}).corrosion.pits.law
    for age in (8, 16):  # on bars with the surface of one specimen
        bars = (pitfield.generate_pits(law, 10, 100 / np.pi, age, seed=k) for k in range(300))
        deepest = [pits.depth.max(initial=0) for pits in bars]
        measured = specimens.query("`age [year]` == @age")["depth [mm]"]
        assert stats.ks_2samp(deepest, measured).pvalue > 0.01


@pytest.mark.parametrize("model", cover_intervals.SCALES)
def test_cover_intervals_hold_whichever_model_is_true(model):
    hits = cover_intervals.trial(
        np.random.default_rng(1), model, next(iter(cover_intervals.GRIDS)), 10
    )
    for name in ("mean", "std", "scale_of_fluctuation"):
        assert stats.binomtest(int(hits[name].sum()), 10, 0.95, "less").pvalue > 0.01, name


def test_outliers_are_named_by_their_rows(tmp_path):
    rng = np.random.default_rng(1)
    scan, cores = (
        synthetic.cover_scan(rng, X, Y, 1.2),
        synthetic.cores(rng, 6, 20, 0.02).reset_index(drop=True),
    )
    for function, frame, column, row, slip in (
        (pitfield.fit_cover, scan, "cover [mm]", 20, 25),
        (pitfield.fit_chloride, cores, "chloride [% of binder]", 20, 0.4),
        (pitfield.fit_pits, synthetic.pit_specimens(rng, 6, -0.2), "depth [mm]", 20, 9),
    ):
        assert not any("far" in note for note in fitted(function, frame, tmp_path).notes)
        slipped = pd.DataFrame(frame, copy=True)
        slipped.loc[row, column] += slip
        assert any(
            "far" in note and "row 22" in note for note in fitted(function, slipped, tmp_path).notes
        )
