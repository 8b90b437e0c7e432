"""How the pilot shares the samples among ways that do not overlap, which has a closed form."""

from dataclasses import dataclass

import numpy as np
import pytest

from pitfield.reliability.member import pilot


@dataclass
class Shares:
    shares: np.ndarray


@pytest.mark.parametrize(
    "is_stratified, variances", [(False, (1, 4)), (True, (pilot._LEAST_WITHIN, 3))]
)
def test_the_worst_variance_is_near_its_least(is_stratified, variances):
    """Every sample of way 1 meets its goal, and a quarter of those of way 2 meet theirs."""
    way, shares = np.repeat([0, 1, 2], 400), np.full(3, 1 / 3)
    ratios, weight = 3.0 * np.eye(3)[way], np.full(len(way), 1 / len(way))
    goals = np.column_stack([way == 1, (way == 2) & (np.arange(len(way)) % 4 == 0)])
    goals = goals / (weight @ goals)

    found = pilot._balanced(Shares(shares), ratios, weight, goals, 0.2, 1.0, is_stratified).shares

    assert found[0] == pytest.approx(0.2)
    least = sum(variances) / 0.8  # with shares in proportion to the variances
    assert max(variances / found[1:]) < 1.1 * least
