"""The bundled deck, updated from a half-cell map of one of its own members."""

import tempfile
from pathlib import Path

import numpy as np

import pitfield
from benchmarks.measuring import Rows, case, process

_READINGS, _YEAR = 2_500, 25


def surveyed_deck() -> Rows:
    rng = np.random.default_rng(1)
    onsets = pitfield.simulate(case("bridge_deck"), 20, years=[_YEAR]).onset
    share = (onsets < _YEAR).mean(["y", "x"])
    onset = onsets.isel(sample=int(np.abs(share - 0.3).argmin("sample")))
    x, y = (axis.ravel() for axis in np.meshgrid(onset.x, onset.y))
    potential = rng.normal(np.where(onset < _YEAR, -369, -181), 80).ravel()
    rows = rng.permutation(np.column_stack([x, y, potential]))[:_READINGS]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "potentials.csv")
        np.savetxt(path, rows, "%.4f", ",", header="x [m],y [m],potential [mV]", comments="")
        survey = f"observations=[{{kind='half_cell', year={_YEAR}, table='{path}'}}]"
        run = process("bridge_deck", survey, repeats=1)
    yield (
        f"Bridge deck with {_READINGS:,} half-cell readings, to 5 %, with the run before them",
        str(run),
        run.outcome,
    )
