"""Whether the cells given a probability p are corroding in a share p of simulated structures."""

from typing import NamedTuple

import numpy as np

import pitfield
from validation.markdown import table
from validation.surveys.answers import sliced
from validation.surveys.slab import Members, Slab, Survey

_YEAR, _READINGS, _CLASSES = 16, 30, 5


class Structure(NamedTuple):
    """By cell."""

    given: np.ndarray
    separate: np.ndarray  # the probability by a sampler that shares no code with the product
    is_corroding: np.ndarray


def surveyed(seed: int) -> tuple[Slab, list[tuple[Survey, np.ndarray]], Members]:
    """A slab drawn from the prior. Every other one has a survey of cracks too."""
    rng = np.random.default_rng([seed, 1])
    model = ("exponential", "gaussian")[seed // 2 % 2]
    slab = Slab(columns=20, bars=10, element=300.0, model=model, length=800.0, years=_YEAR)
    true, kinds = slab.members(1, rng), ["half_cell", "cracks"][: 1 + seed % 2]
    surveys = [Survey(kind, _YEAR, rng.permutation(200)[:_READINGS]) for kind in kinds]
    return slab, [(one, one.read(true, rng)) for one in surveys], true


def forecast_and_truth(seed: int) -> Structure:
    slab, read, true = surveyed(seed)
    observations = [one.observation(slab, readings) for one, readings in read]
    case = pitfield.load_case(slab.document(observations, collapse=False))
    results = pitfield.run(case, samples=384, seed=seed, threads=1)
    separate = sliced(slab, read, 1000, np.random.default_rng([seed, 2]))
    return Structure(
        results.p_initiated.sel(year=_YEAR).to_numpy().ravel(),
        np.mean(separate.onset < _YEAR, axis=0),
        true.onset[0] < _YEAR,
    )


def calibration(structures: list[Structure]) -> str:
    given, separate, is_corroding = np.array(structures).swapaxes(0, 1)
    classes, rows = np.minimum(given * _CLASSES, _CLASSES - 1).astype(int), []
    for k in range(_CLASSES):
        inside = classes == k
        shares = (f"{one[inside].mean():.3f}" for one in (given, is_corroding))
        gaps = (_gap(one - given, inside) for one in (is_corroding, separate))
        label = f"{k / _CLASSES:.1f} to {(k + 1) / _CLASSES:.1f}"
        rows.append([label, f"{inside.sum():,}", *shares, *gaps])
    header = ["Probability given", "Cells", "Its mean", "Share corroding", "Difference"]
    return table([*header, "Difference by the separate sampler"], rows)


def _gap(excess: np.ndarray, inside: np.ndarray) -> str:
    """The error comes from the scatter between structures, whose own cells go together."""
    count, excess = inside.sum(axis=1), np.sum(excess * inside, axis=1)
    gap = excess.sum() / count.sum()
    return f"{gap:+.3f} ± {np.linalg.norm(excess - gap * count) / count.sum():.3f}"
