"""Moment and shear in a simply supported span under a line load of 1 N/mm."""

import numpy as np

from pitfield.arrays import Numbers


def span_moment(x: Numbers, span: Numbers) -> Numbers:
    """Hackl & Köhler (2015), eq. 13."""
    return x * (span - x) / 2


def span_shear(x: Numbers, span: float) -> Numbers:
    return abs(span / 2 - x)


def shear_near_support(shear: Numbers, half_span: float, depth: Numbers) -> Numbers:
    """Load within one depth of a support goes straight into it. TNO (2025), eq. 5.3."""
    return np.minimum(shear, np.maximum(half_span - depth, 0.0))
