"""What FORM says of each input: its value at the design point, its importance, and β's slopes."""

from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.reliability.point.limit_state import LimitState
from pitfield.reliability.point.planes import faces
from pitfield.reliability.point.search import length, value_and_gradient
from pitfield.reliability.point.system import System


class Influences(NamedTuple):
    """By year and input, in the units used inside the program."""

    design_point: Array
    importance: Array
    by_mean: Array  # dβ/dμ with the std held
    by_std: Array


def influences(g: LimitState, system: System, beta: Array) -> Influences:
    """`beta` is FORM's, by year. Where it is not finite, there are no influences."""
    points = system.leading_points(len(g.random))
    result = _of_planes(g, g.years, np.nan_to_num(points.point), points.direction, points.slope)
    for row in np.flatnonzero(~system.is_plain & np.isfinite(beta)).tolist():
        result.importance[row], result.by_mean[row], result.by_std[row] = _of_system(
            system, row, beta[row]
        )
    for array in result:
        array[~np.isfinite(beta)] = np.nan
    return result


def _of_system(system: System, row: int, beta: float) -> tuple[Array, Array, Array]:
    """Those of each plane at the centre of its face, weighted by the density on that face."""
    modes = system.modes[row]
    which = [
        (number, k)
        for number, mode in enumerate(modes)
        for k, plane in enumerate(mode.planes)
        if not plane.branch.switch  # it lies between two modes, not between failing and surviving
    ] or [(0, 0)]
    densities, centres = zip(*faces([mode.wedge for mode in modes], which), strict=True)
    each = []
    for (number, k), centre in zip(which, centres, strict=True):
        plane = modes[number].planes[k]
        g, t = plane.branch.g.seen_from(None), plane.branch.g.years[[row]]
        slope = length(value_and_gradient(g, centre[None], t)[1])
        each.append(_of_planes(g, t, centre[None], plane.normal[None], slope))
    _, importance, by_mean, by_std = (np.concatenate(parts) for parts in zip(*each, strict=True))
    weights = np.array(densities) * np.sqrt(2 * np.pi) * np.exp(min(beta**2 / 2, 700))
    counts = weights > 0
    weights, importance, by_mean, by_std = (
        a[counts] for a in (weights, importance, by_mean, by_std)
    )
    return weights / weights.sum() @ importance, weights @ by_mean, weights @ by_std


def _of_planes(g: LimitState, t: Array, point: Array, direction: Array, slope: Array) -> Influences:
    values = g.values(point)
    # The slope of β against each correlated normal variable; α itself if they are independent.
    pulls = direction @ np.linalg.inv(g.mixing)
    result = Influences(*np.zeros((4, len(t), len(g.variables))))
    for column, (name, variable) in enumerate(g.variables.items()):
        law, x = variable.distribution, values[name]
        result.design_point[:, column] = x
        with np.errstate(all="ignore"):
            if variable.is_random:
                pull, step = pulls[:, g.random.index(name)], 1e-5 * law.std
                result.importance[:, column] = pull**2 / np.square(pulls).sum(axis=1)
                for target, (mean, std) in (
                    (result.by_mean, (step, 0)),
                    (result.by_std, (0, step)),
                ):
                    up, down = (
                        law.with_moments(law.mean + s * mean, law.std + s * std) for s in (1, -1)
                    )
                    target[:, column] = pull * (up.to_normal(x) - down.to_normal(x)) / (2 * step)
            else:
                step = 1e-6 * (abs(x) or 1.0)
                ahead, behind = (
                    g.margin(values | {name: x + h}, t, searching=True) for h in (step, -step)
                )
                result.by_mean[:, column] = (ahead - behind) / (2 * step * slope)
    return result
