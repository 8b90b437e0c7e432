"""How often the 95 % intervals of `fit cover` hold the truth, on scans of known fields.

python -m validation.cover_intervals [SCANS]
"""

import math
import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import pitfield
from pitfield.arrays import Array

MEAN, STD, NOISE, LENGTH = 45.0, 7.0, 2.0, 1.2
SCALES = {"gaussian": math.sqrt(math.pi) * LENGTH, "exponential": 2 * LENGTH}
GRIDS = {
    "20 × 5 at 0.5 by 0.6 m": (np.arange(20) * 0.5, np.arange(5) * 0.6),
    "16 × 10 at 0.4 by 0.3 m": (np.arange(16) * 0.4, np.arange(10) * 0.3),
}


def scan(rng: np.random.Generator, model: str, x: Array, y: Array) -> pd.DataFrame:
    x, y = (axis.ravel() for axis in np.meshgrid(x, y))
    lag = np.hypot(x - x[:, None], y - y[:, None]) / LENGTH
    covariance = STD**2 * np.exp(-(lag ** (2 if model == "gaussian" else 1)))
    root = np.linalg.cholesky(covariance + NOISE**2 * np.eye(len(x)))
    cover = MEAN + root @ rng.standard_normal(len(x))
    return pd.DataFrame({"x [m]": x.round(3), "y [m]": y.round(3), "cover [mm]": cover.round(1)})


def trial(rng: np.random.Generator, model: str, grid: str, scans: int) -> pd.DataFrame:
    """A row of hits for each scan. A parameter that was not fitted counts as missed."""
    truth = {"mean": MEAN, "std": STD, "scale_of_fluctuation": SCALES[model], "noise": NOISE}
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scan.csv")
        for _ in range(scans):
            scan(rng, model, *GRIDS[grid]).to_csv(path, index=False)
            fit = pitfield.fit_cover(path)
            lower, upper = fit.estimates["lower"], fit.estimates["upper"]
            block = tomllib.loads(fit.toml)["member"]["cover"]
            hits = {
                name: name in lower and lower[name] <= one <= upper[name]
                for name, one in truth.items()
            }
            hits["right model"] = block["field"]["model"] == model
            hits["false trend"] = "mean_table" in block
            hits["false outlier"] = any(note.startswith("Outliers") for note in fit.notes)
            rows.append(hits)
    return pd.DataFrame(rows)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    shares = {
        (model, grid): 100 * trial(np.random.default_rng([2, i, j]), model, grid, count).mean()
        for i, model in enumerate(SCALES)
        for j, grid in enumerate(GRIDS)
    }
    print(pd.DataFrame(shares).T.round(1).to_string())
    print(
        f"In % of {count} scans. At 95 % the standard error is "
        f"{100 * math.sqrt(0.0475 / count):.1f}."
    )
