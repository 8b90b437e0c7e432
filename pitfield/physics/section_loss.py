"""Closed forms for the steel lost to uniform corrosion and to one pit."""

import math

import numpy as np

from pitfield.arrays import Array, Numbers

RATE_PER_CURRENT = 0.0116  # mm/year of radius per µA/cm². TNO (2025), eq. 4.6.
SHALLOWEST, DEEPEST = 1e-6, 0.51  # diameters: a penetration that counts as none, and as all
STEWARTS_LENGTH = 100.0  # mm, on which his pitting factors were measured

#: The lognormal rate of each exposure class: its mean in µm/year, and its CoV. JCSS Probabilistic
#: Model Code, environmental exposure of reinforced concrete.
EXPOSURE_RATES = {
    "XC1": (1, 0.65),
    "XC2": (4, 0.65),
    "XC3": (2, 0.65),
    "XC4": (5, 0.9),
    "XD1": (4, 0.6),
    "XD2": (30, 0.9),
    "XD3": (30, 0.6),
    "XS1": (30, 0.6),
    "XS2": (10, 0.6),
    "XS3": (70, 0.9),
}


def uniform_loss(penetration: Numbers) -> Array:
    """Share of the area lost when the radius has shrunk by `penetration` diameters.

    TNO (2025), eqs. 4.7 and 4.8.
    """
    return 1 - np.maximum(1 - 2 * penetration, 0.0) ** 2


def even_penetration(loss: Numbers) -> Array:
    """The inverse of `uniform_loss`."""
    return (1 - np.sqrt(1 - loss)) / 2


def single_pit_loss(depth: Numbers, mouth_ratio: float = 1.0) -> Array:
    """Share of the area lost in the section through one pit that is `depth` diameters deep.

    The pit's ellipse is the narrower of the two shapes beyond the level where they cross, and the
    bar's circle before it. With a ratio of 1 this is the lens of Val & Melchers.
    """
    p = np.maximum(2 * np.asarray(depth, dtype=float), 1e-150)  # in radii
    m2 = mouth_ratio**2
    # The level a below the surface at which m²(p² - a²) = a(2 - a); from p = 2 on there is none.
    cut = np.minimum(p, 2.0)
    crossing = m2 * cut**2 / (1 + np.sqrt(np.maximum(1 - (1 - m2) * m2 * cut**2, 0.0)))
    crossing = np.minimum(crossing, cut)
    loss = _segment(1 - crossing) + mouth_ratio * p**2 * _segment(crossing / p)
    return np.where(p < 2, loss / math.pi, _loss_right_through(np.maximum(p, 2.0), mouth_ratio))


def _loss_right_through(p: Array, mouth_ratio: float) -> Array:
    """A pit deeper than the diameter severs the bar, unless it is narrow and leaves the sides."""
    m2 = mouth_ratio**2
    if m2 >= 0.5:
        return np.ones_like(p)
    root = np.sqrt(np.maximum(1 - (1 - m2) * m2 * p**2, 0.0))
    near, far = (np.minimum((1 + sign * root) / (1 - m2), 2.0) for sign in (-1, 1))
    circle = _segment(1 - far) - _segment(1 - near)
    ellipse = mouth_ratio * p**2 * (_segment(near / p) - _segment(far / p))
    return 1 - (circle - ellipse) / math.pi


def _segment(level: Array) -> Array:
    """Area of the unit disc beyond a chord at `level` from its centre."""
    level = np.clip(level, -1.0, 1.0)
    return np.arccos(level) - level * np.sqrt(1 - level**2)


def pitting_factor_law(diameter: Numbers, length: Numbers) -> tuple[Numbers, Numbers]:
    """Gumbel location and scale of the deepest pit over the mean penetration, after Stewart."""
    location = np.interp(diameter, (10, 16, 27), (5.08, 5.56, 6.55))
    rate = np.interp(diameter, (10, 16, 27), (1.02, 1.16, 1.07))
    return location + np.log(length / STEWARTS_LENGTH) / rate, 1 / rate
