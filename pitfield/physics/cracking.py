"""The radius that a bar must lose, evenly, to crack its cover and then to spall it. In mm."""

import numpy as np

from pitfield.arrays import Numbers

FIRST_WIDTH = 0.05  # of a crack when it appears


def radius_at_first_crack(cover: Numbers, diameter: Numbers) -> Numbers:
    """x_0 = 7.53 + 9.32·c/d µm. Alonso et al. (1998), at second hand."""
    return (7.53 + 9.32 * cover / diameter) * 1e-3


def radius_to_open(width: Numbers, opening: Numbers) -> Numbers:
    """What more it must lose for a crack of some width, which grows `opening` times as fast."""
    return np.maximum(width - FIRST_WIDTH, 0.0) / np.maximum(opening, 1e-12)
