"""The quasi-random part of a batch: the common variables and each field's leading modes.

The first dimensions of a quasi-random sequence are the most even, and failure hangs on a few sums
of many variables. So the points are turned until their first axes lie along those sums. Turning
leaves each point standard normal, whatever the axes.
"""

import numpy as np

from pitfield.arrays import Array
from pitfield.reliability.member.chained import Given
from pitfield.reliability.member.coordinates import Aims
from pitfield.reliability.member.mixture import Mixture
from pitfield.reliability.member.problem import Problem, chunk_size
from pitfield.stochastic.streams import spread_normal, stream

_STREAM = 19
_AIMS, _MAIN_AXES = 128, 6


def leading_normals(
    problem: Problem,
    aims: Aims,
    given: Given | None,
    rng: np.random.Generator,
    axes: Array | None = None,
) -> dict[str, Array]:
    """By input: (sample, leading mode), with the common variables shifted."""
    modes = _leading_modes(problem)
    ends = np.cumsum([0, *map(len, modes.values())])
    points = spread_normal(rng, len(aims.shift), ends[-1])
    if axes is not None:
        points = points @ axes
    parts = np.split(points, ends[1:], axis=1)
    leading = {name: one.copy() for name, one in zip(modes, parts, strict=False)}
    problem.coordinates.shift_common(leading, aims)
    if problem.chains and given:
        for name, own in problem.chains.target.normals(given.positions).items():
            basis = problem.simulator.joint.marginals[name].basis
            leading[name] = own[:, basis.leading][given.of_sample]
    return leading


def main_axes(problem: Problem, mixture: Mixture) -> Array | None:
    """(axis, leading mode), orthonormal. The first are those along which samples are shifted."""
    if problem.chains or not (shifts := _shifts(problem, mixture)).any():
        return None
    shifts /= 1 + np.square(shifts).sum(axis=1, keepdims=True)  # a far way is mostly a minor one
    main = np.linalg.svd(shifts, full_matrices=False).Vh[:_MAIN_AXES]
    main *= np.where(main @ shifts.sum(axis=0) < 0, -1.0, 1.0)[:, None]
    # With fixed signs and a fixed rest, like cases get like points, which keeps a sweep smooth.
    axes, lengths = np.linalg.qr(np.vstack([main, np.eye(shifts.shape[1])]).T)
    return (axes * np.where(lengths.diagonal() < 0, -1.0, 1.0)).T


def _shifts(problem: Problem, mixture: Mixture) -> Array:
    """(sample, leading mode): how far the mixture moves some samples."""
    joint, modes = problem.simulator.joint, _leading_modes(problem)
    rng, size = stream(problem.seed, _STREAM), chunk_size(problem.simulator)
    aims, parts = mixture.draw(_AIMS, rng), []
    for first in range(0, _AIMS, size):
        own = aims.rows(slice(first, first + size))
        count = len(own.shift)
        moved = {name: np.zeros((count, joint.marginals[name].basis.size)) for name in joint.random}
        problem.coordinates.shift_common(moved, own)
        problem.coordinates.shift_rest(moved, own, rng)
        parts.append(np.hstack([np.empty((count, 0)), *(moved[n][:, k] for n, k in modes.items())]))
    return np.vstack(parts)


def _leading_modes(problem: Problem) -> dict[str, Array]:
    names = [*problem.coordinates.common, *problem.coordinates.footprints]
    return {name: problem.simulator.joint.marginals[name].basis.leading for name in names}
