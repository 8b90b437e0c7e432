"""Synthetic measurements with known parameters. As a script, it rewrites the tables in cases/."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special, stats

import pitfield
from pitfield.arrays import Array
from pitfield.physics.localised import Pitting, read_excess
from pitfield.physics.section_loss import even_penetration


def cover_scan(rng: np.random.Generator, x: Array, y: Array, length: float) -> pd.DataFrame:
    """Normal cover of 45 ± 7 mm with Gaussian correlation, read with an error of 2 mm."""
    x, y = (axis.ravel() for axis in np.meshgrid(x, y))
    correlation = np.exp(-((np.hypot(x - x[:, None], y - y[:, None]) / length) ** 2))
    covariance = 7**2 * correlation + 2**2 * np.eye(len(x))
    cover = 45 + np.linalg.cholesky(covariance) @ rng.standard_normal(len(x))
    return pd.DataFrame({"x [m]": x.round(4), "y [m]": y.round(4), "cover [mm]": cover.round(1)})


def cores(rng: np.random.Generator, count: int, age: float, error: float) -> pd.DataFrame:
    """Profiles with lognormal D (15 mm²/year, CoV 0.3) and surface chloride (3 %, CoV 0.25)."""
    depth, parts = np.array([5.0, 10, 15, 20, 30, 40, 50, 65]), []
    for number in range(1, count + 1):
        diffusion, surface = (
            mean / np.hypot(1, cov) * np.exp(np.sqrt(np.log1p(cov**2)) * rng.standard_normal())
            for mean, cov in ((15, 0.3), (3, 0.25))
        )
        content = 0.15 + (surface - 0.15) * special.erfc(depth / (2 * np.sqrt(diffusion * age)))
        columns = {
            "profile": f"core {number}",
            "x [m]": round(rng.uniform(0.5, 5.5), 1),
            "y [m]": round(rng.uniform(0.2, 2.8), 1),
            "age [year]": age,
            "depth [mm]": depth,
            "chloride [% of binder]": np.maximum(content + rng.normal(0, error, 8), 0).round(3),
            "true diffusion": diffusion,
            "true surface": surface,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts)


def pit_specimens(rng: np.random.Generator, per_age: int, shape: float) -> pd.DataFrame:
    """Deepest pits with location 1.5 mm and scale 0.2 mm at 4 years, growing as age^0.5."""
    age = np.repeat([1.0, 2, 4, 8, 16], per_age)
    depth = stats.genextreme(-shape, 1.5, 0.2).rvs(len(age), rng) * (age / 4) ** 0.5
    return pd.DataFrame({"age [year]": age, "depth [mm]": depth.round(3)})


def tensile_tests(rng: np.random.Generator, count: int) -> pd.DataFrame:
    """Three sound bars of 16 mm and 110 kN ± 2 %, and corroded ones with a localising of 0.15."""
    mass_loss = np.append(np.zeros(3), np.sort(rng.uniform(0.03, 0.25, count)).round(3))
    curves = Pitting().curves(16, 200, rng.standard_exponential(len(mass_loss)), rng)
    excess = read_excess(curves, np.arange(len(curves)), 0.15 * even_penetration(mass_loss))
    force = rng.normal(110, 2.2, len(curves)) * (1 - mass_loss) * (1 - excess)
    columns = {"diameter [mm]": 16, "length [mm]": 200, "mass loss [%]": (100 * mass_loss).round(1)}
    return pd.DataFrame(columns | {"yield force [kN]": force.round(1)})


def quay_potentials(rng: np.random.Generator) -> pd.DataFrame:
    """In year 30, of a quay with about a quarter corroding: -380 ± 55 mV there, else -130 ± 55."""
    onsets = pitfield.simulate("cases/quay_slab.toml", 50, years=[30]).onset
    share = (onsets < 30).mean(["y", "x"])
    onset = onsets.isel(sample=int(np.abs(share - 0.25).argmin("sample")))[1::3, ::3]
    x, y = (axis.ravel() for axis in np.meshgrid(onset.x, onset.y))
    potential = rng.normal(np.where(onset < 30, -380, -130), 55).ravel().round().astype(int)
    return pd.DataFrame({"x [m]": x.round(4), "y [m]": y.round(4), "potential [mV]": potential})


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    tables = {
        "quay_cover": cover_scan(generator, np.arange(0, 6.1, 0.4), np.arange(0.075, 3, 0.3), 1.2),
        "quay_cores": cores(generator, 6, 20, 0.05).iloc[:, :-2],
        "pit_specimens": pit_specimens(generator, 10, -0.3),
        "tensile_tests": tensile_tests(generator, 15),
        "quay_potentials": quay_potentials(generator),
    }
    for name, table in tables.items():
        title = "Synthetic example: not measurements of any real structure\n"
        Path("cases", f"{name}.csv").write_text(title + table.to_csv(index=False))
