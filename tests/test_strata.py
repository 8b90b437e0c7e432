"""The strata in which a second renewing action is integrated out."""

import numpy as np
from scipy import stats

from pitfield.reliability.member import actions
from tests.helpers import assert_within


def chances_above(level, normals):
    """By variant: that the action and a normal variable of std 0.3 together pass a level."""
    return stats.norm.sf(level - normals, scale=0.3) @ actions._WEIGHTS


def test_they_have_no_bias_and_cancel_each_others_noise():
    rng = np.random.default_rng(1)
    for level in (2.0, 3.3, 5.1):
        draws = [actions.within_strata(rng) for _ in range(50)]
        means = [chances_above(level, one).mean() for one in draws]
        assert_within(np.mean(means), stats.norm.sf(level, scale=1.09**0.5), stats.sem(means))
        all_high_together = chances_above(level, np.sort(draws[0], axis=0))
        assert chances_above(level, draws[0]).std() < all_high_together.std() / 2
