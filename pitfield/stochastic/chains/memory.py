"""How long the chains remember where they were."""

import numpy as np

from pitfield.arrays import Array
from pitfield.stochastic.chains.target import Target

_LAGS = (1, 2, 4, 8, 16)
_CLEAR = 0.35  # a correlation that stands out of its noise


def traces(target: Target, position: Array) -> list[Array]:
    """What may be slow to change, as (chain, value) groups: each input, and each set of steps."""
    groups = []
    for name, own in target.normals(position).items():
        groups.append(own[:, target.marginals[name].basis.leading])
    for signal in (one.margin for one in target.evidence if one.margin):
        passed = (target.seen(signal, position).signal < 0).astype(float)
        groups += [passed, passed.mean(axis=1, keepdims=True)]
    return groups


def centred(by_move: list[list[Array]]) -> list[Array]:
    """(move, chain, value) for each group, about its mean."""
    groups = [np.array(group) for group in zip(*by_move, strict=True)]
    return [one - one.mean(axis=(0, 1)) for one in groups]


def memory_of(by_move: list[list[Array]]) -> float:
    """The time in which the slowest group's correlation falls by e. Chains that differ count."""
    longest = 0.5
    for group in filter(is_spread_out, centred(by_move)):
        for lag in (lag for lag in _LAGS if 2 * lag <= len(group)):
            correlation = np.mean(group[lag:] * group[:-lag]) / np.mean(group**2)
            if correlation < _CLEAR:
                break
            longest = max(longest, -lag / np.log(min(correlation, 0.999)))
    return float(longest)


def is_spread_out(group: Array) -> bool:
    """Enough to judge by: a rare visit to the other side of a step would pass for a memory."""
    squares = np.square(group).sum(axis=2)
    is_even = squares.sum() ** 2 > 0.05 * squares.size * np.square(squares).sum()
    return bool(is_even and squares.mean() > 1e-12)
