"""The resistance of a section with layers and stirrups, in N and mm."""

import numpy as np

from validation.trial.answers.quantities import Array


def block_moment(force: Array, concrete: Array, web: float, flange: float, thick: float) -> Array:
    """Of the compression block that balances `force`, about the compressed edge."""
    stress, overhang = 0.85 * concrete, flange - web
    area = force / stress
    depth = np.where(area <= flange * thick, area / flange, (area - overhang * thick) / web)
    return stress * (web * depth**2 + overhang * np.minimum(depth, thick) ** 2) / 2


def concrete_shear(concrete: Array, web: Array | float, depth: Array, steel: Array) -> Array:
    size = np.minimum(2, 1 + np.sqrt(200 / depth))
    ratio = np.minimum(steel / (web * depth), 0.02)
    least = 0.035 * size * np.sqrt(size * concrete)
    return web * depth * np.maximum(0.18 * size * np.cbrt(100 * ratio * concrete), least)


def truss_shear(concrete: Array, web: Array | float, depth: Array, force_per_mm: Array) -> Array:
    """By the three branches of the plastic solution: flattest strut, both yield, and 45°."""
    strut, tie = 0.6 * (1 - concrete / 250) * concrete, force_per_mm / web
    capped = np.minimum(tie, strut / 2)
    stress = np.where(tie < strut / 7.25, 2.5 * tie, np.sqrt(capped * (strut - capped)))
    return web * 0.9 * depth * stress
