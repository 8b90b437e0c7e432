"""Figures from a results dataset. Each takes the results and, if you have them, axes to draw on.

Each returns its axes. Figures of one map or one curve show the model that fails most, or the first
value of a sweep, and the layer that loses most; select from the dataset first to see another.
"""

from pitfield.report.curves import (
    corroding_share,
    failure_modes,
    layer_losses,
    onset_among_failures,
    probability,
    ratio,
    reliability,
    swept,
)
from pitfield.report.damage import damaged_share, limit_probability
from pitfield.report.influences import importance, sensitivity
from pitfield.report.maps import (
    area_loss_distribution,
    failure_location,
    mechanism_location,
    plan,
    realisation,
    space_time,
)
from pitfield.report.pits import area_profile, deepest_pit, pit_count, pit_pattern, weakest_section
from pitfield.report.readings import measured_against_predicted, survey

__all__ = [
    "area_loss_distribution",
    "area_profile",
    "corroding_share",
    "damaged_share",
    "deepest_pit",
    "failure_location",
    "failure_modes",
    "importance",
    "layer_losses",
    "limit_probability",
    "measured_against_predicted",
    "mechanism_location",
    "onset_among_failures",
    "pit_count",
    "pit_pattern",
    "plan",
    "probability",
    "ratio",
    "realisation",
    "reliability",
    "sensitivity",
    "space_time",
    "survey",
    "swept",
    "weakest_section",
]
