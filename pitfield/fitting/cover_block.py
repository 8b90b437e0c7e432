"""The scatter and the field of a cover scan, as lines of its block for a case."""

import math
from typing import Any

import numpy as np

from pitfield.fitting.scan import Readings
from pitfield.stochastic.fields import Covariance

_ASSUMED_LENGTH = 0.5  # m, for readings without positions
_UNCORRELATED = 0.02
_METER_ERROR, _METER_SHARE = 2.5, 0.05  # the larger is the most noise that is put down to a meter


def fitted_field(model: str, value: Any, notes: list[str]) -> list[str]:
    """`value` has the estimates of the mean, the std, the length and the noise."""
    error = min(value["noise"], max(_METER_ERROR, _METER_SHARE * value["mean"]))
    std = math.sqrt(value["std"] ** 2 + value["noise"] ** 2 - error**2)
    # Scatter without correlation adds to the variance, but not to variance times length.
    length = value["length"] * (value["std"] / std) ** 2
    if error < value["noise"]:
        notes.append(
            f"Neighbouring readings differ by a noise of {value['noise']:.2g} mm. More than "
            f"{error:.2g} mm is taken to be real scatter and not the meter's, so the block has a "
            "larger std and a shorter length than the estimates."
        )
    return [
        *_lines(std, model, f"{length:.3g}"),
        f"# Beside this the readings scatter by {error:.2g} mm, which is taken as their error.",
    ]


def short_field(readings: Readings, model: str, std: float, notes: list[str]) -> list[str]:
    """In a case, no field would mean one cover for the whole member, which hides its weak spots."""
    if not np.ptp(readings.places, axis=1).any():
        notes.append(
            f"The readings have no positions, so the field's length of {_ASSUMED_LENGTH} m is "
            "assumed. Without a field a case would give the whole member one cover, "
            "which is unsafe."
        )
        return _lines(std, model, f"{_ASSUMED_LENGTH}", "  # assumed")
    spacing = readings.spacing / 1e3
    lengths = spacing * np.geomspace(0.05, 2, 400)
    correlation = Covariance(model, 1, 1).decay(spacing / lengths, np.zeros(1))
    notes.append(
        f"The readings show no correlation at their spacing of {spacing:.3g} m, so the block has a "
        "field that is uncorrelated at that distance, and its std includes the meter's error. A "
        "closer scan would show the true length, which may be shorter."
    )
    length = lengths[correlation <= _UNCORRELATED].max()
    return _lines(std, model, f"{length:.2g}", "  # short, not fitted")


def _lines(std: float, model: str, length: str, comment: str = "") -> list[str]:
    field = f'field = {{ model = "{model}", length = "{length} m" }}{comment}'
    return [f"std = {std:.3g}", 'unit = "mm"', field]
