"""Whether the cells given a probability p are corroding in a share p of simulated structures."""

import numpy as np

import pitfield
from validation.markdown import table
from validation.surveys.slab import Slab, Survey

_YEAR, _READINGS, _CLASSES = 16, 30, 5


def forecast_and_truth(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """By cell, for a slab drawn from the prior. Every other one has a survey of cracks too."""
    rng = np.random.default_rng([seed, 1])
    model = ("exponential", "gaussian")[seed // 2 % 2]
    slab = Slab(columns=20, bars=10, element=300.0, model=model, length=800.0, years=_YEAR)
    true, kinds = slab.members(1, rng), ["half_cell", "cracks"][: 1 + seed % 2]
    surveys = [Survey(kind, _YEAR, rng.permutation(200)[:_READINGS]) for kind in kinds]
    observations = [one.observation(slab, one.read(true, rng)) for one in surveys]
    case = pitfield.load_case(slab.document(observations, collapse=False))
    results = pitfield.run(case, samples=384, seed=seed, threads=1)
    return results.p_initiated.sel(year=_YEAR).to_numpy().ravel(), true.onset[0] < _YEAR


def calibration(structures: list[tuple[np.ndarray, np.ndarray]]) -> str:
    """The errors come from the scatter between structures, whose own cells go together."""
    given, is_corroding = np.array(structures).swapaxes(0, 1)
    classes, rows = np.minimum(given * _CLASSES, _CLASSES - 1).astype(int), []
    for k in range(_CLASSES):
        inside = classes == k
        count, excess = inside.sum(axis=1), np.sum((is_corroding - given) * inside, axis=1)
        gap = excess.sum() / count.sum()
        stderr = np.linalg.norm(excess - gap * count) / count.sum()
        shares = (f"{one[inside].mean():.3f}" for one in (given, is_corroding))
        label = f"{k / _CLASSES:.1f} to {(k + 1) / _CLASSES:.1f}"
        rows.append([label, f"{count.sum():,}", *shares, f"{gap:+.3f} ± {stderr:.3f}"])
    return table(["Probability given", "Cells", "Its mean", "Share corroding", "Difference"], rows)
